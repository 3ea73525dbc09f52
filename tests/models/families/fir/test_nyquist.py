import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shiftbank.models import Design, InputError, mth_band
from shiftbank.models.families.fir.maxflat import maximally_flat, most_regularity

QUICK = {"effort": 0, "structure": None}
# Tables 3.1 and 3.2 of the thesis: its peak error, and the linear program's by SciPy's HiGHS.
HIGH_PASS = [(119, 2.11e-5, 1.21e-5), (99, 1.03e-4, 7.63e-5), (79, 4.90e-4, 3.50e-4)]
HIGH_PASS += [(59, 2.7e-3, 2.26e-3), (39, 0.0123, 0.01157)]
LOW_PASS = [(95, 0.0227, 0.0118), (85, 0.0283, 0.0169), (75, 0.0365, 0.0244)]
LOW_PASS += [(65, 0.0492, 0.0355), (55, 0.0698, 0.0521)]
ROWS = [(4, 0, (0.8, 1), (0, 0.7), *row) for row in HIGH_PASS]
ROWS += [(5, 1, (0, 0.18), (0.22, 1), *row) for row in LOW_PASS]


def zeros_at(h, factor):
    """How many times the polynomial `factor` divides `h`, in exact arithmetic."""
    h, count = list(h), 0
    while len(h) >= len(factor):
        for n in range(len(h) - len(factor) + 1):
            for k in range(1, len(factor)):
                h[n + k] -= h[n] * factor[k]
        if any(h[1 - len(factor) :]):
            break
        h, count = h[: 1 - len(factor)], count + 1
    return count


@pytest.mark.parametrize("method", ["gp", pytest.param("minimax", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("m", "regularity", "passing", "stopping", "taps", "gp", "best"), ROWS)
def test_thesis_tables(deviation, method, m, regularity, passing, stopping, taps, gp, best):
    edges = (passing[0], stopping[1]) if m == 4 else (passing[1], stopping[0])
    model = mth_band(m, taps, *edges, regularity=regularity, method=method, **QUICK)
    error = max(deviation(model, *passing, 1), deviation(model, *stopping, 0))
    assert best * 0.995 <= error <= (gp if method == "gp" else best * 1.02)
    assert model.metrics["peak_error"] == pytest.approx(error, rel=1e-3)


@settings(max_examples=30)
@given(
    st.integers(2, 7),
    st.integers(0, 3),
    st.integers(0, 6),
    st.booleans(),
    st.sampled_from(["minimax", "gp", "eigenfilter"]),
    st.sampled_from([None, 12]),
    st.booleans(),
)
def test_exact_constraints_survive(m, regularity, extra, high, method, bits, unit):
    taps = (m * max(regularity, 2) | 1) + 2 * extra
    edge = 1 - 0.6 / m if high else 0.6 / m
    options = {"method": method, "unit_gain": unit} | ({"coefficient_bits": bits} if bits else {})
    model = mth_band(m, taps, edge, regularity=regularity, **options, **QUICK)
    h = model.coefficients
    assert len(h) == taps and h == h[::-1]
    assert [n for n in range(taps // 2 % m, taps, m) if h[n]] == [taps // 2]
    assert zeros_at(h, [(-1) ** (k * high) for k in range(m)]) >= regularity
    assert m * h[taps // 2] * 2.0**-model.fraction_bits == pytest.approx((model.gains or [1])[0])
    assert model.metrics["coefficient_bits"] <= (bits or 48)
    assert model.metrics["peak_error"] < 0.35


@pytest.mark.parametrize("method", ["minimax", "gp", "eigenfilter"])
def test_band_pass(deviation, method):
    model = mth_band(
        4, None, [0.32, 0.43], [0.18, 0.57], stopband_ripple=0.01, method=method, **QUICK
    )
    bands = (0, 0.18, 0), (0.32, 0.43, 1), (0.57, 1, 0)
    assert all(deviation(model, *band) <= 0.01 for band in bands)


@pytest.mark.parametrize(("m", "structure"), [(4, "direct"), (5, "gp")])
def test_rtl_passes_samples_through_and_keeps_a_constant(through_rtl, m, structure):
    model = mth_band(m, 4 * m - 1, 0.5 / m, regularity=1, interpolate=m, structure=structure)
    datapath = Design.of(model, "f", input_bits=10).forward
    x = np.r_[np.random.default_rng(0).integers(-512, 512, 20), [-317] * 8]
    y = np.ravel(through_rtl(datapath, x))
    assert model.gains is None
    assert np.array_equal(y[2 * m - 1 :: m], x[:-1] << model.fraction_bits)
    assert set(y[-4 * m :]) == {-317 << model.fraction_bits}


@pytest.mark.parametrize("options", [{"method": "maxflat"}, {"taps": 19, "passband": 0.1}])
def test_samples_round_back_where_the_gain_cannot_be_dyadic(options):
    """A ramp interpolated by 5 needs fifths, which no binary fraction holds."""
    model = mth_band(5, regularity=4, interpolate=5, input_bits=10, **options, **QUICK)
    assert model.gains[0] == pytest.approx(1, abs=2**-11) and model.summary.notes
    x = np.arange(-510, 511, 5)
    y = Design.of(model, "f", input_bits=10, output_fraction_bits=0).forward(x)
    assert np.array_equal(y[20:], np.arange(-510, 511)[11:][: len(y) - 20])


def test_pei_and_wangs_examples():
    first, second = (mth_band(4, 15, method="maxflat", centre=c, **QUICK) for c in (7, 5))
    assert first.coefficients == [-5, -8, -7, 0, 35, 72, 105, 128, 105, 72, 35, 0, -7, -8, -5]
    assert second.coefficients == [-9, 0, 73, 192, 363, 512, 501, 384, 197, 0, -69, -64, -39, 0, 7]
    assert (first.fraction_bits, second.fraction_bits) == (9, 11)
    assert (zeros_at(second.coefficients, [1, 0, 1]), zeros_at(second.coefficients, [1, 1])) == (
        3,
        5,
    )


@given(st.integers(2, 6), st.integers(7, 26), st.integers(0, 25), st.integers(0, 1))
def test_maximally_flat_at_any_centre(m, taps, centre, less):
    centre %= taps
    regularity = max(most_regularity(m, taps, centre) - less, 1)
    h = maximally_flat(m, taps, centre, regularity)
    assert zeros_at(h, [1] * m) >= regularity and sum(h) == 1
    assert [c for c in h[centre % m :: m] if c] == [h[centre]] == [Fraction(1, m)]
    if 2 * centre + 1 == taps:
        assert h == h[::-1]


def test_maximally_flat_finds_its_regularity(deviation):
    model = mth_band(2, passband=0.85, stopband_ripple=1e-3, method="maxflat", **QUICK)
    assert deviation(model, 0.85, 1, 1) <= 1e-3 and deviation(model, 0, 0.15, 0) <= 1e-3
    with pytest.raises(InputError, match=f"regularity = {model.metrics['regularity']} works"):
        mth_band(2, 3, passband=0.85, stopband_ripple=1e-3, method="maxflat")


def test_a_free_gain_is_the_one_that_the_ripples_hold_about(deviation):
    model = mth_band(5, None, 0.15, stopband_ripple=0.03, unit_gain=False, **QUICK)
    (gain,) = model.gains
    assert deviation(model, 0, 0.15, gain) / gain == pytest.approx(
        model.metrics["passband_ripple"], rel=1e-4
    )
    assert deviation(model, 0.25, 1, 0) <= 0.03 * gain


def test_many_phases_keep_a_constant(deviation):
    model = mth_band(
        40, passband=0.015, stopband_ripple=1e-3, regularity=1, interpolate=40, **QUICK
    )
    assert set(model([7] * 20)[-80:]) == {7 << model.fraction_bits}
    assert deviation(model, 0.035, 1, 0) <= 40e-3


@pytest.mark.parametrize("options", [{"method": "maxflat"}, {"passband": 0.1}])
def test_too_few_bits_names_enough(options):
    with pytest.raises(InputError, match="coefficient_bits") as refusal:
        mth_band(4, 15, regularity=4, coefficient_bits=6, **options, **QUICK)
    assert re.search(r"works is 9\.", str(refusal.value))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((4, 32, 0.2), {}, "odd length.*31"),
        ((4, 15, 0.2), {"regularity": 5}, "regularity = 4 or taps = 21"),
        ((4, 15), {"regularity": 5, "method": "maxflat"}, "regularity = 4 or taps = 21"),
        ((9, 5, 0.05), {}, "phases empty.*9"),
        ((4, 31, 0.3, 0.4), {}, "1/2 at 0.25"),
        ((4, 31, 0.3), {}, "1/2 at 0.25"),
        ((4, 31, 0.1, 0.2), {}, "1/2 at 0.25"),
        ((4, 31, 0.25), {}, "1/2 at 0.25"),
        ((4, 31, 0.7, 0.6), {}, "1/2 at 0.75"),
        ((4, 31, [0.3, 0.45], [0.2, 0.55]), {"regularity": 1}, "band-pass"),
        ((4, 31), {}, "Give a band edge"),
        ((4, None, 0.2), {}, "Give taps"),
        ((4, 31, 0.2), {"centre": 3}, "maxflat"),
        ((4, 15, 0.2), {"stopband_ripple": 1e-3}, "nearest length that works"),
        ((1, 15, 0.2), {}, "m is 1"),
    ],
)
def test_bad_specs_are_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        mth_band(*arguments, **options)
