"""Lays out the signal flow graph of lifting steps and butterflies, with a line for each lane.

The graph is cut into strips that wrap like words, so it needs no scrolling and prints whole.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Any

from ..core.cascade import Cascade
from ..core.stages import Delay, Lift, Matrix, Permute, Requantize, Stage, Tap
from ..core.stages.strips import Stagger
from .text import MINUS, TIMES

_MOST_LANES, _MOST_STRIPS = 32, 16
_STRIP, _LETTER = 278, 5.8


@dataclass(frozen=True)
class Branch:
    """A stage, or its part on one lane. It takes up the lanes from the least to the greatest."""

    stage: Stage
    lanes: tuple[int, ...]
    label: str

    @property
    def span(self) -> range:
        return range(min(self.lanes), max(self.lanes) + 1)

    @property
    def width(self) -> int:
        return 56 if isinstance(self.stage, Permute) else 17 + round(_LETTER * len(self.label))


def flow_graph(cascade: Cascade) -> dict[str, Any] | None:
    """The run of stages on one set of lanes that has the most steps, if it has several.

    A strip is a list of columns, and a column is its width and its branches.
    """
    places = zip(cascade.stages, cascade.lanes, cascade.lanes[1:], strict=False)
    runs = [
        (lanes, [stage for stage, _, _ in run])
        for (lanes, after), run in groupby(places, lambda place: place[1:])
        if lanes == after and lanes <= _MOST_LANES
    ]
    lanes, stages = max(runs, key=lambda run: _steps(run[1]), default=(0, []))
    if _steps(stages) < 2:
        return None
    strips: list[list[tuple[int, list[Branch]]]] = []
    # Only steps are packed together; a delay or a scaling keeps a column to itself.
    for _, group in groupby(stages, lambda stage: isinstance(stage, Lift | Matrix)):
        for column in _columns([x for stage in group for x in _branches(stage, lanes)], lanes):
            width = max(branch.width for branch in column)
            if not strips or width + sum(taken for taken, _ in strips[-1]) > _STRIP:
                strips.append([])
            strips[-1].append((width, column))
    strips = strips[:_MOST_STRIPS]
    drawn = [branch.stage for strip in strips for _, column in strip for branch in column]
    steps = _steps(drawn), _steps(cascade.stages)
    tags = {stage.tag for stage in drawn}
    return {"lanes": lanes, "strips": strips, "width": _STRIP, "steps": steps, "tags": tags}


def _steps(stages: Iterable[Stage]) -> int:
    return sum(isinstance(s, Lift) or (isinstance(s, Matrix) and bool(s.lanes)) for s in stages)


def _branches(stage: Stage, lanes: int) -> list[Branch]:
    match stage:
        case Lift(taps=taps):
            label = ", ".join(_factor(stage, tap) for tap in taps[:2]) + ", …" * (len(taps) > 2)
            return [Branch(stage, (stage.target, *(tap.lane for tap in taps)), label)]
        case Matrix(rows=rows):
            signs = len(rows) == 2 and {abs(c) for row in rows for c in row} == {1}
            label = "±" if signs else f"{len(rows)}{TIMES}{len(rows)}"
            label = f"{TIMES}{rows[0][0]}".replace("-", MINUS) if len(rows) == 1 else label
            return [Branch(stage, stage.lanes or tuple(range(lanes)), label)]
        case Delay(beats=beats):
            return [Branch(stage, (k,), _z(delay)) for k, delay in enumerate(beats) if delay]
        case Stagger(late=late):
            return [Branch(stage, (k,), _z(1)) for k in late]
        case Requantize(shift=shift):
            label = f"≫{shift}" if shift > 0 else f"≪{-shift}" if shift else "limit"
            return [Branch(stage, (k,), label) for k in stage.chosen(lanes)]
    return [Branch(stage, tuple(range(lanes)), "" if isinstance(stage, Permute) else stage.tag)]


def _factor(stage: Lift, tap: Tap) -> str:
    value = Fraction(-tap.coefficient if stage.subtract else tap.coefficient, 1 << stage.shift)
    return f"{value}{_z(tap.delay) if tap.delay else ''}".replace("-", MINUS)


def _z(delay: int) -> str:
    return "z⁻" + str(delay).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _columns(branches: list[Branch], lanes: int) -> list[list[Branch]]:
    """Each branch in the first column that has room and follows the earlier ones on its lanes."""
    columns: list[list[Branch]] = []
    taken: list[set[int]] = []
    ready = [0] * lanes
    for branch in branches:
        k = max(ready[lane] for lane in branch.lanes)
        while k < len(columns) and taken[k].intersection(branch.span):
            k += 1
        if k == len(columns):
            columns.append([])
            taken.append(set())
        columns[k].append(branch)
        taken[k].update(branch.span)
        for lane in branch.lanes:
            ready[lane] = k + 1
    return columns
