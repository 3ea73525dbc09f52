"""Lays out a core's adder graph: a column for each level, and a box for each adder."""

from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

from .outline import Edge, Operator
from .text import MINUS

_LINE, _LETTER, _GAP, _SPACE = 14, 6.4, 38, 12
_MOST_OPERANDS = 3


@dataclass
class AdderBox:
    """An operator's text and place. `wires` are the boxes that feed it, by the line they feed."""

    operator: Operator
    name: str
    lines: list[str]
    wires: dict[int, "AdderBox"]
    x: int = 0
    y: int = 0
    width: int = 0

    @property
    def bottom(self) -> int:
        return self.y + 20 + (_LINE * len(self.lines) + 2) * bool(self.lines)


def adder_boxes(operators: tuple[Operator, ...]) -> list[AdderBox]:
    """Each box as near to level with its operands as there is room."""
    # An input feeds nearly everything, so once it has a wire, its name must do further on.
    joined = {x.node for first in operators if first.depth == 1 for x in first.operands}
    boxes: dict[int | None, AdderBox] = {}
    for operator in operators:
        operands = operator.operands[:_MOST_OPERANDS]
        name = operator.name.replace("-", MINUS)
        name += f" → y{operator.outputs[0]}" if operator.outputs and operator.depth else ""
        lines = [_term(x, operator.adder) for x in operands]
        lines += ["…"] * (operands != operator.operands) + ["+ rounding"] * operator.rounds
        wired = boxes.keys() - (joined if operator.depth > 1 else set())
        wires = {k: boxes[x.node] for k, x in enumerate(operands) if x.node in wired}
        boxes[operator.node] = AdderBox(operator, name, lines, wires)

    def level(box: AdderBox) -> float:
        return fmean([source.y for source in box.wires.values()] or [0])

    ordered = sorted(_depth_first(boxes), key=lambda box: box.operator.depth)
    columns = [list(column) for _, column in groupby(ordered, lambda box: box.operator.depth)]
    heights = [sum(box.bottom - box.y + _SPACE for box in column) for column in columns]
    x = 1
    for depth, (column, height) in enumerate(zip(columns, heights, strict=True)):
        texts = [t for box in column for t in (f"{box.name}  {box.operator.bits}b", *box.lines)]
        width, y, spare = round(max(map(len, texts)) * _LETTER) + 14, 1, max(heights) - height
        even = spare // (len(column) + 1)
        for box in sorted(column, key=level) if depth > 1 else column:
            skip = min(max(round(level(box)) - y, 0), spare) if depth > 1 else even
            box.x, box.y, box.width = x, y + skip, width
            y, spare = box.bottom + _SPACE, spare - skip
        x += width + _GAP
    return list(boxes.values())


def _depth_first(boxes: dict[int | None, AdderBox]) -> list[AdderBox]:
    """From the deepest, which keeps the operands of an adder side by side."""
    order: dict[int, AdderBox] = {}
    waiting = sorted(boxes.values(), key=lambda box: (box.operator.depth, -box.operator.node))
    while waiting:
        if (box := waiting.pop()).operator.node not in order:
            order[box.operator.node] = box
            waiting += reversed(box.wires.values())
    return list(order.values())


def _term(x: Edge, signed: bool) -> str:
    name = f"({x.name.replace('-', MINUS)})" if x.name.startswith("-") else x.name
    name += f"[n{MINUS}{x.delay}]" * bool(x.delay)
    name += f" ≫{x.drop}" * bool(x.drop) + f" ≪{x.shift}" * bool(x.shift)
    return f"{MINUS if x.negative else '+'} {name}" if signed else name
