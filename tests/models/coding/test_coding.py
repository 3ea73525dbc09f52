import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from shiftbank.models import InputError, genlot, lattice
from shiftbank.models.coding import compress, decompress, rate_distortion, spiht, wavelet
from shiftbank.models.coding.pyramids import Pyramid, regrouping

# Antonini, Barlaud, Mathieu and Daubechies's low-pass analysis filter, from its centre.
CDF_LOW = [0.602949018236, 0.266864118443, -0.078223266529, -0.016864118443, 0.026748757411]


def transform_named(name):
    return lattice(preset=name) if name[0] in "lm" else name


@pytest.fixture(scope="module")
def photograph():
    return data.camera()[64:192, 192:320]


@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 3), st.integers(1, 3))
def test_the_whole_code_gives_every_coefficient_back(seed, levels, rows, columns):
    shape = (2 * rows << levels, 2 * columns << levels)
    pyramid = np.random.default_rng(seed).standard_cauchy(shape).astype(int)
    code = spiht.encode(pyramid, levels, 1 << 20)
    assert (spiht.decode(code, shape, levels, spiht.planes_of(pyramid)) == pyramid).all()


def test_a_lone_coefficient_costs_bits_for_its_path_alone():
    pyramid = np.zeros((64, 64), int)
    pyramid[63, 63] = -1
    # Seven tests at the root; then for each level four children, one deep set and four sets.
    assert len(spiht.encode(pyramid, 5, 1000)) <= (7 + 5 * 9 + 1 + 7) // 8


def test_the_wavelet_has_the_published_taps_and_four_vanishing_moments():
    bands = wavelet.split(np.eye(32))
    assert np.allclose(bands[8, 12:21], np.sqrt(2) * np.r_[CDF_LOW[:0:-1], CDF_LOW])
    for power in range(4):
        assert abs(bands[24] @ np.linspace(-1, 1, 32) ** power) < 1e-12


def test_regrouping_makes_each_block_a_tree():
    rows, columns = regrouping((32, 48), 8)
    assert len(set(zip(rows.flat, columns.flat, strict=True))) == rows.size
    assert (rows[::8, ::8] == np.arange(4)[:, None]).all()
    for i, j, u, v in np.ndindex(4, 6, 4, 4):
        parent, child = (8 * i + u, 8 * j + v), (8 * i + 2 * u + 1, 8 * j + 2 * v)
        if u or v:
            assert (rows[child], columns[child]) == (2 * rows[parent] + 1, 2 * columns[parent])


@pytest.mark.parametrize("name", ["9/7", "dct", "lp_pr_8x16"])
def test_an_error_in_the_pyramid_is_as_large_in_the_picture(name):
    noise = np.random.default_rng(0).normal(0, 4, (128, 128))
    picture = Pyramid.of(transform_named(name)).inverse(noise, 5)
    assert picture.var() == pytest.approx(noise.var(), rel=0.08)


@pytest.mark.parametrize("name", ["9/7", "dct", "mis_lp_8x24"])
def test_a_picture_of_any_size_comes_back_from_its_whole_code(photograph, name):
    picture, transform = photograph[:50, :77], transform_named(name)
    assert (decompress(compress(picture, transform, 0.01), transform) == picture).all()


def test_the_code_is_embedded_and_its_figures_are_those_of_decoded_bytes(photograph):
    bank = genlot(preset="genlot_8x32")
    codes = [compress(photograph, bank, ratio) for ratio in (8, 32)]
    assert [len(code) for code in codes] == [2048, 512] and codes[0].startswith(codes[1])
    measured = [peak_signal_noise_ratio(photograph, decompress(code, bank)) for code in codes]
    assert rate_distortion(photograph, bank, (8, 32)) == pytest.approx(measured)
    assert measured[0] > measured[1] + 5 > 30


def test_a_lapped_bank_beats_the_dct_on_a_texture():
    picture = data.brick()[:256, :256]
    (lapped,), (blocked,) = (
        rate_distortion(picture, transform, [32])
        for transform in (transform_named("lp_pr_8x16"), "dct")
    )
    assert lapped > blocked + 1


def test_a_flat_picture_is_exact():
    assert rate_distortion(np.full((64, 64), 128), "9/7", [64]) == [np.inf]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: compress(np.zeros((8, 8, 3)), "dct", 8), "one grey plane"),
        (lambda: compress(np.full((8, 8), 256), "dct", 8), "0 to 255"),
        (lambda: compress(np.zeros((8, 8)), "dct", 64), "to 12.8"),
        (lambda: compress(np.zeros((8, 8)), "97", 2), "'9/7'"),
        (lambda: compress(np.zeros((8, 8)), genlot(channels=6, length=6), 2), "4 or 8"),
        (lambda: compress(np.zeros((8, 8)), lattice(preset="cmfb_4x16"), 2), "not linear-phase"),
        (lambda: decompress(b"\x89PNG\r\n", "dct"), "do not start"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
