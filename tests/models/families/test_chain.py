import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import firwin, freqz, group_delay, upfirdn

from shiftbank.models import (
    Design,
    InputError,
    chain,
    design_fir,
    fir,
    fir2d,
    genlot,
    itft,
    lattice,
    matrix,
    requantize,
)

X = np.random.default_rng(0).integers(-128, 128, 96)


def test_rounding_between_stages_is_numpys():
    first, second = fir([3, 5, 7], fraction_bits=4, decimate=2), fir([1, -2], fraction_bits=1)
    word = requantize(output_bits=7, output_fraction_bits=0, output_signed=True)
    model = chain(first, word, second)
    between = np.clip(np.rint(upfirdn([3, 5, 7], X, 1, 2)[:48] / 16), -64, 63)
    assert np.abs(between).max() == 64
    assert model(X).tolist() == np.convolve(between, [1, -2])[:48].tolist()
    assert model.fraction_bits == 1


def test_the_top_bits_depend_on_the_input_word_and_are_never_guessed():
    stages = fir([1, 2, 1]), requantize(output_bits=8), fir([1])
    with pytest.raises(InputError, match="depends on its input word"):
        chain(*stages)(X)
    design = Design.of(chain(*stages), "top", input_bits=8)
    assert design.forward(X).tolist() == np.rint(np.convolve(X, [1, 2, 1])[:96] / 4).tolist()
    assert Design.of(chain(*stages, hardware={"input_bits": 8}), "top") == design
    assert design.forward.output.fraction_bits == -2


def test_a_tone_keeps_its_real_value_through_free_gains():
    first = design_fir(0.2, 0.5, 0.01, 0.01, decimate=2, effort=0)
    second = design_fir(0.3, 0.7, 0.01, 0.01, effort=0)
    model = chain(first, requantize(output_fraction_bits=4), second, sample_rate=8000)
    assert first.gains and second.gains
    y = model(np.full(80, 1000))[-1] * 2.0**-model.fraction_bits / model.gains[0]
    assert y == pytest.approx(1000, rel=0.0201)
    assert model.response.gain == pytest.approx(1, abs=0.0201)
    assert (model.sample_rate, model.metrics["output_rate"]) == (8000, 4000)


@pytest.mark.parametrize(("down", "up"), [(2, 1), (3, 2), (2, 2), (4, 2), (1, 3)])
def test_the_whole_response_is_the_product_of_the_stages(down, up):
    a = fir(firwin(21, 0.2), decimate=down, coefficient_bits=12)
    b = fir(up * firwin(15, 0.25), interpolate=up, coefficient_bits=12)
    response = chain(a, b).response
    f = np.linspace(0, 0.05, 7)
    ha, hb = (np.array(m.coefficients) * 2.0**-m.fraction_bits for m in (a, b))
    wanted = freqz(ha, worN=f, fs=1)[1] * freqz(hb, worN=f, fs=up / down)[1] / up
    got = freqz(response.taps[0], worN=f, fs=response.up)[1] / response.up
    assert got == pytest.approx(wanted, abs=2e-3)
    assert response.group_delay == pytest.approx(10 + 7 * down / up)


def test_gain_and_delay_of_single_designs_are_scipys():
    h = [1, 3, 3, 1, 0, 0]
    response = fir(h, fraction_bits=2, decimate=2).response
    assert response.taps.tolist() == [[c / 4 for c in h]]
    assert (response.gain, response.group_delay) == (
        2,
        pytest.approx(group_delay((h, 1), [0.1])[1][0]),
    )
    assert itft(points=4).response.taps[:, ::-1] == pytest.approx(np.fft.fft(np.eye(4)))
    kernels = [[1, 2], [3, -1]], [[1, 0, 2]]
    model = chain(*(fir2d(k, width=9, height=9, border="zero") for k in kernels))
    impulse = np.pad([[1]], 4)
    wanted = ndimage.convolve(ndimage.convolve(impulse, kernels[0]), kernels[1])
    assert model(impulse).tolist() == wanted.tolist()
    assert model.response.taps.tolist() == [wanted[3:6, 2:7].tolist()]


@pytest.mark.parametrize(
    "presets",
    [("genlot_4x8", "lp_pr_4x8"), ("genlot_8x16", "genlot_4x8"), ("mis_pr_3x9", "pr_4x16")],
)
def test_reversible_stages_give_an_inverse(presets):
    banks = [(genlot if name.startswith("genlot") else lattice)(preset=name) for name in presets]
    model = chain(*banks, reblock=True)
    lag = model.delay * banks[0].cascade.inputs
    assert 0 < lag < 48 and model.inverse()(model(X))[lag:].tolist() == X[:-lag].tolist()


def test_a_bank_and_its_inverse_have_unit_gain():
    bank = genlot(preset="genlot_4x8")
    model = chain(bank, matrix(np.eye(4)), bank.inverse())
    assert model(X)[4:].tolist() == X[:-4].tolist()
    assert model.gains is None and model.fraction_bits == 0
    with pytest.raises(InputError, match="no inverse"):
        chain(bank, requantize(output_fraction_bits=-1)).inverse()


def test_a_chain_in_a_chain_is_the_flat_one():
    a, b, c, word = fir([1, 2], fraction_bits=1), fir([3, 1]), fir([5]), requantize(output_bits=6)
    nested, flat = chain(a, chain(b, word, c), word), chain(a, b, word, c, word)
    assert Design.of(nested, "x", input_bits=9) == Design.of(flat, "x", input_bits=9)


@pytest.mark.parametrize(
    "hardware",
    [{}, {"output_bits": 5}, {"channels": 2}, {"samples_per_clock": 2, "output_bits": 4}],
)
@pytest.mark.parametrize(
    "build",
    [
        lambda: genlot(preset="genlot_4x8"),
        lambda: chain(fir([1, 2]), requantize(output_bits=7), hardware={"input_bits": 8}),
    ],
)
def test_a_saved_design_gives_its_model_back(build, hardware):
    model = build()
    saved = Design.from_json(Design.of(model, "x", input_bits=8, **hardware).to_json())
    for name in ("cascade", "inverse_cascade", "fraction_bits", "gains", "input_framing"):
        assert getattr(saved.model, name) == getattr(model, name)


VIDEO = {"width": 8, "height": 8}


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        (list, "empty"),
        (lambda: [requantize(output_bits=8), fir([1])], "stage 1: .*after a design"),
        (lambda: [fir([1]), [fir([1])]], "stage 2: A list cannot"),
        (lambda: [fir([1]), matrix([[1, 1]])], "stage 2: It takes 2 lanes .* gives 1.*reblock"),
        (lambda: [fir([1j]), fir([1])], "stage 2: It takes real .*complex_input = true"),
        (lambda: [fir([1]), fir([1]), itft()], "stage 3: It takes complex .*real_input"),
        (
            lambda: [fir([1], decimate=2, sample_rate=8000), fir([1], sample_rate=8000)],
            "stage 2: It is designed for 8000 Hz, .* at 4000 Hz",
        ),
        (lambda: [fir2d([[1]], **VIDEO), fir([1])], "stage 2: .*no frames, .* 8x8 frames"),
        (lambda: [fir2d([[1]], **VIDEO), fir2d([[1]], width=4, height=8)], "stage 2: It takes 4x8"),
        (
            lambda: [genlot(preset="genlot_4x8", **VIDEO), fir2d([[1]], width=32, height=2)],
            "stage 2: .*of 4x4 blocks",
        ),
        (lambda: [fir([2**62])] * 5, "stage 4: .*limit is 256"),
        (lambda: [fir([1], decimate=1024)] * 3, "stage 3: .*limit"),
    ],
)
def test_stages_that_do_not_fit_are_named(stages, message):
    with pytest.raises(InputError, match=message):
        chain(*stages())
