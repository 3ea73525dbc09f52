import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import firwin, upfirdn

from shiftbank.hdl import Core
from shiftbank.models import InputError, fir
from shiftbank.models.families.fir.gp_structure import generalized
from shiftbank.models.families.fir.seed_matrices import inverse_transform
from shiftbank.models.families.fir.tap_groups import TapGroups

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
small = st.integers(-40, 40)
gaussian = st.builds(complex, small, small)
rates = st.integers(1, 5)


@settings(max_examples=40)
@given(
    (st.lists(small, max_size=24) | st.lists(gaussian, max_size=7)).filter(any),
    st.lists(small, min_size=20, max_size=20) | st.lists(gaussian, min_size=20, max_size=20),
    rates,
    rates,
)
def test_gp_gives_the_integers_of_upfirdn(h, x, up, down):
    complex_input = isinstance(x[0], complex)
    model = fir(h, interpolate=up, decimate=down, structure="gp", complex_input=complex_input)
    y = model(x)
    assert len(y) == -(-len(x) * up // down)
    assert np.array_equal(y, upfirdn(h, x + [0] * down, up, down)[: len(y)])


@given(
    st.lists(small, min_size=1, max_size=60),
    st.sampled_from([(1, 1), (1, 3), (2, 1), (3, 2)]),
    rates,
)
def test_any_number_of_branches(h, rate, times):
    up, down = rate
    x = np.arange(40) ** 2 % 17
    y = generalized([[h]], up, down, max(times * (up if up > 1 else down), 2)).run(x[:, None])
    assert np.array_equal(y[:, 0], upfirdn(h, np.r_[x, 0, 0, 0], up, down)[: len(y)])


@given(st.integers(1, 80), st.integers(2, 12), st.booleans())
def test_constituents_of_a_symmetric_filter_have_linear_phase(taps, branches, apart):
    h = np.random.default_rng(taps).integers(-99, 99, taps)
    windows = TapGroups.of(taps, branches, apart=apart)
    assert windows.places.size >= (taps - 2 * branches) * (branches - 1) / branches
    for g in ((h + h[::-1])[windows.places] @ inverse_transform(len(windows.offsets))[0]).T:
        assert np.array_equal(g, g[::-1]) or np.array_equal(g, -g[::-1])


def test_auto_takes_gp_where_it_is_cheaper_and_reports_both():
    """Every value is held for four taps, so three of the four constituents vanish."""
    h = np.repeat([3, -11, 45, 91, 45, -11, 3], 4)
    auto, direct = (fir(h, structure=structure) for structure in ("auto", "direct"))
    assert auto.metrics["structure"] == "gp4"
    built = [Core(model, input_bits=8, optimize="adders").adders for model in (auto, direct)]
    assert built[0] < built[1] - 10
    estimates = auto.metrics["structure_adders"]
    assert [estimates["gp4"], estimates["direct"]] == pytest.approx(built, abs=1)


@pytest.mark.parametrize("rates", [{}, {"decimate": 3}, {"interpolate": 3, "decimate": 2}])
def test_gp_rtl(cosimulate, rates):
    model = fir(firwin(15, 0.3), coefficient_bits=8, structure="gp", **rates)
    cosimulate(model, length=30, input_bits=6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"structure": "polyphase"}, "auto, direct, gp"),
        ({"structure": "gp", "decimate": 3, "branches": 7}, "works is 6"),
        ({"structure": "gp", "interpolate": 160}, "limit is 32"),
    ],
)
def test_bad_structures_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fir([1, 2, 1], **options)
