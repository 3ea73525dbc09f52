"""Products whose coefficient follows a table: sums of rows, each chosen anew at every beat.

A row is zero, a multiple of the input, or a multiple with its bits inverted. Inverting gives one
less than negating, and a table of corrections makes that good for all the rows at once.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product, zip_longest
from typing import NamedTuple

from amaranth import Cat, Const, Value

from ...models.core.integers import Interval
from ...models.core.stages import Tap
from ...models.core.stages.tables import TableLifts, TablePermute
from ...models.shiftadd import csd_digits, solve
from ...models.shiftadd.csd import zeros
from ..streams.segment import select
from .dispatch import Style, lower
from .graph import Graph, Word
from .linear import lower_sums

PartialProduct = tuple[int, ...]
"""The multiple of the input at each beat of the period."""


class _Choice(NamedTuple):
    operand: int
    inverted: bool


@lower.register
def _permute(stage: TablePermute, lanes: list[Word], graph: Graph, style: Style) -> list[Word]:
    results = []
    for lane, interval in enumerate(stage.ranges([x.form.range for x in lanes])):
        choices = [_Choice(source, sign < 0) for source, sign, _ in stage.choices(lane)]
        corrections = _table([int(choice.inverted) for choice in choices], graph)
        total = graph.add(_choose(lanes, choices, graph), corrections)
        results.append(_within(total, interval, graph))
    return results


@lower.register
def _lifts(stage: TableLifts, lanes: list[Word], graph: Graph, style: Style) -> list[Word]:
    lifted, ranges = list(lanes), [x.form.range for x in lanes]
    for step, interval in zip(stage.steps, stage.step_ranges(ranges), strict=True):
        # Taking away a rounded number is adding its negative, with halves rounded down.
        table = [-c if stage.subtract else c for c in step.coefficients]
        offset = ((1 << stage.shift) - stage.subtract) // 2
        base, source = lifted[step.target] << stage.shift, lifted[step.source]
        total = _multiply_add(source, table, base, offset, graph, style)
        lifted[step.target] = _within(total, interval, graph, stage.shift)
    # A later stage may rely on these ranges bounding the beat's length.
    return [_within(x, r, graph) for x, r in zip(lifted, stage.ranges(ranges), strict=True)]


def _within(x: Word, interval: Interval, graph: Graph, drop: int = 0) -> Word:
    """`x >> drop`, which is known to lie in `interval`."""
    return graph.slice(graph.positive(x), drop, graph.sources.new(interval))


def _table(table: Sequence[int], graph: Graph) -> Word:
    if not any(table):
        return graph.zero
    shift = _common_shift(table)
    return graph.pattern([entry >> shift for entry in table]) << shift


def _common_shift(values: Sequence[int]) -> int:
    return min(zeros(value) for value in values if value)


def _choose(words: Sequence[Word], choices: Sequence[_Choice], graph: Graph) -> Word:
    """The word that each beat's choice names. The operand -1 is zero."""
    words = [*words, graph.zero]
    options = sorted(set(choices))
    if options == [(options[0].operand, False)]:
        return words[options[0].operand]
    spans = [(words[operand].form.range, inverted) for operand, inverted in options]
    interval = Interval.hull(Interval(~r.high, ~r.low) if flip else r for r, flip in spans)
    control = graph.pattern([options.index(choice) for choice in choices])
    return graph.logic(
        partial(_multiplex, tuple(option.inverted for option in options)),
        [control, *(words[option.operand] for option in options)],
        graph.sources.new(interval),
        interval.bits * _luts(options),
    )


def _multiplex(inverted: tuple[bool, ...], control: Value, *words: Value) -> Value:
    signed = [x if x.shape().signed else Cat(x, Const(0)).as_signed() for x in words]
    return select(control, [~x if flip else x for x, flip in zip(signed, inverted, strict=True)])


def _luts(options: Sequence[_Choice]) -> int:
    """For each bit of a multiplexer, in look-up tables of four inputs."""
    words = len({option.operand for option in options} - {-1})
    return 1 if words + (len(options) - 1).bit_length() <= 4 else max(2, words - words // 4)


def _multiply_add(
    x: Word, table: Sequence[int], base: Word, offset: int, graph: Graph, style: Style
) -> Word:
    """`table[beat] * x + base + offset`."""
    if x.is_zero or not any(table):
        return base
    rows = min(_splits(table), key=_cost)
    multiples = _multiples(rows)
    words = lower_sums([[Tap(0, c)] for c in multiples], [x], graph, style)
    terms, corrections = [], [offset] * len(table)
    for row in rows:
        shift = _common_shift(row)
        terms.append(
            _choose([w << -shift for w in words], _choices(row, multiples), graph) << shift
        )
        corrections = [k + ((c < 0) << shift) for k, c in zip(corrections, row, strict=True)]
    # The corrections mostly fit in the zeros below `base`, where adding them takes no logic.
    terms.append(graph.add(graph.positive(base), _table(corrections, graph)))
    while len(terms) > 1:
        sums = [graph.add(a, b) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms = sums + terms[2 * len(sums) :]
    return terms[0]


def _multiples(rows: Sequence[PartialProduct]) -> list[int]:
    return sorted({abs(c) for row in rows for c in row if c})


def _choices(row: PartialProduct, multiples: list[int]) -> list[_Choice]:
    return [_Choice(multiples.index(abs(c)) if c else -1, c < 0) for c in row]


def _cost(rows: Sequence[PartialProduct]) -> float:
    """Logic cells for each bit of the input, roughly. Whole products are wider than the input."""
    multiples = _multiples(rows)
    network = solve([[c] for c in multiples], effort=0)
    cells = sum(_luts(sorted(set(_choices(row, multiples)))) + 1 for row in rows)
    return len(network.adders) + network.depth + cells * (1.5 if network.adders else 1)


def _splits(table: Sequence[int]) -> Iterator[list[PartialProduct]]:
    """Ways to write the table as a sum of rows, the least significant first."""
    yield [tuple(table)]
    for sign, turn in product((1, -1), range(max(map(abs, table)).bit_length() + 1)):
        yield _radix_four(table, sign, 1 << turn)
    # With few different coefficients, each row holds one canonical signed digit of each.
    terms = ([sign << shift for shift, sign in csd_digits(c)] for c in table)
    yield list(zip_longest(*terms, fillvalue=0))


def _radix_four(table: Sequence[int], sign: int, turn: int) -> list[PartialProduct]:
    """Rows of the digits -1, 0, 1 and 2 times `sign`, which take one look-up table a bit.

    From the weight `turn` upwards the digits have the other sign, which centres their range.
    """
    rows, rest = [], list(table)
    while any(rest):
        weight = 1 << _common_shift(rest)
        unit = weight * (sign if weight < turn else -sign)
        rows.append(tuple(((c // unit + 1) % 4 - 1) * unit for c in rest))
        rest = [c - digit for c, digit in zip(rest, rows[-1], strict=True)]
    return rows
