"""What the page shows of a core beyond `report.json`, as plain data. `hdl.outline` makes it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Edge:
    """The operand `±((name >> drop) << shift)`, `delay` beats ago. A constant has no `node`."""

    node: int | None
    name: str
    negative: bool = False
    drop: int = 0
    shift: int = 0
    delay: int = 0


@dataclass(frozen=True)
class Operator:
    """An input, an adder or some logic. One that is a multiple of an input is named so: `13x`."""

    node: int
    name: str
    bits: int
    depth: int
    operands: tuple[Edge, ...] = ()
    adder: bool = False
    rounds: bool = False
    multiple: bool = False
    outputs: tuple[int, ...] = ()


@dataclass(frozen=True)
class Excerpt:
    """Operators, each with all that it needs. They are drawn from a set of `among` adders,
    which is the multiplier block if `block`, and else the whole graph of `total`."""

    operators: tuple[Operator, ...]
    among: int
    total: int
    block: bool


@dataclass(frozen=True)
class Outline:
    """One core.

    Attributes
    ----------
    segments : the name, input lanes, bits of the widest lane, adders and latency of each.
    ports : the name and width of each, and whether it is an input.
    csd_reused : the adders in canonical signed digits, if equal products are made once.
    """

    segments: list[tuple[str, int, int, int, int]]
    ports: list[tuple[str, int, bool]]
    excerpt: Excerpt | None
    csd_reused: int
