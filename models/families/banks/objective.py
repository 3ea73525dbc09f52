"""What a bank is optimised for: coding gain, stopband energy, DC leakage and blends of them.

A bank is two arrays of taps, indexed by channel, candidate and time: the analysis filters and
their duals, which are the synthesis filters reversed. No measure depends on a channel's gain.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...runtime.errors import InputError

Objective = Literal["coding_gain", "stopband", "dc_leakage", "blend"]

RHO = 0.95
_DB = 10 / math.log(10)
# A stopband starts this many channel widths outside its channel.
_TRANSITION = 0.6
# White noise at this level keeps the coding gain of a pure tone finite.
_NOISE_FLOOR = 1e-9
_LEVEL_WEIGHT = 1000


def autocorrelation(length: int, rho: float | None, signal: ArrayLike | None) -> tuple[float, ...]:
    """The first lags of an AR(1) source, or of `signal` less its mean. Columns are recordings."""
    if signal is None:
        rho = RHO if rho is None else rho
        if not -1 < rho < 1:
            raise InputError(f"rho is {rho}, but must lie between -1 and 1, as in rho = {RHO}.")
        return tuple(rho**lag for lag in range(length))
    if rho is not None:
        raise InputError("Give rho or signal, not both: each says what the source is.")
    if np.iscomplexobj(signal):
        raise InputError("The signal is complex, and a bank is real. Give one of its parts.")
    x = np.asarray(signal, dtype=float)
    if x.ndim not in (1, 2) or len(x) < 2 * length:
        raise InputError(
            f"The signal has the shape {x.shape}. Give at least {2 * length} samples, as a list "
            "or with a column for each recording."
        )
    if not np.isfinite(x).all() or not np.ptp(x, axis=0).any():
        raise InputError("The signal is constant or not finite. Give a recording that varies.")
    x = x / np.abs(x).max()
    x = x - x.mean(axis=0)
    lags = np.array([np.vdot(x[lag:], x[: len(x) - lag]) for lag in range(length)])
    return (1.0, *(lags[1:] / (lags[0] * (1 + _NOISE_FLOOR))).tolist())


@dataclass(frozen=True, eq=False)
class Loss:
    """A weighted sum of measures, scaled so that 1 is worth about 1 dB. Lower is better.

    Attributes
    ----------
    source : the autocorrelation for which coding gain is measured.
    gain, stopband : the weights of coding gain and of stopband attenuation, both in dB.
    linear_blend : the weight of Wu's equation 7.23, less its DC term.
    leakage : the weight of the share of DC energy that misses channel 0.
    level : if given, the sum of the above should equal it, and their squared distance counts.
    paraunitary : the weight of the distance from being paraunitary.
    match : the weight of the squared distance from the unit-norm filters `target`.
    """

    source: tuple[float, ...]
    gain: float = 0.0
    stopband: float = 0.0
    linear_blend: float = 0.0
    leakage: float = 0.0
    level: float | None = None
    paraunitary: float = 0.0
    match: float = 0.0
    target: np.ndarray | None = None

    @staticmethod
    def of(objective: Objective, source: tuple[float, ...], linear_phase: bool) -> "Loss":
        """The loss of a named objective. Wu blends one way in chapter 5, another in chapter 7."""
        if objective == "stopband":
            return Loss(source, stopband=1)
        if objective == "blend" and not linear_phase:
            return Loss(source, gain=1, stopband=2)
        if objective == "blend":
            return Loss(source, linear_blend=100, leakage=3000)
        return Loss(source, gain=1, leakage=3000 if objective == "dc_leakage" else 0)

    @cached_property
    def _covariance(self) -> np.ndarray:
        return scipy.linalg.toeplitz(self.source)

    def __call__(self, h: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The loss of each candidate, and its gradients with respect to `h` and `g`."""
        channels, count, length = h.shape
        energy, dual = _dot(h, h), _dot(g, g)
        loss, dh, dg = np.zeros((count, 1)), np.zeros_like(h), np.zeros_like(g)
        # The derivatives with respect to `energy` and `dual`, which most terms have.
        de, dd = np.zeros_like(energy), np.zeros_like(dual)

        if self.gain or self.linear_blend:
            shaped = (h.reshape(-1, length) @ self._covariance[:length, :length]).reshape(h.shape)
            variance = _dot(shaped, h)
            logarithm = np.log(variance * dual).sum(axis=0) / channels
            reciprocal = 0.4 * self.linear_blend * np.exp(logarithm)
            loss += self.gain * _DB * logarithm + reciprocal
            slope = (self.gain * _DB + reciprocal) / channels
            dh += 2 * slope / variance * shaped
            dd += slope / dual
        if self.stopband or self.linear_blend:
            # Each filter is measured with its dual at unit norm, or the pair could degenerate
            # into two narrow filters that are nearly orthogonal.
            for taps, dtaps, partner, dpartner in ((h, dh, dual, dd), (g, dg, energy, de)):
                shaped = taps @ _stopbands(channels, length)
                stray = _dot(shaped, taps)
                total = (stray * partner).sum(axis=0) + 1e-14
                loss += self.stopband / 2 * _DB * np.log(total / channels)
                loss += 0.2 * self.linear_blend * total
                slope = self.stopband / 2 * _DB / total + 0.2 * self.linear_blend
                dtaps += 2 * slope * partner * shaped
                dpartner += slope * stray
        if self.leakage:
            dc, weight = h[1:].sum(axis=2, keepdims=True), self.leakage / channels
            loss += weight * (dc**2 * dual[1:]).sum(axis=0)
            dh[1:] += 2 * weight * dc * dual[1:]
            dd[1:] += weight * dc**2
        if self.level is not None:
            miss = loss - self.level
            loss = _LEVEL_WEIGHT * miss**2
            dh, dg, de, dd = (2 * _LEVEL_WEIGHT * miss * part for part in (dh, dg, de, dd))
        if self.paraunitary:
            # The product is at least 1, and is 1 only if a filter is its own dual.
            loss += self.paraunitary / channels * np.log(energy * dual).sum(axis=0)
            de += self.paraunitary / channels / energy
            dd += self.paraunitary / channels / dual
        if self.target is not None:
            target, weight = self.target[:, None], self.match / channels
            along = (h * target).sum(axis=2, keepdims=True)
            loss += weight * (1 - along**2 / energy).sum(axis=0)
            dh -= 2 * weight * along / energy * target
            de += weight * (along / energy) ** 2
        return loss[:, 0], dh + 2 * de * h, dg + 2 * dd * g


def coding_gain(h: np.ndarray, g: np.ndarray, source: tuple[float, ...]) -> float:
    """The biorthogonal coding gain of one bank, in dB."""
    return -float(Loss(source, gain=1)(h[:, None], g[:, None])[0][0])


def stopband_attenuation(taps: np.ndarray) -> float:
    """The mean share of a filter's energy that lies in its stopband, in dB below 1."""
    unit = normalised(taps)
    share = np.einsum("ki,kij,kj->", unit, _stopbands(*taps.shape), unit) / len(taps)
    return -10 * math.log10(max(share, 1e-30))


def dc_leakage(h: np.ndarray) -> float:
    """The DC energy in the other unit-norm channels over that in the strongest; 0 if exact."""
    dc = np.sort(normalised(h).sum(axis=1) ** 2)
    share = float(dc[:-1].sum() / dc[-1])
    return share if share > 1e-24 else 0.0


def frequency_order(h: np.ndarray) -> list[int]:
    """The channels by falling mean of cos(w) over their power spectra.

    Mirror images have opposite means, so they come out in opposite places.
    """
    unit = normalised(h)
    mean = (unit[:, 1:] * unit[:, :-1]).sum(axis=1)
    return np.argsort(-mean.round(9), kind="stable").tolist()


def normalised(taps: np.ndarray) -> np.ndarray:
    return taps / np.linalg.norm(taps, axis=-1, keepdims=True)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("kbn,kbn->kb", a, b)[..., None]


@lru_cache(maxsize=8)
def _stopbands(channels: int, length: int) -> np.ndarray:
    """For each channel, the quadratic form that gives a filter's energy in its stopband."""
    lags = np.arange(length)
    forms = []
    for k in range(channels):
        low = max((k - _TRANSITION) / channels, 0)
        high = min((k + 1 + _TRANSITION) / channels, 1)
        passed = high * np.sinc(high * lags) - low * np.sinc(low * lags)
        forms.append(np.eye(length) - scipy.linalg.toeplitz(passed))
    return np.array(forms)
