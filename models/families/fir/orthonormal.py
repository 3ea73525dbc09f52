"""Integer taps whose shifts by M stay as near to orthonormal as the word allows."""

import numpy as np

from ...search import Alphabet, Problem, Tree
from ...search.quantize import quantize
from .quantizers import SEARCHED_VARIABLES

# An error in the Nyquist condition counts this many times as much as one in a tap.
_WEIGHT = 8


def nyquist_errors(h: np.ndarray, m: int) -> np.ndarray:
    """How far the correlation at lags 0, M, 2M and so on is from 1, 0, 0."""
    reached = np.correlate(h, h, "full")[len(h) - 1 :: m]
    return reached - np.eye(1, len(reached))[0]


def orthonormal_integers(h: np.ndarray, m: int, bits: int) -> tuple[np.ndarray, int]:
    """Whole taps near `h`, and their fraction bits.

    Plain rounding breaks the Nyquist condition, and so shows gains that no orthonormal filter
    has. The condition is quadratic, so the search keeps its tangent and the leaves are measured.
    """
    turns = [1, 1j] if np.iscomplexobj(h) else [1]
    parts = np.concatenate([(h / turn).real for turn in turns])
    whole, scale = quantize(parts.tolist(), bits)
    found = [np.array(whole)]
    if len(parts) <= SEARCHED_VARIABLES:
        # For a quadratic, the central difference is the derivative exactly.
        moves = np.concatenate([turn * np.eye(len(h)) for turn in turns])
        slopes = (
            np.array([nyquist_errors(h + d, m) - nyquist_errors(h - d, m) for d in moves]).T / 2
        )
        response = np.vstack((_WEIGHT * slopes.real, _WEIGHT * slopes.imag, np.eye(len(parts))))
        tree = Tree(Problem(response, response @ parts, norm="squares"), Alphabet(bits))
        found += [np.array(leaf.values) for leaf in tree.search(2.0**scale, priced=False)]
    candidates = [np.dot(turns, x.reshape(len(turns), -1)) for x in found if x.any()]

    def distance(x: np.ndarray) -> float:
        real = x * 2.0**-scale
        return float(np.linalg.norm(np.append(_WEIGHT * nyquist_errors(real, m), real - h)))

    return min(candidates, key=distance), scale
