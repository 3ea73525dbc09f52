"""Design through the generalized polyphase structure: chapter 3 of Wu's thesis.

Each constituent filter is a short linear-phase design of its own, against a closed-form response.
"""

import numpy as np

from ...runtime.progress import track
from ...search import Problem, relax
from ...search.relaxation import affine_solutions
from .constraints import Constraints
from .mask import Mask
from .seed_matrices import inverse_transform, transform
from .tap_groups import TapGroups

MAX_GP_TAPS = 1024
_SWEEPS = 100


def by_constituents(constraints: Constraints, mask: Mask, branches: int) -> np.ndarray:
    """The taps of the filter whose constituent filters meet their specifications best."""
    groups = TapGroups.of(constraints.taps, branches, apart=constraints.m is not None)
    order = len(groups.offsets)
    inverse, shift = inverse_transform(order)
    h, blocks = np.zeros(constraints.taps), []
    for row, column in zip(transform(order), inverse.T / 2**shift, strict=True):
        if (basis := _symmetric(len(groups.starts), row)).size:
            block = np.zeros((constraints.taps, basis.shape[1]))
            block[groups.places] = basis[:, None] * row[:, None]
            h += block @ _constituent(constraints, mask, branches, groups, column, basis)
            blocks.append(block[constraints.places])
    alone = np.eye(len(constraints.places))[:, np.isin(constraints.places, groups.rest)]
    problem = constraints.problem(mask, mask.grid(constraints.taps))
    return constraints.expand(_corrected(problem, h[constraints.places], blocks, alone))


def specification(
    mask: Mask, branches: int, places: np.ndarray, column: np.ndarray, frequencies: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A constituent filter's ideal response about the centre, and where that is specified.

    `places` are those of one group's taps, from the filter's centre. Each frequency of the
    constituent serves `branches` images. The response is the sum of equation 3.18 over the images
    in a passband, and is free if one is in a transition band. That one rule gives equations 3.19
    and 3.23 to 3.29: band-pass filters, and the three situations of section 3.4.2.
    """
    images = ((frequencies[:, None] + 2 * np.arange(branches)) / branches + 1) % 2 - 1
    gains, ripples = mask.at(np.abs(images))
    e = np.exp(1j * np.pi * images[..., None] * places) @ column / branches
    advance = np.exp(-1j * np.pi * frequencies / branches * places.mean())
    return (gains * e).sum(axis=1) * advance, np.isfinite(ripples).all(axis=1)


def _symmetric(count: int, row: np.ndarray) -> np.ndarray:
    """A basis of the constituent filters of `count` taps that have the symmetry of `row`."""
    even = np.array_equal(row, row[::-1])
    half = np.eye(count)[:, : (count + even) // 2]
    return np.sign(half + half[::-1] * (1 if even else -1))


def _constituent(
    constraints: Constraints,
    mask: Mask,
    branches: int,
    groups: TapGroups,
    column: np.ndarray,
    basis: np.ndarray,
) -> np.ndarray:
    """Equation 3.47: minimax on the specification, under the moments of corollary 3.1."""
    offsets = groups.offsets - groups.offsets[-1] / 2
    middles = groups.starts + groups.offsets[-1] / 2 - (constraints.taps - 1) / 2
    edges = np.array([edge for band in mask.bands for edge in (band.start, band.stop)])
    folded = np.abs((edges * branches + 1) % 2 - 1)
    frequencies = np.union1d(np.linspace(0, 1, 8 * len(middles) + 16), folded)
    wanted, known = specification(mask, branches, middles[0] + offsets, column, frequencies)
    response = np.exp(-1j * np.pi / branches * np.outer(frequencies, middles)) @ basis
    rows, totals = [], []
    for power in range(constraints.regularity):
        at = np.pi * constraints.high_pass
        row = (middles / constraints.taps) ** power * np.exp(-1j * at * middles) @ basis
        total = (
            (-offsets / constraints.taps) ** power * np.exp(1j * at * offsets) @ column / branches
        )
        if np.abs(row).max() > 1e-13:
            rows.append(row.real + row.imag)
            totals.append(total.real + total.imag)
    if np.count_nonzero(known) < basis.shape[1]:
        return np.zeros(basis.shape[1])
    response, wanted = (response.real + response.imag)[known], (wanted.real + wanted.imag)[known]
    return relax(Problem(response, wanted, equalities=rows, totals=totals))


def _corrected(
    problem: Problem, x: np.ndarray, blocks: list[np.ndarray], alone: np.ndarray
) -> np.ndarray:
    """Designs each constituent again for what the others leave undone, as equation 3.50 does.

    Where their specifications are free the constituents disagree, which shows in the stopband.
    A peak seldom yields to one constituent alone, so each step minimises a weighted square, and
    the weights gather on the peaks.
    """
    start, free = affine_solutions(problem)
    x = start + free @ (free.T @ (x - start))
    response, target = problem.weighted
    bound = np.eye(len(x)) - free @ free.T
    moves = []
    for block in blocks or [alone[:, :0]]:
        own = np.hstack((block, alone))
        _, sizes, axes = np.linalg.svd(bound @ own, full_matrices=False)
        moves.append(own @ axes[sizes < 1e-9].T)
    effects = [response @ move for move in moves]
    best, weights, error = x, np.ones(len(target)), response @ x - target
    least = np.abs(error).max()
    for _ in track(range(_SWEEPS), "Designing constituent filters"):
        root = np.sqrt(weights)
        for move, effect in zip(moves, effects, strict=True):
            step = np.linalg.lstsq(effect * root[:, None], -error * root)[0]
            x, error = x + move @ step, error + effect @ step
        if (peak := np.abs(error).max()) < least:
            best, least = x, peak
        weights *= np.abs(error) / (peak or 1) + 0.05
        weights /= weights.max()
    return best
