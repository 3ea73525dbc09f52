import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import firls, remez

from shiftbank.hdl import Core
from shiftbank.models import InputError, design_fir
from shiftbank.models.families.fir.constraints import Constraints
from shiftbank.models.families.fir.mask import mask_of
from shiftbank.models.families.fir.minimax import minimax

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
QUICK = {"effort": 0, "structure": None}


@settings(max_examples=12)
@given(
    st.floats(0.05, 0.6),
    st.floats(0.15, 0.35),
    st.floats(0.003, 0.1),
    st.floats(0.001, 0.1),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["minimax", "gp", "eigenfilter"]),
)
def test_ripples_hold_after_quantisation(
    deviation, low, gap, passing, stopping, high, unit, method
):
    edges, bands = (low, low + gap), ((0, low), (low + gap, 1))
    edges, bands = (edges[::-1], bands[::-1]) if high else (edges, bands)
    model = design_fir(*edges, passing, stopping, unit_gain=unit, method=method, **QUICK)
    assert model.summary.met
    assert deviation(model, *bands[0], 1) <= passing
    assert deviation(model, *bands[1], 0) <= stopping
    assert model.coefficients == model.coefficients[::-1] and model.coefficients[0]
    if unit:
        assert model.gains is None
        assert high or sum(model.coefficients) == 2**model.fraction_bits
    elif model.gains:
        assert "left free" in model.summary.notes[0] and model.gains == (model.metrics["gain"],)


@pytest.mark.parametrize(
    ("spec", "published"), [((0.2, 0.8, 1e-4, 1e-4), 13), ((0.2, 0.5, 0.01, 0.01), 15)]
)
def test_no_more_adders_than_shi_and_yu(spec, published):
    model = design_fir(*spec, structure="direct")
    assert Core(model, input_bits=8, optimize="adders").adders <= published


@pytest.mark.parametrize(
    ("passband", "stopband", "bands"),
    [
        ([0.3, 0.4], [0.2, 0.8], [(0, 0.2, 0), (0.3, 0.4, 1), (0.8, 1, 0)]),
        ([0.2, 0.7], [0.35, 0.55], [(0, 0.2, 1), (0.35, 0.55, 0), (0.7, 1, 1)]),
        ([[0, 0.1]], [[0.3, 0.4], [0.7, 0.8]], [(0, 0.1, 1), (0.3, 0.4, 0), (0.7, 0.8, 0)]),
    ],
)
def test_band_filters_do_not_soar_between_their_bands(deviation, passband, stopband, bands):
    model = design_fir(passband, stopband, 0.02, 0.02, **QUICK)
    assert all(deviation(model, *band) <= 0.02 for band in bands)
    assert deviation(model, 0, 1, 0) < 1.1


@pytest.mark.parametrize(("taps", "slack"), [(64, 1.001), (63, 1.001), (401, 1.06)])
def test_real_design_is_as_good_as_parks_mcclellan(taps, slack):
    mask = mask_of(0.3, 0.3 + 4 / taps, 0.1, 0.01)
    theirs = remez(taps, [0, 0.3, 0.3 + 4 / taps, 1], [1, 0], weight=[1, 10], fs=2, grid_density=32)
    assert mask.fit(minimax(Constraints(taps), mask), 1).error <= mask.fit(theirs, 1).error * slack


@pytest.mark.parametrize(
    ("taps", "edges", "branches"),
    [(64, (0.46, 0.54), 2), (64, (0.3, 0.34), 2), (64, (0.6, 0.66), 4), (63, (0.45, 0.38), 3)],
)
def test_gp_method_is_near_the_optimum_in_every_situation(taps, edges, branches):
    """The three situations of the thesis's section 3.4.2, and a high-pass."""
    model = design_fir(*edges, taps=taps, method="gp", branches=branches, unit_gain=False, **QUICK)
    low, high = sorted(edges)
    theirs = remez(taps, [0, low, high, 1], [edges[0] == low, edges[0] == high], fs=2)
    assert model.metrics["peak_error"] <= 1.1 * mask_of(*edges).fit(theirs, 1).error


def test_eigenfilter_keeps_its_small_error_energy():
    ours = design_fir(0.2, 0.35, taps=41, method="eigenfilter", **QUICK)
    h = np.array(ours.response.taps[0])
    least = firls(41, [0, 0.2, 0.35, 1], [1, 1, 0, 0])
    energies = [np.sum(np.abs(np.fft.rfft(g / g.sum(), 2000)[350:]) ** 2) for g in (h, least)]
    assert energies[0] == pytest.approx(energies[1], rel=0.2)


def test_hertz_and_decibels_of_an_interpolator(deviation):
    model = design_fir(
        3000,
        9000,
        passband_ripple_db=0.2,
        stopband_ripple_db=40,
        sample_rate=12_000,
        interpolate=3,
        unit_gain=True,
        **QUICK,
    )
    assert deviation(model, 0, 3000 / 18_000, 3) <= 3 * 0.01152
    assert deviation(model, 0.5, 1, 0) <= 3 * 0.01
    assert model.summary.sample_rate == 36_000


def test_a_given_length_is_kept_even_when_far_too_long(deviation):
    model = design_fir(0.2, 0.6, 0.01, 0.01, taps=90, **QUICK)
    assert len(model.coefficients) == 90 and np.count_nonzero(model.coefficients) <= 16
    assert deviation(model, 0.6, 1, 0) <= 0.01
    assert design_fir(0.2, 0.8, taps=60, **QUICK).metrics["peak_error"] <= 1e-7


@pytest.mark.parametrize(("taps", "method"), [(2, "minimax"), (3, "gp"), (4, "eigenfilter")])
def test_a_length_too_short_to_centre_the_passband_still_gives_a_filter(deviation, taps, method):
    model = design_fir(0.2, 0.5, taps=taps, method=method, **QUICK)
    error = max(deviation(model, 0, 0.2, 1), deviation(model, 0.5, 1, 0))
    assert model.metrics["peak_error"] == pytest.approx(error) and error < 0.8
    assert any(c % 2 for c in model.coefficients)


def test_a_long_filter_is_rounded_with_its_dc_gain_exact(deviation):
    model = design_fir(0.1, 0.115, 0.01, 0.002, unit_gain=True, **QUICK)
    assert sum(model.coefficients) == 2**model.fraction_bits
    assert deviation(model, 0, 0.1, 1) <= 0.01 and deviation(model, 0.115, 1, 0) <= 0.002


@pytest.mark.parametrize(("key", "value"), [("taps", 12), ("coefficient_bits", 5)])
def test_the_value_that_a_refusal_names_is_the_nearest_that_works(key, value):
    spec = 0.2, 0.45, 0.01, 0.003
    with pytest.raises(InputError, match="that works") as refusal:
        design_fir(*spec, **{key: value}, **QUICK)
    named = int(re.search(r"works is (\d+)", str(refusal.value))[1])
    model = design_fir(*spec, **{key: named}, **QUICK)
    assert model.summary.met and model.metrics[key] <= named
    with pytest.raises(InputError):
        design_fir(*spec, **{key: named - 1}, **QUICK)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((0.3, 0.3, 0.1, 0.1), {}, "overlap"),
        (([0.2, 0.5], [0.3, 0.6], 0.1, 0.1), {}, "overlap.*above 0.5"),
        (([0.2, 0.5], 0.6, 0.1, 0.1), {}, "alike"),
        (([0.5, 0.2], [0.1, 0.6], 0.1, 0.1), {}, "lower edge first"),
        ((3000, 4000, 0.1, 0.1), {}, "for hertz, give sample_rate"),
        ((3000, 5000, 0.1, 0.1), {"sample_rate": 8000}, "from 0 to 4000"),
        ((0.2, 0.3, 0.1, 60), {}, "write stopband_ripple_db"),
        ((0.2, 0.3, 0.1, 0.1), {"stopband_ripple_db": 20}, "Remove one"),
        ((0.2, 0.3, 0.1), {}, "Give both"),
        ((0.3, 0.2), {"taps": 20}, "zero at Nyquist.*21"),
        ((0.2, 0.20001, 0.01, 0.01), {}, "limit of 8192 taps"),
        ((0.2, 0.3, 0.1, 0.1), {"method": "minmax"}, "Did you mean 'minimax'"),
    ],
)
def test_bad_specs_are_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        design_fir(*arguments, **options)
