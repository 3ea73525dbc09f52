"""Least-squares design by one eigenvector, as in section 2.2.2 of Wu's thesis."""

import numpy as np
import scipy

from .constraints import Constraints
from .mask import Mask


def eigenfilter(constraints: Constraints, mask: Mask) -> np.ndarray:
    """The filter of least stopband energy plus passband deviation from a reference frequency."""
    band = mask.passbands[0]
    at = 0 if band.start == 0 else 1 if band.stop == 1 else (band.start + band.stop) / 2
    d = constraints.distances
    reference = np.cos(np.pi * at * d)
    energy = np.zeros((len(d), len(d)))
    for band, ripple in zip(mask.bands, mask.ripples, strict=True):

        def integral(t: np.ndarray, a: float = band.start, b: float = band.stop) -> np.ndarray:
            return b * np.sinc(b * t) - a * np.sinc(a * t)

        part = (integral(d[:, None] - d) + integral(d[:, None] + d)) / 2
        if band.gain:
            cross = np.outer(integral(d), reference)
            part += (band.stop - band.start) * np.outer(reference, reference) - cross - cross.T
        energy += part * (min(mask.ripples) / ripple) ** 2
    counts = constraints.multiplicities
    rows, totals = (np.array(part, float) for part in constraints.equations)
    # The first equation fixes the scale. Less their share of it, the others have totals of zero.
    scale = rows[0] / counts if len(rows) else reference
    free = np.eye(len(d))
    if len(rows) > 1:
        others = rows[1:] / counts - np.outer(totals[1:], scale)
        free = scipy.linalg.null_space(others / np.linalg.norm(others, axis=1, keepdims=True))
        energy = free.T @ energy @ free
    # Of the vectors that an overlong filter leaves level within rounding, this picks a useful one.
    unit = free.T @ scale / np.linalg.norm(scale)
    b = (
        free
        @ scipy.linalg.eigh(energy - 1e-13 * np.outer(unit, unit), subset_by_index=[0, 0])[1][:, 0]
    )
    return constraints.expand(b / (scale @ b) / counts)
