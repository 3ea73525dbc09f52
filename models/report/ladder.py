"""Lifting steps and butterflies as rungs between the lanes that they join.

The ladder is cut into tiles that wrap like words, so it needs no scrolling and prints whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

from markupsafe import Markup

from ..core.cascade import Cascade
from ..core.stages import Delay, Lift, Matrix, Permute, Requantize, Stage, Tap
from ..core.stages.strips import Stagger
from .chart import figure
from .markup import MINUS, TIMES, counted, join, tag

_MOST_LANES = 32
_MOST_TILES = 16
_TILE, _MARGIN, _PITCH, _LETTER = 296, 18, 26, 5.8


@dataclass(frozen=True)
class _Rung:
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


def ladder(cascade: Cascade) -> Markup | None:
    """The run of stages on one set of lanes that has the most steps, if it has several."""
    places = zip(cascade.stages, cascade.lanes, cascade.lanes[1:], strict=False)
    runs = [
        (lanes, [stage for stage, _, _ in run])
        for (lanes, after), run in groupby(places, lambda place: place[1:])
        if lanes == after and lanes <= _MOST_LANES
    ]
    lanes, stages = max(runs, key=lambda run: _steps(run[1]), default=(0, []))
    if _steps(stages) < 2:
        return None
    # Only steps are packed together; a delay or a scaling keeps a column to itself.
    groups = (
        [rung for stage in group for rung in _rungs(stage, lanes)]
        for _, group in groupby(stages, lambda stage: isinstance(stage, Lift | Matrix))
    )
    tiles = _tiles([column for rungs in groups for column in _columns(rungs, lanes)])
    drawn = [rung.stage for tile in tiles[:_MOST_TILES] for column in tile for rung in column]
    notes = ["Read it like text. The lanes run on from one strip to the next."]
    if any(isinstance(stage, Lift) for stage in drawn):
        notes.append("An arrow adds its lane times the fraction, rounded, to the lane at its head.")
    if any(isinstance(stage, Matrix) for stage in drawn):
        notes.append("A bar is a matrix on the marked lanes; ± is a sum and a difference.")
    if _steps(drawn) < (total := _steps(list(cascade.stages))):
        notes.append(f"This is a part: {_steps(drawn)} of the {counted(total, 'step')}.")
    body = tag("div.ladder", (_draw(tile, lanes) for tile in tiles[:_MOST_TILES]))
    return figure("Steps", body, note=" ".join(notes))


def _steps(stages: list[Stage]) -> int:
    return sum(isinstance(s, Lift) or (isinstance(s, Matrix) and bool(s.lanes)) for s in stages)


def _rungs(stage: Stage, lanes: int) -> list[_Rung]:
    match stage:
        case Lift(taps=taps):
            label = ", ".join(_factor(stage, tap) for tap in taps[:2]) + ", …" * (len(taps) > 2)
            return [_Rung(stage, (stage.target, *(tap.lane for tap in taps)), label)]
        case Matrix(rows=rows):
            signs = len(rows) == 2 and {abs(c) for row in rows for c in row} == {1}
            label = "±" if signs else f"{len(rows)}{TIMES}{len(rows)}"
            label = f"{TIMES}{rows[0][0]}".replace("-", MINUS) if len(rows) == 1 else label
            return [_Rung(stage, stage.lanes or tuple(range(lanes)), label)]
        case Delay(beats=beats):
            return [_Rung(stage, (k,), _z(delay)) for k, delay in enumerate(beats) if delay]
        case Stagger(late=late):
            return [_Rung(stage, (k,), _z(1)) for k in late]
        case Requantize(shift=shift):
            label = f"≫{shift}" if shift > 0 else f"≪{-shift}" if shift else "limit"
            return [_Rung(stage, (k,), label) for k in stage.chosen(lanes)]
    return [_Rung(stage, tuple(range(lanes)), "" if isinstance(stage, Permute) else stage.tag)]


def _factor(stage: Lift, tap: Tap) -> str:
    value = Fraction(-tap.coefficient if stage.subtract else tap.coefficient, 1 << stage.shift)
    return f"{value}{_z(tap.delay) if tap.delay else ''}".replace("-", MINUS)


def _z(delay: int) -> str:
    return "z⁻" + str(delay).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _columns(rungs: list[_Rung], lanes: int) -> list[list[_Rung]]:
    """Each rung in the first column that has room and follows the earlier rungs on its lanes."""
    columns: list[list[_Rung]] = []
    taken: list[set[int]] = []
    ready = [0] * lanes
    for rung in rungs:
        k = max(ready[lane] for lane in rung.lanes)
        while k < len(columns) and taken[k].intersection(rung.span):
            k += 1
        if k == len(columns):
            columns.append([])
            taken.append(set())
        columns[k].append(rung)
        taken[k].update(rung.span)
        for lane in rung.lanes:
            ready[lane] = k + 1
    return columns


def _width(column: list[_Rung]) -> int:
    return max(rung.width for rung in column)


def _tiles(columns: list[list[_Rung]]) -> list[list[list[_Rung]]]:
    tiles: list[list[list[_Rung]]] = [[]]
    for column in columns:
        if tiles[-1] and _MARGIN + sum(map(_width, [*tiles[-1], column])) > _TILE:
            tiles.append([])
        tiles[-1].append(column)
    return tiles


def _y(lane: int) -> int:
    return _PITCH * lane + _PITCH // 2


def _draw(tile: list[list[_Rung]], lanes: int) -> Markup:
    needed = _MARGIN + sum(map(_width, tile))
    width, height = max(_TILE, needed), _PITCH * lanes
    gap = min((width - needed) // len(tile), 16)
    x, start, rails, shapes = _MARGIN, _MARGIN - 2, [], []
    for column in tile:
        for rung in column:
            shapes.append(join(_rung(rung, x)))
            if isinstance(rung.stage, Permute):
                rails.append((start, x))
                start = x + rung.width
        x += _width(column) + gap
    rails.append((start, width))
    lines = "".join(f"M{a} {_y(k)}H{b}" for a, b in rails for k in range(lanes))
    numbers = [tag("text.lane", k, x=13, y=_y(k) + 3, text_anchor="end") for k in range(lanes)]
    size = f"width:{width}px;aspect-ratio:{width}/{height}"
    box = f"0 0 {width} {height}"
    return tag("svg", tag("path.rail", d=lines), numbers, shapes, viewBox=box, style=size)


def _rung(rung: _Rung, left: int) -> Iterator[Markup]:
    stage, x, top, bottom = rung.stage, left + 7, _y(rung.span[0]), _y(rung.span[-1])
    if isinstance(stage, Permute):
        for lane, source in enumerate(stage.order):
            a, b = _y(source), _y(lane)
            yield tag("path.rail", d=f"M{left} {a}c24 0 20 {b - a} 44 {b - a}h12")
            if lane in stage.negate:
                yield tag("text", f"{MINUS}1", x=left + 42, y=b - 3)
    elif isinstance(stage, Lift):
        target, *sources = map(_y, rung.lanes)
        yield tag("path.step", d=f"M{x} {top}V{bottom}")
        yield from (tag("circle.dot", cx=x, cy=y, r=2.5) for y in sources)
        way = 1 if target == top else -1
        yield tag("path.dot", d=f"M{x} {target}l-4 {9 * way}h8z")
        yield tag("text", rung.label, x=x + 6, y=target + way * _PITCH // 2 + 4)
    elif isinstance(stage, Matrix) and len(rung.lanes) > 1:
        yield tag("path.step", d=f"M{x} {top}V{bottom}")
        for lane in rung.lanes:
            yield tag("rect.dot", x=x - 3.5, y=_y(lane) - 3.5, width=7, height=7)
        yield tag("text", rung.label, x=x + 5, y=top + _PITCH // 2 + 4)
    else:
        width, middle = rung.width - 6, (top + bottom) // 2
        yield tag("rect.box", x=left + 2, y=top - 9, width=width, height=bottom - top + 18, rx=3)
        yield tag(
            "text.ink", rung.label, x=left + 2 + width / 2, y=middle + 4, text_anchor="middle"
        )
