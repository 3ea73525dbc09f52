"""How the generalized polyphase structure groups the taps of a filter."""

from dataclasses import dataclass

import numpy as np

MAX_BRANCHES = 32


@dataclass(frozen=True, eq=False)
class TapGroups:
    """Groups of taps, `branches` apart, that the filter's symmetry maps onto each other.

    A transform of each group gives one tap of every constituent filter, and those are then
    symmetric or antisymmetric too. Taps outside the groups are applied as they are.
    """

    taps: int
    starts: np.ndarray
    offsets: np.ndarray

    @staticmethod
    def of(taps: int, branches: int, *, apart: bool = False) -> "TapGroups":
        """The grouping that holds the most taps.

        With `apart`, the phase of the centre tap is left out, as in section 3.3.3 of Wu's
        thesis. An odd length needs that when `branches` is even, and an Mth-band filter does to
        keep its zeros.
        """
        whole = np.arange(branches)
        shapes = [whole]
        if taps % 2 and (apart or branches % 2 == 0):
            shapes = [whole[:-1], *([np.delete(whole, branches // 2)] * (branches % 2))]
        found = [TapGroups(taps, whole[:0], shapes[0])]
        for offsets in shapes:
            for first in range(branches):
                count, left = divmod(taps - 2 * first - 1 - offsets[-1], branches)
                starts = first + branches * np.arange(count + 1)
                phases = (first + offsets - taps // 2) % branches
                if left == 0 and (len(offsets) == branches or phases.all()):
                    found.append(TapGroups(taps, starts, offsets))
        return max(found, key=lambda groups: groups.places.size)

    @property
    def places(self) -> np.ndarray:
        """A row of tap indices for each group."""
        return self.starts[:, None] + self.offsets

    @property
    def rest(self) -> np.ndarray:
        return np.setdiff1d(np.arange(self.taps), self.places)
