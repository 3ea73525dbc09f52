"""Resamplers, measured with tones through SciPy's `upfirdn` and through the bit-true model."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import freqz, get_window, upfirdn

from shiftbank.hdl import Core
from shiftbank.models import Design, InputError, chain, fir, requantize, resampler
from shiftbank.sim.runner import Rtl, verify

RIPPLES = {"passband_ripple_db": 0.2, "stopband_ripple_db": 50}
WORDS = {"input_bits": 12, "output_bits": 12}
OUTPUTS = 1024


def made(source, sink, clocks=4, share=0.3, hardware=(), **keys):
    hardware = WORDS | {"clock_mhz": clocks * max(source, sink) / 1e6} | dict(hardware)
    keys = RIPPLES | {"passband": share * min(source, sink), "effort": 0} | keys
    return resampler(source, sink, **keys, hardware=hardware)


def through_scipy(model, x):
    """The real values that the stages' integer taps give, with no rounding."""
    for section in model.summary.sections:
        equation = section.summary.equation
        x = upfirdn(np.array(section.summary.coefficients, float), x, equation.up, equation.down)
    return x


def tone(model, frequency, source, sink):
    """The gain of a tone to itself, and the rms of all else, both against the gain at DC."""
    settle = int(3 * model.response.group_delay * sink / source) + 2
    count = OUTPUTS * max(round(sink / source), 1)
    n = np.arange(int((count + settle + 1) * source / sink) + 1)
    y, dc = (
        through_scipy(model, np.exp(2j * np.pi * f * n / source))[settle : settle + count]
        for f in (frequency, 0)
    )
    y *= np.exp(-2j * np.pi * frequency * np.arange(count) / sink) / abs(dc.mean())
    window = get_window("blackmanharris", count)
    own = np.average(y, weights=window)
    return abs(own), np.sqrt(np.average(abs(y - own) ** 2, weights=window))


def check_with_tones(model, source, sink, passband, decibels=50):
    low, limit = min(source, sink), 10 ** (-decibels / 20)
    gains, rests = np.transpose([tone(model, f, source, sink) for f in np.linspace(0, passband, 9)])
    assert 20 * np.log10(gains.max() / gains.min()) <= 0.2
    assert rests.max() <= limit * 1.02
    # The first aliases are the worst, and then any.
    beyond = np.r_[np.linspace(low - passband, low + passband, 13), np.linspace(low, source, 17)]
    for frequency in beyond[beyond < source / 2]:
        assert np.hypot(*tone(model, frequency, source, sink)) <= limit * 1.02


@pytest.mark.parametrize(
    ("source", "sink"),
    [(2e6, 1e6), (48e6, 1e6), (13e6, 1e6), (1e6, 24e6), (1e6, 7e6), (32e3, 48e3), (200e3, 48e3)],
)
def test_every_alias_and_the_sum_of_the_images_meet_the_spec(source, sink):
    model = made(source, sink)
    assert model.cascade.rate == Fraction(sink) / Fraction(source)
    assert model.summary.met
    check_with_tones(model, source, sink, 0.3 * min(source, sink))


@pytest.mark.slow
@settings(max_examples=8)
@given(up=st.integers(1, 12), down=st.integers(1, 40), share=st.sampled_from([0.1, 0.25, 0.4]))
def test_any_ratio(up, down, share):
    source, sink = 1e3 * (down + (up == down)), 1e3 * up
    check_with_tones(made(source, sink, 16, share), source, sink, share * min(source, sink))


@pytest.mark.parametrize(("source", "sink"), [(32e6, 1e6), (1e6, 16e6), (32e3, 48e3)])
def test_the_gain_is_one_and_rounding_adds_about_the_outputs_own_noise(source, sink):
    model = made(source, sink)
    x = np.random.default_rng(0).integers(-700, 701, int(4000 * source / sink))
    y = Design.of(model, "dut").forward(x)
    exact = through_scipy(model, x.astype(float))[: len(y)]
    exact /= 2 ** np.rint(np.log2(exact.std() / y.std()))
    assert np.var(y - exact) <= 2 / 12
    level = Design.of(model, "dut").forward(np.full(len(x), 1000))[-100:]
    assert level == pytest.approx(1000, rel=0.013)


@pytest.mark.slow
def test_a_large_ratio_starts_with_a_cic_filter_and_beats_one_stage():
    split, single = made(20e6, 1e6, 1), made(20e6, 1e6, 1, max_stages=1)
    assert split.summary.sections[0].summary.kind == "cic"
    assert len(single.summary.sections) == 1
    assert Core(split).cost.total < Core(single).cost.total / 2


def test_the_runners_up_are_listed_after_the_choice():
    model = made(16e6, 1e6, effort=1)
    costs = [np.hypot(row["cells"], 200 * row["ram"]) for row in model.metrics["candidates"]]
    assert len(costs) > 1
    assert costs == sorted(costs)
    assert model.metrics["candidates"][0]["stages"] in model.summary.title


def test_pdm_silence_reads_zero():
    hardware = {"input_encoding": "pdm", "output_bits": 16, "clock_mhz": 12}
    model = resampler(3072000, 48000, 16000, **RIPPLES, effort=0, hardware=hardware)
    datapath = Design.of(model, "dut").forward
    assert not datapath(np.tile([0, 1], 6400))[60:].any()
    assert datapath(np.tile([1, 1, 1, 0], 3200))[60:] == pytest.approx(2**14, rel=0.013)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "sink", "keys"),
    [
        (12e6, 1e6, {"complex_input": True}),
        (1e6, 12e6, {"hardware": {"channels": 2}}),
        (32e3, 48e3, {"clocks": 100}),
    ],
)
def test_the_rtl_agrees(source, sink, keys):
    design = Design.of(made(source, sink, **keys), "dut")
    verdict = verify(Rtl(design.forward, "dut", [], None), length=12, design=design)
    assert verdict.equals_coefficients


def test_it_is_a_stage_like_any_other():
    model = made(8e6, 1e6)
    x = np.random.default_rng(0).integers(-999, 1000, 400)
    hardware = {"input_bits": 12, "clock_mhz": 32}
    joined = chain(model, requantize(output_bits=12), fir([1, -1]), hardware=hardware)
    assert joined(x).tolist() == np.diff(model(x), prepend=0).tolist()


@pytest.mark.parametrize(
    ("keys", "cause", "key"),
    [
        ({"sink": 1e6 / np.pi}, "no ratio of whole numbers", "sink"),
        ({"sink": 1e6 * 1031 / 1033}, "no stage of 8192 taps", "sink"),
        ({"passband": 70e3}, "half the lower rate", "passband"),
        ({"passband": 62490}, "more than 8192 taps", "passband"),
        ({"stopband": 100e3}, "aliases and images would fall", "stopband"),
        ({"hardware": {"clock_mhz": 0.5}}, "clock_mhz is 0.5", "clock_mhz"),
        ({"hardware": {"output_bits": 6}}, "hides a stopband of 50 dB", "output_bits"),
    ],
)
def test_a_refusal_names_the_cause_and_a_value_that_works(keys, cause, key):
    keys = {"source": 1e6, "sink": 125e3} | keys
    with pytest.raises(InputError, match=cause) as refusal:
        made(**keys)
    value = float(re.search(r"works is (?:passband = )?([\d.e+]*\d)", str(refusal.value))[1])
    if "hardware" in keys:
        keys["hardware"] = {key: int(value) if key == "output_bits" else value}
    else:
        keys[key] = value
    assert made(**keys).summary.met


def advised(text):
    keys = {key: float(value) for key, value in re.findall(r"(\w+) = ([\d.e+-]*\d)", text)}
    return {key: keys[key] for key in ("sample_rate", "output_rate", "passband", "stopband")}


@pytest.mark.slow
def test_a_long_fir_names_a_resampler_that_is_far_smaller():
    bands = {"sample_rate": 32e6, "passband": 3e5, "stopband": 7e5}
    single = fir(**bands, **RIPPLES, decimate=32, effort=0, hardware=WORDS)
    (note,) = (note for note in single.summary.notes if "resampler" in note)
    split = resampler(**advised(note), **RIPPLES, effort=0, hardware=WORDS)
    assert split.cascade.rate == single.cascade.rate
    assert Core(split).cost.total < Core(single).cost.total / 2


def test_a_fir_past_the_limit_names_a_resampler_that_works():
    with pytest.raises(InputError, match="limit of 8192 taps") as refusal:
        fir(passband=0.0008, stopband=0.0012, **RIPPLES, decimate=1000)
    assert resampler(**advised(str(refusal.value)), **RIPPLES, effort=0).summary.met


def test_a_fir_reports_the_sum_of_its_images():
    model = fir(passband=0.04, stopband=0.085, **RIPPLES, interpolate=16, effort=0)
    h = np.array(model.coefficients, float) / 2**model.fraction_bits / 16 / model.metrics["gain"]
    images = np.linspace(0, 0.04, 200)[:, None] + np.arange(1, 16) / 8
    gains = abs(freqz(h, worN=np.pi * images.ravel())[1]).reshape(images.shape)
    decibels = -20 * np.log10(np.linalg.norm(gains, axis=1).max())
    assert model.metrics["image_sum_db"] == pytest.approx(decibels, abs=0.1)
    assert decibels < model.metrics["stopband_ripple_db"] - 6
    assert any(f"only {model.metrics['image_sum_db']:.1f} dB" in n for n in model.summary.notes)
