import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from shiftbank.models import Design, InputError, fir2d, shaped_kernel
from shiftbank.models.families.video.structures import singular_terms

MODES = {"zero": "constant", "replicate": "nearest", "mirror": "mirror"}
FRAME = {"width": 48, "height": 40}
kernels = arrays(int, array_shapes(min_dims=2, max_dims=2, max_side=6), elements=st.integers(-9, 9))


def response_error(model, reference):
    """From the impulse response in the middle of a frame, against `reference`'s own."""
    impulse = np.zeros((40, 48), int)
    impulse[20, 24] = 1
    wanted = ndimage.convolve(impulse.astype(float), reference)
    miss = model(impulse) / 2**model.fraction_bits - wanted
    return np.abs(np.fft.fft2(miss, (256, 256))).max() / np.abs(np.fft.fft2(wanted)).max()


@settings(max_examples=150)
@given(
    kernels.filter(np.any),
    st.sampled_from(list(MODES)),
    st.sampled_from(["auto", "direct", "svd", "gp_svd"]),
    st.integers(5, 9),
    st.integers(5, 9),
)
def test_every_structure_and_border_is_scipys_convolution(kernel, border, structure, width, height):
    frames = np.random.default_rng(0).integers(-999, 999, (2, height, width))
    model = fir2d(kernel, width=width, height=height, border=border, structure=structure)
    assert model.coefficients == kernel.tolist()
    assert (
        model(frames) == [ndimage.convolve(x, kernel, mode=MODES[border]) for x in frames]
    ).all()


def test_a_partial_frame_gives_the_pixels_whose_window_has_come(photograph):
    kernel = np.arange(1, 16).reshape(5, 3)
    stream = fir2d(kernel, **FRAME).run(photograph.reshape(-1, 1)[: 7 * 48 + 10])
    whole = ndimage.convolve(photograph, kernel, mode="nearest")
    assert stream.ravel().tolist() == whole.ravel()[: 5 * 48 + 9].tolist()


def test_samples_past_64_bits_stay_exact():
    picture = np.array([[1, -2], [3, 4]], object) << 70
    assert fir2d([[1], [2]], width=2, height=2)(picture).tolist() == [
        [5 << 70, 0],
        [9 << 70, 12 << 70],
    ]


def test_the_exact_svd_has_as_many_branches_as_the_rank():
    rng = np.random.default_rng(1)
    kernel = rng.integers(-9, 9, (7, 2)) @ rng.integers(-9, 9, (2, 7))
    model = fir2d(kernel, **FRAME)
    assert (model.metrics["structure"], model.metrics["branches"]) == ("svd", 2)
    assert model.coefficients == kernel.tolist()


@pytest.mark.parametrize("structure", ["direct", "svd", "gp_svd"])
def test_the_output_word_is_that_of_the_kernel_in_every_structure(structure):
    model = fir2d([[1, 2, 1], [2, 3, 2], [1, 2, 2]], structure=structure, **FRAME)
    port = Design.of(model, "dut", input_bits=8, input_signed=False).forward.output
    assert (port.bits, port.signed) == (12, False)


@pytest.mark.parametrize("structure", ["direct", "separable"])
def test_a_real_gaussian_keeps_flat_areas_at_their_level(structure):
    side = np.exp(-((np.arange(7) - 3) ** 2) / 3.7)
    kernel = np.outer(side, side) / side.sum() ** 2
    model = fir2d(kernel, structure=structure, coefficient_bits=9, **FRAME)
    assert (model(np.full((40, 48), 200)) == 200 << model.fraction_bits).all()
    assert response_error(model, kernel) < 0.01


@pytest.mark.parametrize("structure", ["direct", "svd", "gp_svd"])
@pytest.mark.parametrize("size", [8, 9])
def test_branches_are_dropped_within_the_stated_error_and_linear_phase_is_kept(structure, size):
    kernel = shaped_kernel("fan", size=size, passband=0.4, stopband=0.6, rotation=20)
    model, exact = (fir2d(kernel, structure=structure, max_error=e, **FRAME) for e in (0.1, None))
    assert model.summary.met and response_error(model, kernel.ideal) <= 0.102
    taps = np.array(model.coefficients)
    assert (taps == taps[::-1, ::-1]).all()
    assert structure == "direct" or model.metrics["branches"] < exact.metrics["branches"]


def test_plain_svd_terms_have_numpys_singular_values_and_gp_terms_add_up():
    kernel = shaped_kernel("diamond", size=9, passband=0.6, stopband=1.0).ideal
    sizes = [term.size for term in singular_terms(kernel)]
    assert np.allclose(sizes, np.linalg.svd(kernel)[1][: len(sizes)])
    assert np.allclose(sum(term.kernel for term in singular_terms(kernel, (3, 3))), kernel)


@pytest.mark.parametrize(
    ("kernel", "options", "message"),
    [
        ([[1, 2, 1], [1, 2]], {}, "Row 2 .* 2 entries, but row 1 has 3"),
        ([1, 2, 1], {}, "list of rows"),
        ([[0, 0]], {}, "other than zero"),
        ([[0.5, float("nan")]], {}, "finite"),
        ([[1]] * 34, {}, "nearest value that works is 33"),
        ([[1, 0], [0, 1]], {"structure": "separable"}, "not separable"),
        ([[1, 0], [0, 1]], {"structure": "svd", "branches": 3}, "works is 2"),
        ([[1, 2]], {"branches": 1}, "needs structure"),
        ([[1, 2]], {"border": "mirrror"}, "mirror"),
        ([[0.5, 0.3]], {"fraction_bits": 3}, "integer coefficients"),
        ([[1]] * 7, {"height": 3}, "height is 3.*at least 4"),
    ],
)
def test_bad_input(kernel, options, message):
    with pytest.raises(InputError, match=message):
        fir2d(kernel, **FRAME | options)


def test_a_picture_of_the_wrong_size_is_refused(photograph):
    with pytest.raises(InputError, match="takes 40 rows of 48"):
        fir2d([[1, 1]], **FRAME)(photograph.T)
