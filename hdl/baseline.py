"""What a core's stages would cost in canonical signed digits, with no search for shared terms."""

from ..models.core.cascade import Cascade
from ..models.core.stages import Lift, Requantize, Stage, Tap
from ..models.core.stages.arithmetic import Linear
from ..models.core.stages.divide import Divide, reciprocal
from ..models.core.stages.tables import TableLifts
from ..models.core.stages.truncated import RoundedSums
from ..models.core.stages.unfolded import Copies
from ..models.shiftadd.csd import odd, weight
from .core import Core
from .folding.engine import Folded
from .pipelining.pipeline import Pipeline
from .segments import fitted


def csd_cost(core: Core, *, reuse: bool = False) -> int:
    """The adders of the same stages at full rate, if each product is the sum of its own digits.

    With `reuse`, a stage makes each odd multiple of a lane once, as a symmetric filter would.
    Negations are free here, though not in `Core.adders`, so the comparison never flatters.
    """
    cascade, word = fitted(core.datapath), core.datapath.input.range
    total = sum(s.adders for s in core._segments if not isinstance(s, Pipeline | Folded))
    for k, stage in enumerate(cascade.stages):
        lanes, copies = cascade.lanes[k], 1
        if isinstance(stage, Copies):
            lanes, copies = lanes // stage.count, stage.count
            stage = stage.stage
        if isinstance(stage, Divide):
            ranges = Cascade(cascade.inputs, cascade.stages[:k]).ranges([word] * cascade.inputs)
            pairs = zip(stage.divisors * copies, ranges, strict=True)
            total += sum(weight(reciprocal(d, dividends)[0]) for d, dividends in pairs if d > 1)
        else:
            total += copies * _adders(stage, lanes, reuse)
    return total


def _adders(stage: Stage, lanes: int, reuse: bool) -> int:
    match stage:
        case Linear():
            return _sums(stage.sums(), reuse)
        case Lift():
            taps = [tap for tap in stage.taps if tap.coefficient]
            return _sums([taps], reuse) + bool(taps)
        case TableLifts():
            # A row of multiplexers and an adder for each digit of the table's longest entry.
            return sum(max(map(weight, step.coefficients)) for step in stage.steps)
        case RoundedSums():
            return sum(len(row) - (not stage.shift) for row in stage.rows if row)
        case Requantize() if stage.shift > 0 and stage.rounding != "floor":
            return len(stage.chosen(lanes))
    return 0


def _sums(rows: list[list[Tap]], reuse: bool) -> int:
    products = [(tap.lane, odd(tap.coefficient)) for row in rows for tap in row if tap.coefficient]
    making = sum(weight(factor) - 1 for _, factor in (set(products) if reuse else products))
    return making + sum(len(row) - 1 for row in rows if row)
