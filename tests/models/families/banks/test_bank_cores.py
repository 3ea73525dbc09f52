# amaranth: UnusedElaboratable=no
import numpy as np
import pytest
from skimage import data

from shiftbank.hdl import Core
from shiftbank.models import Design, genlot, lattice

slow = pytest.mark.slow
BANKS = [
    pytest.param(lambda: genlot(preset="genlot_8x32"), id="fast genlot", marks=slow),
    pytest.param(lambda: genlot(channels=6, length=12), id="full genlot", marks=slow),
    pytest.param(lambda: lattice(preset="mis_pr_3x9"), id="odd mis_pr"),
    *(
        pytest.param(lambda name=name: lattice(preset=name), id=name, marks=slow)
        for name in (
            "pr_4x16",
            "mis_pr_4x16",
            "mis_pu_4x16",
            "lp_pr_8x16",
            "mis_lp_8x16",
            "cmfb_4x16",
        )
    ),
    pytest.param(
        lambda: lattice(family="cmfb", channels=4, length=8, prototypes=2), id="cmfb 2", marks=slow
    ),
]


@pytest.mark.parametrize("make", BANKS)
def test_analysis_rtl_into_synthesis_rtl_is_exact(through_rtl, make):
    bank = make()
    design, size = Design.of(bank, "dut", input_bits=8), bank.cascade.inputs
    # Each filter reversed, at full scale, drives its channel to an extreme.
    signs = np.sign(bank.filters()[0])[:, ::-1]
    worst = np.where(np.r_[signs, -signs] > 0, 127, -128).ravel()
    noise = np.random.default_rng(0).integers(-128, 128, 40 * size)
    rows = data.camera()[200:202, : 480 // size * size].ravel().astype(int) - 128
    x = np.r_[worst, noise, rows, np.zeros(bank.delay * size, int)].reshape(-1, size)
    subbands = through_rtl(design.forward, x, stall=0.4)
    assert (subbands == bank(x)).all()
    assert np.abs(subbands).max() > 1 << design.forward.output.bits - 3
    back = through_rtl(design.inverse, subbands, stall=0.4)
    assert (back[bank.delay :] == x[: -bank.delay]).all() and not back[: bank.delay].any()
    assert Core(design.forward).adders <= bank.adders >= Core(design.inverse).adders


def test_edited_subbands_saturate_and_never_wrap(through_rtl):
    bank = lattice(preset="lp_pr_4x8")
    inverse = Design.of(bank, "dut", input_bits=8, input_signed=False).inverse
    rng = np.random.default_rng(0)
    edited = np.r_[rng.choice(inverse.input.range, (40, 4)), rng.integers(-99, 300, (40, 4))]
    unbounded = bank.inverse()(edited)
    assert unbounded.min() < 0 and unbounded.max() > 255
    assert (through_rtl(inverse, edited) == unbounded.clip(0, 255)).all()
