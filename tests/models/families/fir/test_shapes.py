"""The named shapes, against their spectra's closed forms, SciPy, and signals run through them."""

import numpy as np
import pytest
from scipy import signal

from shiftbank.models import InputError, chain, fir

RRC, RC = "root_raised_cosine", "raised_cosine"


def real(model):
    return np.array(model.coefficients) * 2.0**-model.fraction_bits / model.metrics["gain"]


def from_spectrum(t, rolloff, power):
    """The inverse Fourier transform of a power of the raised cosine spectrum."""
    f = (np.arange(20000) + 0.5) / 20000
    slope = np.clip((f - (1 - rolloff) / 2) / max(rolloff, 1e-9), 0, 1)
    return 2 * np.cos(2 * np.pi * np.outer(t, f)) @ np.cos(np.pi / 2 * slope) ** power / len(f)


def amplitude(h, f):
    """The response without its delay, divided by j."""
    response = signal.freqz(h, worN=np.pi * f)[1] * np.exp(0.5j * np.pi * f * (len(h) - 1)) / 1j
    assert np.abs(response.imag).max() < 1e-9
    return response.real


def interference(symbols):
    wanted = symbols.argmax()
    others = np.delete(symbols, wanted) / symbols[wanted]
    return 20 * np.log10([np.abs(others).sum(), np.linalg.norm(others)])


@pytest.mark.parametrize("rolloff", [0, 0.25, 0.5, 1])
@pytest.mark.parametrize(("shape", "power"), [(RC, 2), (RRC, 1)])
def test_a_pulse_has_its_spectrum(shape, power, rolloff):
    model = fir(shape=shape, rolloff=rolloff, span=6, interpolate=4, structure="direct")
    wanted = from_spectrum(np.arange(-12, 13) / 4, rolloff, power)
    wanted *= 2 / np.linalg.norm(wanted) if shape == RRC else 1
    assert model.summary.ideal[0] == pytest.approx(wanted, abs=1e-6)
    assert real(model) == pytest.approx(wanted, abs=2 * 2.0**-model.fraction_bits)
    assert model.coefficients == model.coefficients[::-1]


def test_a_raised_cosine_passes_its_symbols_exactly():
    model = fir(shape=RC, span=6, interpolate=5, coefficient_bits=6)
    symbols = np.random.default_rng(0).integers(-7, 8, 40)
    assert model(symbols)[15::5].tolist() == (symbols[:-3] << model.fraction_bits).tolist()
    assert model.metrics["peak_isi"] == 0


@pytest.mark.parametrize(("sps", "bits"), [(2, 12), (3, 7), (4, 8), (8, 10)])
def test_interference_through_the_matched_filter(sps, bits):
    keys = {"shape": RRC, "span": 8, "coefficient_bits": bits, "structure": "direct"}
    transmit, receive = fir(interpolate=sps, **keys), fir(decimate=sps, **keys)
    symbols = receive(transmit([1] + [0] * 20))
    found = interference(symbols)
    assert found == pytest.approx([transmit.metrics[f"{k}_isi_db"] for k in ("peak", "rms")])
    scale = 2.0 ** (transmit.fraction_bits + receive.fraction_bits) * receive.metrics["gain"]
    assert symbols.max() / scale == pytest.approx(1, abs=2.0 ** (3 - bits))
    ideal = np.array(transmit.summary.ideal[0])
    twins = [transmit.metrics[f"ideal_{k}_isi_db"] for k in ("peak", "rms")]
    assert interference(np.convolve(ideal, ideal)[::sps]) == pytest.approx(twins)
    plain = fir(ideal, coefficient_bits=bits).coefficients
    assert (found < interference(np.convolve(plain, plain)[::sps])).all()
    assert transmit.metrics["coefficient_bits"] <= bits


def test_a_matched_filter_that_keeps_two_samples_a_symbol():
    model = fir(shape=RRC, samples_per_symbol=6, decimate=3, unit_gain=True, complex_input=True)
    assert (len(model.coefficients), model.gains) == (61, None)
    assert real(model).sum() == pytest.approx(1, abs=0.01)
    x = np.arange(90) * (1 - 2j)
    assert model(x).tolist() == signal.upfirdn(model.coefficients, x, 1, 3)[:30].tolist()


@pytest.mark.parametrize(("up", "bits"), [(1, 5), (1, 12), (3, 4), (8, 12)])
def test_a_gaussian(up, bits):
    sps = 8 if up == 1 else up
    keys = {"samples_per_symbol": sps, "interpolate": up, "coefficient_bits": bits}
    model = fir(shape="gaussian", bt=0.5, span=3, **keys)
    h = np.array(model.coefficients)
    assert (h == h[::-1]).all() and h.min() >= 0 and h.max() < 2 ** (bits - 1)
    assert set(model([5] * 60)[len(h) :].tolist()) == {5 << model.fraction_bits}
    bell = signal.windows.gaussian(3 * sps + 1, sps * np.sqrt(np.log(2)) / (2 * np.pi * 0.5))
    wanted = np.convolve(bell / bell.sum(), np.ones(up))
    assert real(model) == pytest.approx(wanted, abs=2.0**-model.fraction_bits)
    at = 2 * np.pi * model.metrics["bt"] / sps
    level, hold = (abs(signal.freqz(taps, worN=[at])[1][0]) for taps in (real(model), np.ones(up)))
    assert level / hold == pytest.approx(0.5**0.5, abs=1e-4)
    assert model.metrics["ideal_bt"] == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize(("taps", "band"), [(31, [0.1, 0.9]), (12, [0.2, 1])])
def test_a_hilbert_transformer_is_as_good_as_remez(taps, band):
    given = {} if taps == 31 else {"passband": band}
    model = fir(shape="hilbert", taps=taps, effort=0, **given)
    h, f = real(model), np.linspace(*band, 4000)
    assert (h == -h[::-1]).all() and not (taps % 2 and h[1::2].any())
    ripple = np.abs(amplitude(h, f) + 1).max()
    assert ripple == pytest.approx(model.metrics["passband_ripple"], rel=1e-3)
    theirs = signal.remez(taps, band, [1], type="hilbert", fs=2)
    assert ripple <= 1.011 * np.abs(np.abs(amplitude(theirs, f)) - 1).max()


@pytest.mark.parametrize(("taps", "edge"), [(None, 0.004), (340, 0.01)])
def test_a_long_hilbert_transformer(taps, edge):
    model = fir(shape="hilbert", passband=edge, passband_ripple=0.004, taps=taps, effort=0)
    assert np.abs(amplitude(real(model), np.linspace(edge, 1 - edge, 9000)) + 1).max() <= 0.004


def test_the_analytic_signal_of_a_tone_has_no_image():
    keys = {"sample_rate": 1000, "passband": [100, 300], "image_rejection_db": 45}
    model = fir(shape="hilbert", analytic=True, effort=0, **keys)
    delay, gain = len(model.coefficients) // 2, model.metrics["gain"] * 2**model.fraction_bits
    images = []
    for hertz in range(100, 401, 5):
        x = np.rint(2**20 * np.cos(2 * np.pi * hertz * np.arange(300) / 1000)).astype(int)
        y = model(x)
        assert y.real[delay:].tolist() == (gain * x[:-delay]).tolist()
        spectrum = np.abs(np.fft.fft(y[-200:]))
        images.append(spectrum[-hertz // 5] / spectrum[hertz // 5])
    rejection = -20 * np.log10(max(images))
    assert rejection == pytest.approx(model.metrics["image_rejection_db"], abs=0.3)
    assert rejection >= 45 and model.summary.met


@pytest.mark.parametrize("bits", [4, 7])
def test_the_tap_of_i_fits_the_word(bits):
    model = fir(shape="hilbert", analytic=True, taps=11, coefficient_bits=bits)
    assert np.abs(model.coefficients).max() < 2 ** (bits - 1)


def test_the_analytic_core(cosimulate):
    model = fir(shape="hilbert", analytic=True, taps=11, coefficient_bits=7, decimate=2)
    cosimulate(model, input_bits=8)


@pytest.mark.parametrize(("taps", "edge"), [(11, 0.75), (8, 1)])
def test_a_differentiator_is_as_good_as_remez(taps, edge):
    model = fir(shape="differentiator", taps=taps, effort=0)
    h, f = real(model), np.linspace(1e-4, edge, 4000)
    assert (h == -h[::-1]).all() and not model([9] * 30)[taps:].any()
    error = np.abs(amplitude(h, f) / (np.pi * f) - 1).max()
    assert error == pytest.approx(model.metrics["relative_error"], rel=1e-3)
    theirs = signal.remez(taps, [0, edge / 2], [2 * np.pi], type="differentiator")
    assert error <= 1.011 * np.abs(np.abs(amplitude(theirs, f)) / (np.pi * f) - 1).max()


def test_a_low_pass_differentiator_gives_the_slope_of_a_ramp():
    keys = {"passband_ripple": 0.01, "stopband_ripple_db": 30, "unit_gain": True, "effort": 0}
    model = fir(shape="differentiator", passband=0.2, stopband=0.5, **keys)
    assert model(3 * np.arange(60))[-1] * 2.0**-model.fraction_bits == pytest.approx(3, rel=0.01)
    leak = np.abs(amplitude(real(model), np.linspace(0.5, 1, 2000))).max()
    assert leak <= 0.2 * np.pi * 10**-1.5 and model.summary.met


def test_shapes_join_a_chain():
    first = fir(shape="hilbert", analytic=True, taps=7, coefficient_bits=6)
    second = fir(shape=RRC, decimate=2, span=4, complex_input=True, structure="gp")
    x = np.random.default_rng(0).integers(-99, 99, 40)
    taps = np.convolve(np.array(first.coefficients) @ [1, 1j], second.coefficients)
    assert chain(first, second)(x).tolist() == np.convolve(taps, x)[:40:2].tolist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": RRC}, "samples_per_symbol"),
        ({"shape": RRC, "interpolate": 4, "taps": 33}, "taps would do nothing.*span"),
        ({"shape": RRC, "interpolate": 4, "rolloff": 35}, "from 0 to 1"),
        ({"shape": RRC, "interpolate": 1024}, "span that works is 7"),
        ({"shape": RC, "interpolate": 3, "span": 5}, "span that works is 6"),
        ({"shape": "gaussian", "interpolate": 2, "bt": 1}, "at most 0.5"),
        ({"shape": "gaussian", "interpolate": 2, "analytic": True}, "analytic would do nothing"),
        ({"passband": 0.2, "stopband": 0.3, "bt": 0.3}, 'add shape = "gaussian"'),
        ({"coefficients": [1, 2], "shape": RC}, "shape would do nothing"),
        ({"shape": "hilbert", "passband": 0.1}, "needs taps"),
        ({"shape": "hilbert", "taps": 11, "passband": [0, 0.9]}, "zero at DC"),
        ({"shape": "hilbert", "taps": 11, "passband": 300}, "give sample_rate"),
        ({"shape": "hilbert", "taps": 12, "analytic": True}, "works is 13"),
        ({"shape": "hilbert", "taps": 11, "analytic": True, "complex_input": True}, "real input"),
        ({"shape": "hilbert", "taps": 11, "interpolate": 2}, "chain"),
        ({"shape": "hilbert", "taps": 11, "passband": 0.1, "passband_ripple": 0.003}, "is 31"),
        ({"shape": "differentiator", "taps": 11, "passband": 1}, "works is 12"),
        ({"shape": "differentiator", "taps": 11, "interpolate": 2}, "needs a stopband"),
        ({"shape": "differentiator", "taps": 11, "passband": 0.4, "stopband": 0.3}, "the higher"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        fir(**keys)
