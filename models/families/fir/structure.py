"""The choice between the direct polyphase structure and the generalized one."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Literal

from ...core.cascade import Cascade
from ...core.stages import Stage
from ...core.stages.arithmetic import Linear
from ...runtime.errors import InputError
from ...runtime.progress import track
from ...shiftadd import csd_adders, solve
from .gp_structure import generalized
from .polyphase import FilterMatrix, polyphase
from .tap_groups import MAX_BRANCHES

Structure = Literal["auto", "direct", "gp"]
# Longer filters are not compared.
MAX_COMPARED_TAPS = 1024
# Filters with no more signed digits than this are priced by the solver's everyday effort.
_CAREFUL_DIGITS = 160


@dataclass(frozen=True)
class Realization:
    cascade: Cascade
    metrics: dict[str, Any] = field(default_factory=dict)


def branch_counts(structure: str | None, branches: int | None, up: int, down: int) -> list[int]:
    """The numbers of branches that a GP structure may have. Refuses one that cannot be built."""
    common = math.gcd(up, down)
    rate = (up if up > common else down) // common
    if structure == "gp" and rate > MAX_BRANCHES:
        raise InputError(
            f"The GP structure needs a branch for each of the {rate} phases, and the limit is "
            f'{MAX_BRANCHES}. Use structure = "direct".'
        )
    if branches is None:
        return [2, 3, 4] if rate == 1 else [rate] * (rate <= MAX_BRANCHES)
    if branches % rate and structure == "gp":
        nearest = min(max(round(branches / rate), 1), MAX_BRANCHES // rate) * rate
        raise InputError(
            f"branches is {branches}, but must be a multiple of the {rate} phases. "
            f"The nearest value that works is {nearest}."
        )
    return [] if branches % rate else [branches]


def choose(
    kernel: FilterMatrix, up: int, down: int, structure: Structure | None, branches: int | None
) -> Realization:
    """The cascade of that structure, and what the others would cost. None is direct, unpriced."""
    counts = branch_counts(structure, branches, up, down)
    cascades = {"direct": polyphase(kernel, up, down)}
    taps = len(kernel[0][0])
    if structure is None or (taps > MAX_COMPARED_TAPS and structure != "gp"):
        return Realization(cascades["direct"], {"structure": "direct"} if structure else {})
    common = math.gcd(up, down)
    reduced = [[h[::common] for h in row] for row in kernel]
    # Two branches of an odd length are the two phases, which is the direct structure again.
    for count in counts[len(counts) > 1 and taps % 2 :]:
        cascades[f"gp{count}"] = generalized(reduced, up // common, down // common, count)
    effort = int(csd_adders([h for row in kernel for h in row]) <= _CAREFUL_DIGITS)
    adders = {
        name: _adders(cascades[name].stages, effort)
        for name in track(cascades, "Comparing structures")
    }
    allowed = [name for name in adders if structure == "auto" or name.startswith(structure)]
    best = min(allowed, key=adders.__getitem__)
    return Realization(cascades[best], {"structure": best, "structure_adders": adders})


def _adders(stages: tuple[Stage, ...], effort: int) -> int:
    """An estimate: the fewer of the adders with every filter transposed, and with none."""
    linear = [stage for stage in stages if isinstance(stage, Linear)]
    return min(
        sum(_stage_adders(stage, transposed, effort) for stage in linear)
        for transposed in (True, False)
    )


def _stage_adders(stage: Linear, transposed: bool, effort: int) -> int:
    rows: dict[tuple[int, int], dict[tuple[int, int], int]] = defaultdict(dict)
    for output, taps in enumerate(stage.sums()):
        for lane, c, delay in taps:
            rows[output, delay * transposed][lane, delay * (not transposed)] = c
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    matrix = [[row.get(column, 0) for column in columns] for row in rows.values()]
    return len(solve(matrix, effort=effort).adders) + len(rows) - len({o for o, _ in rows})
