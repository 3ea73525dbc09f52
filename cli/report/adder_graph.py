"""The drawing of a core's adder graph: a column for each level, and a box for each adder."""

from collections import defaultdict
from statistics import fmean

from markupsafe import Markup

from ...hdl.core import Core
from ...hdl.outline import Excerpt, Operand, Operator, excerpt
from ...models.report.chart import figure
from ...models.report.markup import MINUS, counted, tag

_DEPTH, _BREADTH, _SIZE = 6, 10, 28
_LINE, _LETTER, _GAP, _SPACE = 14, 6.4, 38, 12
_MOST_OPERANDS = 3


def adder_graph(core: Core) -> Markup | None:
    """The whole graph if it is small, and else a part that the caption names."""
    part = excerpt(core, depth=_DEPTH, breadth=_BREADTH, size=_SIZE)
    if part is None or not part.operators:
        return None
    columns, tops = _placed(part.operators)
    lefts, widths, right = {}, {}, 1
    for depth, column in sorted(columns.items()):
        widths[depth] = round(max(map(_letters, column)) * _LETTER) + 14
        lefts[depth], right = right, right + widths[depth] + _GAP
    by_node = {operator.node: operator for operator in part.operators}
    # An input feeds nearly everything, so once it has a line, its name must do further on.
    joined = {x.node for first in columns[1] for x in first.operands}
    edges, boxes = [], []
    for operator in part.operators:
        x, y = lefts[operator.depth], tops[operator.node]
        boxes.append(_box(operator, x, y, widths[operator.depth]))
        for k, operand in enumerate(operator.operands[:_MOST_OPERANDS]):
            source = by_node.get(-1 if operand.node is None else operand.node)
            if source and (operator.depth == 1 or source.node not in joined):
                start = lefts[source.depth] + widths[source.depth], tops[source.node] + 10
                end = x, y + _LINE * (k + 1) + 12
                edges.append(_edge(start, end, far=operator.depth - source.depth > 1))
    width = right - _GAP + 1
    height = max(tops[x.node] + _height(x) for x in part.operators) + 2
    picture = tag(
        "svg.graph",
        edges,
        boxes,
        viewBox=f"0 0 {width} {height}",
        style=f"width:{width}px;--least:{round(width * 0.8)}px",
        role="img",
        aria_label="Adder graph",
    )
    title = "Multiplier block" if part.block else "Adder graph"
    return figure(title, tag("div.wide", picture), note=_caption(part, core))


def _placed(operators: tuple[Operator, ...]) -> tuple[dict[int, list[Operator]], dict[int, int]]:
    """The columns, and each box's top: as near to level with its operands as there is room."""
    columns: dict[int, list[Operator]] = defaultdict(list)
    for operator in operators:
        columns[operator.depth].append(operator)
    full = {depth: sum(_height(x) + _SPACE for x in column) for depth, column in columns.items()}
    room = max(full.values())
    inner = {operator.node for operator in operators if operator.depth}
    order = _tree_order(operators)
    tops: dict[int, int] = {}

    def wish(operator: Operator) -> float:
        nodes = [x.node for x in operator.operands if x.node is not None]
        return fmean([tops[k] for k in ([k for k in nodes if k in inner] or nodes)] or [0])

    for depth, column in sorted(columns.items()):
        spare, y = room - full[depth], 1
        column.sort(key=wish if depth > 1 else lambda operator: order.index(operator.node))
        for operator in column:
            even = (room - full[depth]) // (len(column) + 1)
            skip = min(max(round(wish(operator)) - y, 0), spare) if depth > 1 else even
            tops[operator.node], spare = y + skip, spare - skip
            y += skip + _height(operator) + _SPACE
    return columns, tops


def _tree_order(operators: tuple[Operator, ...]) -> list[int]:
    """Depth first from the deepest, which keeps the operands of an adder side by side."""
    by_node = {operator.node: operator for operator in operators}
    order: list[int] = []
    waiting = [operator.node for operator in sorted(operators, key=lambda x: (x.depth, -x.node))]
    while waiting:
        if (node := waiting.pop()) not in order:
            order.append(node)
            waiting += [x.node for x in reversed(by_node[node].operands) if x.node is not None]
    return order


def _heading(operator: Operator) -> tuple[str, str]:
    name = operator.name.replace("-", MINUS)
    name += f" → y{operator.outputs[0]}" if operator.outputs and operator.depth else ""
    return name, f"{operator.bits}b"


def _lines(operator: Operator) -> list[str]:
    lines = [_term(x, operator.adder) for x in operator.operands[:_MOST_OPERANDS]]
    lines += ["…"] * (len(operator.operands) > _MOST_OPERANDS)
    return lines + ["+ rounding"] * operator.rounds


def _term(x: Operand, signed: bool) -> str:
    name = f"({x.name.replace('-', MINUS)})" if x.name.startswith("-") else x.name
    name += f"[n{MINUS}{x.delay}]" * bool(x.delay)
    name += f" ≫{x.drop}" * bool(x.drop) + f" ≪{x.shift}" * bool(x.shift)
    return f"{MINUS if x.negative else '+'} {name}" if signed else name


def _letters(operator: Operator) -> int:
    return max(len("  ".join(_heading(operator))), *map(len, _lines(operator)), 0)


def _height(operator: Operator) -> int:
    return 20 + (_LINE * len(_lines(operator)) + 2) * bool(operator.operands)


def _box(operator: Operator, x: int, y: int, width: int) -> Markup:
    name, bits = _heading(operator)
    kind = "box" if operator.adder else "logic" if operator.depth else "input"
    return tag(
        "g",
        tag(f"rect.{kind}", x=x, y=y, width=width, height=_height(operator), rx=4),
        tag("text.name", name, x=x + 6, y=y + 14),
        tag("text.bits", bits, x=x + width - 5, y=y + 14, text_anchor="end"),
        (
            tag("text", line, x=x + 6, y=y + _LINE * (k + 2) + 2)
            for k, line in enumerate(_lines(operator))
        ),
    )


def _edge(start: tuple[int, int], end: tuple[int, int], *, far: bool) -> Markup:
    (x, y), (to_x, to_y) = start, end
    bend = _GAP * 2 // 3
    path = f"M{x} {y}C{x + bend} {y} {to_x - bend} {to_y} {to_x} {to_y}"
    return tag("path.edge" + ".far" * far, d=path)


def _caption(part: Excerpt, core: Core) -> str:
    drawn, total = sum(x.adder for x in part.operators), counted(core.adders, "adder")
    if part.block:
        scope = (
            f"{part.among:,} of the core's {total} make the products, and "
            f"{'all' if drawn == part.among else f'{drawn} of them'} are drawn. "
            "The others sum and round."
        )
    elif drawn == core.adders:
        scope = f"The whole core: {total}."
    elif part.total == core.adders:
        scope = f"A part, from the inputs on: {drawn} of the core's {total}."
    else:
        scope = f"From the largest pipeline, on lanes of its own: {drawn} of the core's {total}."
    sentences = [scope, "Each blue box is one adder, with its width in bits; shifts are wiring."]
    if any(x.depth and not x.adder for x in part.operators):
        sentences.append("An amber box is a multiplexer or a limiter.")
    if any(x.depth and x.outputs for x in part.operators):
        sentences.append("An arrow names the output lane that is taken from a box.")
    if any(x.depth > 1 for x in part.operators):
        sentences.append("Past the first level, an input x is often only named.")
    return " ".join(sentences)
