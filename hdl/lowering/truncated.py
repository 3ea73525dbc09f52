"""A transposed tap chain in which each product's rounding is the carry into its adder."""

from ...models.core.stages.truncated import RoundedSums
from .dispatch import Style, lower
from .graph import Graph, Word
from .rounding import add_rounded


@lower.register
def _(stage: RoundedSums, lanes: list[Word], graph: Graph, style: Style) -> list[Word]:
    totals = []
    for row in stage.rows:
        total, age = graph.zero, 0
        for lane, sign, delay in sorted(row, key=lambda tap: -tap.delay):
            earlier = total if total.is_zero else total.delayed(age - delay)
            total = add_rounded(
                earlier, lanes[lane], stage.shift, "half_up", graph, subtract=sign < 0
            )
            age = delay
        totals.append(total.delayed(age))
    return totals
