"""Many small minimax problems at once, by the exchange (dual simplex) method.

A tree search solves the same linear program again and again with one more variable fixed. A
general solver takes milliseconds for each. Here a child starts from its parent's basis and all
nodes of a level pivot together in one array, which takes tens of microseconds a node.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

# Entries of a pivot row below this share of its largest count as zero.
_PIVOT = 1e-9
# Arrays of more entries than this leave the processor's cache.
_BATCH = 150_000


@dataclass(frozen=True, eq=False)
class Exchange:
    """Nodes that minimise the peak of `|rows @ variables + offsets|`.

    Attributes
    ----------
    points : for each node its variables, then the peak, then the objective. The objective
        never exceeds the node's optimum, however early the pivots stop.
    edges : for each node, how the entries of its point that are not fixed move as each row of
        its basis goes slack. The last row holds the dual variables.
    """

    rows: np.ndarray
    offsets: np.ndarray
    points: np.ndarray
    edges: np.ndarray

    @staticmethod
    def start(rows: np.ndarray, offsets: np.ndarray, reward: float | None = None) -> "Exchange":
        """One node, at its optimum. The columns must be independent, and fewer than the rows.

        With `reward`, the objective is the peak less `reward` times the last variable, which
        the last row alone must keep in bounds.
        """
        extra = reward is not None
        inner = rows[: len(rows) - extra, : rows.shape[1] - extra]
        # Well spread rows, signed so that a positive sum of them vanishes, are a dual basis.
        spread = np.linalg.qr(np.column_stack((inner, offsets[: len(inner)])))[0]
        chosen = scipy.linalg.qr(spread.T, mode="r", pivoting=True)[1][: inner.shape[1] + 1]
        vanishing = np.linalg.qr(inner[chosen], mode="complete")[0][:, -1]
        signs = np.where(vanishing * (vanishing @ offsets[chosen]) < 0, -1.0, 1.0)
        if not vanishing @ offsets[chosen]:
            signs = np.where(vanishing < 0, -1.0, 1.0)
        cost = np.zeros(rows.shape[1] + 1)
        cost[-1] = 1
        if reward is not None:
            chosen, signs, cost[-2] = np.append(chosen, -1), np.append(signs, 1), -reward
        for _ in range(1 + extra):
            basis = np.column_stack((signs[:, None] * rows[chosen], -np.ones(len(chosen))))
            edges = -np.linalg.inv(basis)
            edges = np.vstack((edges, cost @ edges))
            point = edges @ (signs * offsets[chosen])
            if edges[-1, -1] >= 0:
                break
            signs[-1] *= -1
        root = Exchange(rows, offsets, point[None], edges[None])
        return root.settled(40 * len(point) + 100, 1e-7)

    @property
    def fixed(self) -> int:
        return self.points.shape[1] - self.edges.shape[1]

    @property
    def objectives(self) -> np.ndarray:
        return self.points[:, -1]

    @property
    def centres(self) -> np.ndarray:
        """Where each node would have the next variable."""
        return self.points[:, self.fixed]

    def take(self, nodes: np.ndarray) -> "Exchange":
        return replace(self, points=self.points[nodes], edges=self.edges[nodes])

    def estimate(self, parents: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A lower bound on the objective of each parent with its next variable at a value."""
        moves, duals = self.edges[:, 0], self.edges[:, -1]
        up, down = (_ratios(duals, sign * moves).min(axis=1)[parents] for sign in (-1, 1))
        distance = values - self.centres[parents]
        slope = np.minimum(np.where(distance > 0, up, down), 1e100)
        return self.objectives[parents] + slope * np.abs(distance)

    def branch(self, parents: np.ndarray, values: np.ndarray, ceiling: float) -> "Exchange":
        """Those children, solved closely enough to rank them unless they pass `ceiling`."""
        size = max(16, _BATCH // (self.edges[0].size + len(self.rows)))
        parts = [
            self._children(parents[k : k + size], values[k : k + size], ceiling)
            for k in range(0, len(parents), size)
        ]
        return replace(
            self,
            points=np.concatenate([part.points for part in parts]),
            edges=np.concatenate([part.edges for part in parts]),
        )

    def _children(self, parents: np.ndarray, values: np.ndarray, ceiling: float) -> "Exchange":
        points, edges = self.points[parents], self.edges[parents]
        distance = points[:, self.fixed] - values
        row = np.where(distance < 0, -1.0, 1.0)[:, None] * edges[:, 0]
        slots = _pivot(points, edges, row, np.abs(distance))
        points[:, self.fixed] = values
        # An equality never leaves the basis, so its column goes with the variable's row.
        nodes = np.arange(len(points))
        edges[nodes, :, slots] = edges[nodes, :, -1]
        children = replace(self, points=points, edges=np.ascontiguousarray(edges[:, 1:, :-1]))
        return children.settled(edges.shape[1] + 4, 0.01, ceiling)

    def settled(self, pivots: int, slack: float, ceiling: float = np.inf) -> "Exchange":
        """Pivots in place until no row is over its node's peak by a share of `slack`."""
        fixed, live = self.fixed, np.arange(len(self.points))
        points, edges = self.points, self.edges
        for _ in range(pivots):
            errors = points[:, :-2] @ self.rows.T
            errors += self.offsets
            worst = np.abs(errors).argmax(axis=1)
            error = errors[np.arange(len(worst)), worst]
            excess = np.abs(error) - points[:, -2]
            busy = (excess > slack * np.abs(error)) & (points[:, -1] <= ceiling)
            if not busy.any():
                break
            if 4 * np.count_nonzero(busy) <= 3 * len(busy):
                self.points[live], self.edges[live] = points, edges
                live, points, edges = live[busy], points[busy], edges[busy]
                worst, error, excess = worst[busy], error[busy], excess[busy]
            entering = np.sign(error)[:, None] * self.rows[worst, fixed:]
            row = (entering[:, None] @ edges[:, :-2])[:, 0] - edges[:, -2]
            _pivot(points, edges, row, np.maximum(excess, 0))
        self.points[live], self.edges[live] = points, edges
        return self


def _ratios(duals: np.ndarray, row: np.ndarray) -> np.ndarray:
    """What a unit fall of `row` costs along each edge. Among free edges the steepest wins."""
    usable = row < -_PIVOT * np.abs(row).max(axis=1, keepdims=True)
    ratios = np.full(row.shape, np.inf)
    return np.divide(np.maximum(duals, 0) + 1e-11, -row, out=ratios, where=usable)


def _pivot(
    points: np.ndarray, edges: np.ndarray, row: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """Lowers a row by `excess` along the cheapest edge, whose slot in the basis it then takes."""
    nodes = np.arange(len(points))
    slots = _ratios(edges[:, -1], row).argmin(axis=1)
    steepness = row[nodes, slots]
    edge = edges[nodes, :, slots] / np.where(steepness < 0, -steepness, np.inf)[:, None]
    points[:, -edge.shape[1] :] += edge * excess[:, None]
    edges += np.einsum("ni,nj->nij", edge, row)
    edges[nodes, :, slots] = edge
    return slots
