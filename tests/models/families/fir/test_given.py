import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import upfirdn

from shiftbank.models import Design, InputError, fir, matrix
from shiftbank.models.core.integers import Interval
from shiftbank.models.wordlength.worst_case import worst_cases

small = st.integers(-999, 999)
gaussian = st.builds(complex, small, small)
rates = st.integers(1, 7)


def signals(values):
    return st.lists(values, min_size=1, max_size=30)


@given(
    (signals(small) | signals(gaussian)).filter(any),
    signals(small) | signals(gaussian),
    rates,
    rates,
)
def test_output_is_the_start_of_upfirdn(h, x, up, down):
    y = fir(h, interpolate=up, decimate=down, complex_input=isinstance(x[0], complex))(x)
    assert len(y) == -(-len(x) * up // down)
    assert np.array_equal(y, upfirdn(h, x + [0] * down, up, down)[: len(y)])


@given(signals(st.integers(-(2**63), 2**63 - 1)).filter(any), signals(st.integers(-(2**63), 2**64)))
def test_exact_past_64_bits(h, x):
    right = [sum(c * x[n - k] for k, c in enumerate(h[: n + 1])) for n in range(len(x))]
    assert fir(h)(x).tolist() == right


@given(
    signals(st.floats(-1e3, 1e3)).filter(lambda h: any(c != int(c) for c in h)), st.integers(2, 40)
)
def test_real_taps_fill_their_word(h, bits):
    model = fir(h, coefficient_bits=bits)
    whole = np.array(model.coefficients)
    assert 2 ** (bits - 2) <= np.abs(whole).max() and whole.max() < 2 ** (bits - 1)
    assert whole.min() >= -(2 ** (bits - 1))
    assert np.abs(whole - np.ldexp(h, model.fraction_bits)).max() <= 0.5


@given(signals(small).filter(any), rates, rates, st.booleans())
def test_worst_cases_reach_the_ends_of_a_word_that_is_just_wide_enough(h, up, down, signed):
    h[0] = h[0] or 1
    model = fir(h, interpolate=up, decimate=down)
    datapath = Design.of(model, "f", input_bits=9, input_signed=signed).forward
    y = datapath.run(np.concatenate(worst_cases(datapath, budget=10**6)))
    low, high = datapath.input.range
    phases = [np.array(h[p * down % up :: up]) for p in range(up)]
    top = max(np.where(c > 0, c * high, c * low).sum() for c in phases)
    bottom = min(np.where(c > 0, c * low, c * high).sum() for c in phases)
    assert (y.min(), y.max()) == (bottom, top)
    assert datapath.output.bits == Interval(int(bottom), int(top)).bits


@pytest.mark.parametrize("scale", [1, 1e-7, 1e7])
@pytest.mark.parametrize("output_bits", [None, 14])
def test_reported_gain_is_the_measured_one(scale, output_bits):
    """The small scale gives a format with more fraction bits than bits."""
    model = fir(np.array([0.1, 0.35, 0.3500001, 0.1]) * scale * 1.00000001)
    datapath = Design.of(model, "f", input_bits=12, output_bits=output_bits).forward
    level = datapath([2000] * 8)[-1] * 2.0**-datapath.output.fraction_bits / 2000
    assert level == pytest.approx(0.9 * scale, rel=1e-3)
    assert level == pytest.approx(model.metrics["dc_gain"], rel=2e-4)


def test_output_fraction_bits_sets_the_gain_and_overflow_then_matters():
    model = fir([3, 3], fraction_bits=2)
    options = {"input_bits": 8, "output_bits": 8, "output_fraction_bits": 0}
    assert Design.of(model, "f", **options).forward([100, 100]).tolist() == [75, 127]
    assert Design.of(model, "f", overflow="wrap", **options).forward([100, 100]).tolist() == [
        75,
        -106,
    ]


@given(st.integers(1, 6), st.integers(1, 6), st.integers(0, 99))
def test_matrix_is_numpys_product(rows, columns, seed):
    chance = np.random.default_rng(seed)
    a, x = chance.integers(1, 999, (rows, columns)), chance.integers(-99, 99, (5, columns))
    assert np.array_equal(matrix(a)(x), x @ a.T)


def test_samples_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="must be integers"):
        fir([1, 2])([0.5])
    with pytest.raises(InputError, match="blocks of 2"):
        matrix([[1, 2]])([1, 2, 3])
    with pytest.raises(InputError, match="Beat 1, lane 0 is 128"):
        Design.of(fir([1, 2]), "f", input_bits=8).forward([127, 128])
