import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import convolve
from skimage import data

from shiftbank.models import InputError, genlot, lattice

NAMES = ["dct_8", "genlot_8x16", "lp_pr_8x24", "genlot_8x32", "lp_pr_8x16", "mis_lp_8x24"]


@pytest.fixture(scope="module", params=NAMES)
def bank(request):
    return (genlot if request.param[0] in "dg" else lattice)(preset=request.param)


@settings(max_examples=5)
@given(st.integers(3, 9), st.integers(0, 1 << 30))
def test_a_signal_is_filtered_as_if_mirrored_and_comes_back(bank, blocks, seed):
    x = np.random.default_rng(seed).integers(-1 << 30, 1 << 30, 8 * blocks)
    subbands, filters = bank.analyze(x), bank.filters()[0]
    mirrored = np.pad(x, (filters.shape[1] - 8) // 2, mode="symmetric")
    wanted = np.array([convolve(mirrored, h, "valid")[::8] for h in filters]).T
    assert np.abs(subbands.reshape(-1, 8) / np.array(bank.extensible().gains) - wanted).max() < 20
    assert (bank.synthesize(subbands) == x).all()


def test_a_photograph_keeps_its_size_and_comes_back(bank):
    picture = data.camera()[100:164, 200:296]
    subbands = bank.analyze(picture)
    assert subbands.shape == picture.shape and (bank.synthesize(subbands) == picture).all()
    rows = np.array([bank.analyze(row) for row in picture[:32, :24]])
    assert (bank.analyze(rows[:, 5]) == bank.analyze(picture[:32, :24])[:, 5]).all()


def test_a_flat_picture_has_only_dc_terms_up_to_its_edges(bank):
    subbands = bank.analyze(np.full((32, 40), 77))
    assert len(np.unique(subbands[::8, ::8])) == 1 and np.count_nonzero(subbands) == 4 * 5


def test_the_extensible_form_has_the_same_filters_and_adders(bank):
    assert np.allclose(bank.extensible().filters(), bank.filters())
    assert bank.extensible().adders == bank.adders


@pytest.mark.parametrize(
    ("shape", "words"), [((30,), "Pad it to 32"), ((8, 16), "Pad it to 16"), ((16,) * 3, "a plane")]
)
def test_bad_shapes(shape, words):
    with pytest.raises(InputError, match=words):
        lattice(preset="lp_pr_8x16").analyze(np.zeros(shape, int))
