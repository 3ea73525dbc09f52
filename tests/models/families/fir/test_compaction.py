import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from shiftbank.models import InputError, compaction
from shiftbank.models.families.fir.spectral_factor import spectral_factor


def taps_of(model):
    h = np.array(model.coefficients) * 2.0**-model.fraction_bits
    return h @ [1, 1j] if h.ndim == 2 else h


def correlation(h):
    return np.correlate(h, h, "full")[len(h) - 1 :]


@pytest.mark.parametrize("rho", [0.5, -0.3, 0.4j])
@pytest.mark.parametrize(
    ("options", "slope"),
    [({"optimize_window": False}, 1.5178), ({}, 1.6410), ({"method": "lp"}, 1.6676)],
)
def test_the_papers_ma1_example(rho, options, slope):
    """The last is the optimum on a dense grid, a little above the paper's 1.6657."""
    model = compaction(4, 5, [1, rho], coefficient_bits=24, **options)
    gain = 1 + 2 * (correlation(taps_of(model))[1] * np.conj(rho)).real
    assert gain == pytest.approx(1 + slope * abs(rho), abs=5e-5)
    assert model.metrics["compaction_gain"] == pytest.approx(gain, abs=1e-6)


def test_the_papers_product_filter():
    h = taps_of(compaction(4, 5, [1, 0.5], optimize_window=False, coefficient_bits=30))
    root = np.sqrt(3)
    right = [1, 5 * (1 + root) / 18, 4 / 9, 1 / 6, 0, (1 - root) / 18]
    assert correlation(h) == pytest.approx(right, abs=1e-8)


@settings(max_examples=30)
@given(st.integers(0, 999), st.integers(2, 6), st.integers(1, 14), st.booleans(), st.booleans())
def test_filter_is_orthonormal_and_has_the_reported_gain(seed, m, order, is_complex, lp):
    chance = np.random.default_rng(seed)
    colour = chance.normal(size=6) + is_complex * 1j * chance.normal(size=6)
    options = {"method": "lp", "period": 64} if lp else {}
    model = compaction(m, order, correlation(colour), coefficient_bits=30, **options)
    h = taps_of(model)
    assert correlation(h)[::m] == pytest.approx(np.eye(1, order // m + 1)[0], abs=1e-6)
    gain = np.linalg.norm(np.convolve(h, colour)) ** 2 / np.linalg.norm(colour) ** 2
    assert model.metrics["compaction_gain"] == pytest.approx(gain, abs=1e-6)
    assert 1 - 1e-6 <= gain <= model.metrics["compaction_gain_bound"] + 1e-6


@pytest.mark.parametrize("method", ["window", "lp"])
def test_order_65_comes_near_the_ideal_filter(method):
    poles = [0.9 * np.exp(0.6j), 0.9 * np.exp(-0.6j), 0.85 * np.exp(2j), 0.85 * np.exp(-2j), 0.5]
    colour = lfilter([1], np.poly(poles).real, np.eye(1, 2048)[0])
    power = np.abs(np.fft.fft(colour)) ** 2
    ideal = 2 * power.reshape(2, -1).max(axis=0).sum() / power.sum()
    h = taps_of(compaction(2, 65, correlation(colour), method=method, coefficient_bits=40))
    assert correlation(h)[::2] == pytest.approx(np.eye(1, 33)[0], abs=1e-9)
    assert 0.99 * ideal < (np.abs(np.fft.fft(h, 2048)) ** 2 @ power) / power.sum() <= ideal


@pytest.mark.parametrize("turn", [1, np.exp(0.7j)])
def test_short_words_stay_nearer_orthonormal_than_by_rounding(turn):
    r = (0.9 * turn) ** np.arange(8)
    h = taps_of(compaction(2, 7, r, coefficient_bits=40))
    ours, rounded = 0, 0
    for bits in range(6, 13):
        model = compaction(2, 7, r, coefficient_bits=bits)
        plain = np.round(h * 2**model.fraction_bits) / 2**model.fraction_bits
        errors = [np.abs(correlation(g)[::2] - [1, 0, 0, 0]).max() for g in (taps_of(model), plain)]
        assert model.metrics["nyquist_error"] == pytest.approx(errors[0])
        ours, rounded = ours + errors[0] * 2**bits, rounded + errors[1] * 2**bits
    assert ours < 0.7 * rounded


@pytest.mark.parametrize("turn", [1, np.exp(0.3j)])
def test_factorisation_with_65_zeros_on_the_circle(turn):
    h = np.ones(66) * turn ** np.arange(66) / np.sqrt(66)
    found = spectral_factor(correlation(h))
    assert np.abs(correlation(found) - correlation(h)).max() < 1e-13
    assert found == pytest.approx(h, abs=1e-5)


@pytest.mark.parametrize("pole", [0.9, 0.9j])
def test_a_signal_gives_the_variance_that_the_model_passes(pole):
    x = np.round(lfilter([100], [1, -pole], np.random.default_rng(1).normal(size=70_000)))
    model = compaction(4, 11, signal=x + 500)
    measured = np.var(model(x) * 2.0**-model.fraction_bits) / np.var(x)
    assert model.metrics["compaction_gain"] == pytest.approx(measured, rel=2e-3) and measured > 3.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either"),
        ({"autocorrelation": [0.5, 1, 0.5]}, "second half"),
        ({"autocorrelation": [1, 0.95]}, "give all up to lag 5"),
        ({"autocorrelation": [1, np.nan]}, "finite"),
        ({"signal": [1, 2, 3]}, "more than 5 samples"),
        ({"signal": [3] * 99}, "constant"),
        ({"autocorrelation": [1, 0.5], "period": 13}, "multiple of m.*12"),
    ],
)
def test_bad_specs_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        compaction(4, 5, **options)
