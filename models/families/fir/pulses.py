"""The pulse shapes of digital radio: raised cosine, root raised cosine and Gaussian."""

import math
from dataclasses import replace

import numpy as np

from ...core.limits import MAX_TAPS
from ...core.model import Model
from ...runtime.errors import InputError
from ...search import Alphabet, Problem, Tree
from ...search.quantize import quantize
from .constraints import Constraints
from .gain_sweep import MAX_SEARCH_BITS
from .mask_design import with_gain
from .orthonormal import nyquist_errors
from .shape_keys import ShapeKeys

DEFAULT_BITS = 12
DEFAULT_ROLLOFF = 0.35
DEFAULT_BT = 0.3
# A root raised cosine with more distinct taps than this is only rounded.
_SEARCHED = 260
# Interference counts this many times as much as the distance from the true pulse.
_WEIGHT = 8


def raised_cosine(keys: ShapeKeys) -> Model:
    """Its zero crossings are zeros among the real taps, which rounding keeps."""
    t, sps = _times(keys, 10)
    if len(t) % 2 == 0:
        span = len(t) // sps
        raise InputError(
            f"A span of {span} symbols of {sps} samples has no centre tap, and so no tap on a zero "
            f"crossing. The nearest span that works is {span + 1}."
        )
    rolloff = _rolloff(keys)
    # As a sum of sincs, cos(pi r t) / (1 - (2 r t)**2) has no point where it is 0 / 0.
    pulse = np.sinc(t) * np.pi / 4 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))
    pulse = np.where(t % 1 == 0, t == 0, pulse)
    whole, gain = _rounded(pulse, sps, keys)
    metrics = _twins(_stopband(whole, sps, rolloff), _stopband(pulse, sps, rolloff))
    metrics["peak_isi"] = _interference(whole, sps)[0]
    return _model("Raised cosine filter", whole, pulse / sps, gain, sps, metrics, keys)


def root_raised_cosine(keys: ShapeKeys) -> Model:
    """Its energy is that at which a symbol is 1 after the transmit and the matched filter."""
    t, sps = _times(keys, 10)
    rolloff = _rolloff(keys)
    pulse = (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * sum(
        np.cos(np.pi * (t + quarter)) * np.sinc(rolloff * t + quarter) for quarter in (0.25, -0.25)
    )
    pulse *= math.sqrt(sps / (pulse @ pulse))
    rounded, gain = _rounded(pulse, sps, keys)
    whole = _least_interference(pulse * gain / sps, rounded, sps, _bits(keys))

    def figures(h: np.ndarray) -> dict[str, float]:
        peak, rms = (20 * math.log10(max(isi, 1e-16)) for isi in _matched_interference(h, sps))
        return {"peak_isi_db": peak, "rms_isi_db": rms} | _stopband(h, sps, rolloff)

    metrics = _twins(figures(whole), figures(pulse))
    return _model("Root raised cosine filter", whole, pulse / sps, gain, sps, metrics, keys)


def gaussian(keys: ShapeKeys) -> Model:
    """An interpolator holds each input, as GMSK does. Bare impulses would ripple at their rate."""
    hold = np.ones(keys.interpolate, np.int64)
    t, sps = _times(keys, 4, len(hold))
    bt = DEFAULT_BT if keys.bt is None else keys.bt
    if not 0 < bt <= sps / 4:
        raise InputError(
            f"bt is {bt:g}, but must be above 0, and at most {sps / 4:g} with {sps} samples a "
            "symbol. GSM has 0.3, and Bluetooth 0.5."
        )
    bell = np.exp(-2 * (np.pi * bt * t) ** 2 / math.log(2))
    bell /= bell.sum()
    pulse, top = np.convolve(bell, hold), 1 << (_bits(keys) - 1)
    total = 1 << math.ceil(math.log2(top / pulse.max()))
    while (whole := np.convolve(steps := _summing_to(bell, total), hold)).max() >= top:
        total //= 2
    if whole.sum() != total * len(hold) or not total:
        raise InputError(
            f"No Gaussian of {_bits(keys)}-bit coefficients has an exact gain. "
            f"The nearest coefficient_bits that works is {_bits(keys) + 1}."
        )
    metrics = _twins({"bt": sps * _half_power(steps)}, {"bt": sps * _half_power(bell)})
    gain = total * len(hold)
    return _model("Gaussian filter", whole, pulse / len(hold), gain, sps, metrics, keys)


def _times(keys: ShapeKeys, span: int, hold: int = 1) -> tuple[np.ndarray, int]:
    """Each tap's distance from the centre in symbols, and the samples in a symbol."""
    sps = keys.samples_per_symbol or (keys.interpolate if keys.interpolate > 1 else keys.decimate)
    if sps == 1:
        raise InputError(
            "A pulse needs its samples a symbol. Give interpolate for a transmit filter, decimate "
            "for a matched filter, or samples_per_symbol."
        )
    span = keys.span or span
    if span * sps + hold > MAX_TAPS:
        raise InputError(
            f"A span of {span} symbols of {sps} samples is more than the limit of {MAX_TAPS} taps. "
            f"The nearest span that works is {(MAX_TAPS - hold) // sps}; or shape the pulse at a "
            "lower rate, and change the rate in a second stage."
        )
    return np.abs(np.arange(span * sps + 1) - span * sps / 2) / sps, sps


def _rolloff(keys: ShapeKeys) -> float:
    rolloff = DEFAULT_ROLLOFF if keys.rolloff is None else keys.rolloff
    if not 0 <= rolloff <= 1:
        raise InputError(f"rolloff is {rolloff:g}, but must be from 0 to 1. Try {DEFAULT_ROLLOFF}.")
    return rolloff


def _bits(keys: ShapeKeys) -> int:
    return min(keys.coefficient_bits or DEFAULT_BITS, MAX_SEARCH_BITS)


def _rounded(pulse: np.ndarray, sps: int, keys: ShapeKeys) -> tuple[np.ndarray, float]:
    """The nearest integers and their gain. A free gain ignores the rates, so that a transmit
    filter and its matched filter have the same integers.
    """
    gain = keys.interpolate if keys.unit_gain else sps
    whole, scale = quantize((pulse * gain / sps).tolist(), _bits(keys))
    return np.array(whole), gain * 2.0**scale


def _summing_to(bell: np.ndarray, total: int) -> np.ndarray:
    """Symmetric integers of that sum. They are steps of the rounded running sum, so none is
    negative, and the sum of any run of them is within 1 of the real one.
    """
    half = np.diff(np.rint(total * np.cumsum(bell[: len(bell) // 2])), prepend=0).astype(np.int64)
    centre = np.full(len(bell) % 2, total - 2 * half.sum())
    return np.concatenate((half, centre, half[::-1]))


def _least_interference(real: np.ndarray, rounded: np.ndarray, sps: int, bits: int) -> np.ndarray:
    """Symmetric integers near `real` whose peak and rms interference are at most `rounded`'s.

    The interference is quadratic in the taps, so the search keeps to its tangent, and the leaves
    are measured. It aims half a step at most from the true pulse, which the far end may use.
    """
    constraints = Constraints(len(real))
    if (size := len(constraints.places)) > _SEARCHED:
        return rounded
    norm = float(np.linalg.norm(real))
    h, moves = real / norm, map(constraints.expand, np.eye(size))
    slopes = np.array([nyquist_errors(h + d, sps) - nyquist_errors(h - d, sps) for d in moves]).T
    rows = np.vstack((_WEIGHT * slopes / 2, np.diag(np.sqrt(constraints.multiplicities))))
    step = np.linalg.lstsq(rows, np.pad(-_WEIGHT * norm * nyquist_errors(h, sps), (0, size)))[0]
    aim = real[:size] + step / max(2 * np.abs(step).max(), 1)
    tree = Tree(Problem(rows, rows @ aim / norm, norm="squares"), Alphabet(bits))
    found = [constraints.expand(leaf.values) for leaf in tree.search(norm, priced=False)]
    peak = _matched_interference(rounded, sps)[0]
    kept = [x for x in found if x.any() and _matched_interference(x, sps)[0] <= peak]
    return min([rounded, *kept], key=lambda x: _matched_interference(x, sps)[1])


def _matched_interference(h: np.ndarray, sps: int) -> tuple[float, float]:
    return _interference(np.convolve(h.astype(float), h), sps)


def _interference(pulse: np.ndarray, sps: int) -> tuple[float, float]:
    """The sum and the root sum of squares of the other symbols, as shares of the wanted one."""
    centre = len(pulse) // 2
    later = pulse[centre + sps :: sps] / pulse[centre]
    return 2 * float(np.abs(later).sum()), math.sqrt(2 * later @ later)


def _spectrum(h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cycles a sample, and the magnitude there as a share of that at DC."""
    size = 256 * max(len(h), 64)
    magnitude = np.abs(np.fft.rfft(h, size))
    return np.fft.rfftfreq(size), magnitude / (magnitude[0] or 1)


def _stopband(h: np.ndarray, sps: int, rolloff: float) -> dict[str, float]:
    frequencies, magnitude = _spectrum(h)
    beyond = magnitude[frequencies >= (1 + rolloff) / (2 * sps)]
    return {"stopband_ripple_db": -20 * math.log10(beyond.max(initial=1e-16))}


def _half_power(h: np.ndarray) -> float:
    frequencies, magnitude = _spectrum(h)
    return float(np.interp(-math.sqrt(0.5), -np.minimum.accumulate(magnitude), frequencies))


def _twins(quantised: dict[str, float], ideal: dict[str, float]) -> dict[str, float]:
    return quantised | {f"ideal_{name}": value for name, value in ideal.items()}


def _model(
    name: str,
    whole: np.ndarray,
    ideal: np.ndarray,
    gain: float,
    sps: int,
    metrics: dict[str, float],
    keys: ShapeKeys,
) -> Model:
    keys = replace(keys, method="closed form")
    model = with_gain("fir", name, whole.tolist(), ideal, gain, None, keys)
    metrics = model.metrics | {"samples_per_symbol": sps} | metrics
    return replace(model, summary=replace(model.summary, metrics=metrics))
