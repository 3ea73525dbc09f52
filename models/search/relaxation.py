"""The continuous relaxation of a coefficient design, whole or with its first variables fixed."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from .exchange import Exchange
from .problem import Problem

# Keeps variables finite that no point of the response depends on.
_RIDGE = 1e-11


def relax(problem: Problem) -> np.ndarray:
    """The real values of least error at gain 1. The equalities may be real here too."""
    start, free = affine_solutions(problem)
    if not free.shape[1]:
        return start
    response, target = ridged(problem)
    # Orthonormal columns and offsets of size 1 keep ripples of 1e-9 within reach of doubles.
    rows, triangle = np.linalg.qr(response @ free)
    miss = response @ start - target
    step = -rows.T @ miss
    miss += rows @ step
    if problem.norm == "peak" and (size := np.abs(miss).max()) > 0:
        further = size * Exchange.start(rows, miss / size).points[0, :-2]
        # An error that is all rounding noise has no optimum to reach.
        if np.abs(miss + rows @ further).max() < size:
            step += further
    return start + free @ scipy.linalg.solve_triangular(triangle, step)


def affine_solutions(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """One real solution of the equalities at gain 1, and an orthonormal basis of the freedom."""
    if not len(problem.equalities):
        return np.zeros(problem.size), np.eye(problem.size)
    rows = np.array(problem.equalities, float)
    sizes = np.linalg.norm(rows, axis=1)
    sizes[sizes == 0] = 1
    rows /= sizes[:, None]
    start = np.linalg.lstsq(rows, np.array(problem.totals, float) / sizes)[0]
    return start, scipy.linalg.null_space(rows)


def ridged(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The weighted response and target, with faint rows that make the columns independent."""
    response, target = problem.weighted
    ridge = _RIDGE * np.abs(response).max() * np.eye(problem.size)
    return np.vstack((response, ridge)), np.concatenate((target, np.zeros(problem.size)))


@dataclass(frozen=True, eq=False)
class Squares:
    """Nodes that minimise `|rows @ variables + offsets|**2`, with the methods of `Exchange`.

    With a triangular factor, the Lagrange solution after fixing a variable is one more row of
    a forward substitution, and no node inverts a matrix.
    """

    triangle: np.ndarray
    offsets: np.ndarray
    points: np.ndarray
    objectives: np.ndarray

    @staticmethod
    def start(rows: np.ndarray, offsets: np.ndarray) -> "Squares":
        factor = np.asarray(np.linalg.qr(np.column_stack((rows[:, ::-1], offsets)), mode="r"))
        triangle, moved = factor[:-1, :-1][::-1, ::-1], factor[:-1, -1][::-1]
        return Squares(triangle, moved, np.zeros((1, 0)), factor[-1:, -1] ** 2)

    @property
    def centres(self) -> np.ndarray:
        k = self.points.shape[1]
        return -(self.points @ self.triangle[k, :k] + self.offsets[k]) / self.triangle[k, k]

    def take(self, nodes: np.ndarray) -> "Squares":
        return replace(self, points=self.points[nodes], objectives=self.objectives[nodes])

    def estimate(self, parents: np.ndarray, values: np.ndarray) -> np.ndarray:
        k = self.points.shape[1]
        distance = values - self.centres[parents]
        return self.objectives[parents] + (self.triangle[k, k] * distance) ** 2

    def branch(self, parents: np.ndarray, values: np.ndarray, ceiling: float) -> "Squares":
        points = np.column_stack((self.points[parents], values))
        return replace(self, points=points, objectives=self.estimate(parents, values))
