"""What one more coefficient adds to a multiplier block, quickly enough for a search."""

from typing import NamedTuple

from ..shiftadd.csd import odd, weight

# A block with more fundamentals than this is taken to make any other with one adder.
_RICH = 48
_CACHED = 200_000


class Block(NamedTuple):
    """The fundamentals in use, those of them that need non-output ones, and all the adders."""

    made: frozenset[int] = frozenset({1})
    far: frozenset[int] = frozenset()
    adders: int = 0


class Pricer:
    """Grows blocks of fundamentals up to about `largest`."""

    def __init__(self, largest: int) -> None:
        self._bound = 2 * largest
        self._pairs: dict[tuple[int, int], frozenset[int]] = {}

    def grown(self, block: Block, c: int) -> Block:
        if not c or (f := odd(c)) in block.made:
            return block
        made, far, adders = block.made | {f}, block.far, block.adders + 1
        if len(made) > _RICH:
            return Block(made, far, adders)
        if not self._reaches(block.made, f):
            return Block(made, far | {f}, adders + _non_output(f))
        for g in sorted(block.far):
            others = block.made - {g}
            if not (made - {g}).isdisjoint(self._pair(g, f)) and self._reaches(others, f):
                far, adders = far - {g}, adders - _non_output(g)
        return Block(made, far, adders)

    def _reaches(self, made: frozenset[int], f: int) -> bool:
        return any(not made.isdisjoint(self._pair(f, g)) for g in made)

    def _pair(self, f: int, g: int) -> frozenset[int]:
        """The fundamentals that make `f` with `g` in one adder."""
        if (found := self._pairs.get((f, g))) is None:
            if len(self._pairs) > _CACHED:
                self._pairs.clear()
            values = [odd(f + g), odd(f - g)]
            for a, b in ((f, g), (g, f)):
                while (a := 2 * a) <= self._bound:
                    values += (a + b, abs(a - b))
            found = self._pairs[f, g] = frozenset(values)
        return found


def _non_output(f: int) -> int:
    """A guess at the non-output fundamentals that `f` needs if no pair at hand makes it."""
    return max(1, (weight(f) - 1) // 2)
