"""Division by a constant, as a product with its reciprocal."""

from ...models.core.stages import Tap
from ...models.core.stages.divide import Divide, reciprocal
from .dispatch import Style, lower
from .graph import Graph, Word
from .linear import lower_sums
from .rounding import add_rounded


@lower.register
def _divide(stage: Divide, lanes: list[Word], graph: Graph, style: Style) -> list[Word]:
    quotients = []
    for x, divisor in zip(lanes, stage.divisors, strict=True):
        factor, shift = reciprocal(divisor, x.form.range)
        (product,) = lower_sums([[Tap(0, factor)] if factor else []], [x], graph, style)
        quotients.append(add_rounded(graph.zero, product, shift, "half_up", graph))
    return quotients
