"""Real-valued filters of least peak error, under exact constraints."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ...runtime.progress import track
from ...search import Problem, relax
from .constraints import Constraints
from .mask import Mask

# With more variables than this, the exact linear program gives way to reweighting.
EXACT_VARIABLES = 160
# A gap between bands may rise this far over the passband before it is narrowed.
_OVERSHOOT = 0.02


class Optimum(NamedTuple):
    """The taps, and the problem that they solve, unless that is too large to write out."""

    taps: np.ndarray
    problem: Problem | None


def minimax(constraints: Constraints, mask: Mask) -> np.ndarray:
    return optimum(constraints, mask).taps


@lru_cache(maxsize=16)
def optimum(constraints: Constraints, mask: Mask) -> Optimum:
    """The minimax design. Gaps of unequal width are narrowed if the response soars in them."""
    for share in (0, 0.3, 0.6, 0.8, 1):
        narrowed = mask.narrowed(share)
        if len(constraints.places) <= EXACT_VARIABLES:
            found = _exact(constraints, narrowed)
        else:
            found = Optimum(_reweighted(constraints, narrowed), None)
        fit = mask.fit(found.taps, 1)
        if fit.peak <= 1 + fit.passband + _OVERSHOOT or mask.narrowed(1) == mask:
            break
    return found


def _exact(constraints: Constraints, mask: Mask) -> Optimum:
    """Solved on a grid, and again with the true peaks of that solution added to the grid."""
    grid = mask.grid(constraints.taps)
    frequencies, magnitude = mask.response(
        constraints.expand(relax(constraints.problem(mask, grid)))
    )
    gains, ripples = mask.at(frequencies)
    error = np.abs(magnitude - gains) / ripples
    peaks = 1 + np.flatnonzero((error[1:-1] > error[:-2]) & (error[1:-1] > error[2:]))
    peaks = peaks[np.argsort(-error[peaks], kind="stable")[: constraints.taps]]
    problem = constraints.problem(mask, np.union1d(grid, frequencies[peaks]))
    return Optimum(constraints.expand(relax(problem)), problem)


def _reweighted(constraints: Constraints, mask: Mask) -> np.ndarray:
    """Lawson's iteration: least squares, each time with more weight on the higher lobes."""
    size = 1 << (32 * constraints.taps).bit_length()
    frequencies = np.linspace(0, 1, size // 2 + 1)
    gains, ripples = mask.at(frequencies)
    for nudge in (-2 / size, 2 / size):
        beside, bound = mask.at(frequencies + nudge)
        gains, ripples = np.maximum(gains, beside), np.minimum(ripples, bound)
    turn = np.exp(0.5j * np.pi * frequencies * (constraints.taps - 1))
    weights, best, least = ripples**-2.0, np.zeros(constraints.taps), np.inf
    for _ in track(
        range(40 if constraints.taps < 1500 else 12), f"Designing {constraints.taps} taps"
    ):
        weights /= weights.sum()
        if (h := least_squares(constraints, weights, gains)) is None:
            break
        error = ((np.fft.rfft(h, size) * turn).real - gains) / ripples
        starts = np.flatnonzero(np.diff(np.sign(error), prepend=2))
        lobes = np.maximum.reduceat(np.abs(error), starts)
        if lobes.max() < least:
            best, least = h, lobes.max()
        growth = np.maximum(lobes / lobes.max(), 0.01) ** 1.4
        weights *= np.repeat(growth, np.diff(starts, append=len(error)))
        # Weights that fell without bound would leave the equations singular.
        weights = np.maximum(
            weights, 1e-6 * (weights * ripples.clip(max=1) ** 2).max() / ripples**2
        )
    return best


def least_squares(
    constraints: Constraints, weights: np.ndarray, gains: np.ndarray
) -> np.ndarray | None:
    """The taps nearest to `gains` on an even grid from DC to Nyquist; None if that is singular.

    The `weights` sum to 1. The normal equations are Toeplitz plus Hankel, and come from one FFT.
    """
    size = 2 * (len(weights) - 1)
    doubled, counts = (
        np.rint(2 * constraints.distances).astype(np.int32),
        constraints.multiplicities,
    )
    sums, differences = (doubled[:, None] + doubled) // 2, np.abs(doubled[:, None] - doubled) // 2
    rows, totals = (np.array(part, float) for part in constraints.equations)
    cosines = np.fft.rfft(weights, size).real / 2
    gram = cosines[sums] + cosines[differences]
    gram[np.diag_indices_from(gram)] += 1e-14
    try:
        factor = scipy.linalg.cho_factor(gram.T, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        return None
    x = scipy.linalg.cho_solve(factor, np.fft.rfft(weights * gains, 2 * size).real[doubled])
    if len(rows):
        pulls = scipy.linalg.cho_solve(factor, (rows / counts).T)
        x += pulls @ np.linalg.solve(rows / counts @ pulls, totals - rows / counts @ x)
    return constraints.expand(x / counts)
