"""The FFT and DCT with twiddles in lifting steps, which stay reversible despite rounding."""

import math
from dataclasses import replace
from itertools import count

from ...core.cascade import Cascade
from ...core.integers import Interval
from ...core.stages import Gather, Requantize, Scatter, Stage
from ...core.stages.frames import Butterflies, FrameStage, Reorder
from ...core.stages.tables import TableLifts
from ...runtime.progress import task
from .accuracy import TransformPair, TrueTransform
from .flow_graphs import FlowGraph, Twiddle, flow_graph
from .twiddles import Precision, twiddle_stages

# The share of the error that the coefficients may take; rounding has the rest.
_COEFFICIENT_SHARE = 0.85
# The errors allowed to one twiddle, as shares of the whole, from the cheapest to the nearest.
_TOLERANCES = (1.2, 1.0, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3, 0.0)


def lifted(target: TrueTransform, max_error: float, word: Interval) -> tuple[TransformPair, int]:
    """A streaming pair that meets `max_error` on impulses that fill `word`, and its guard bits.

    The coefficients are as short as can be, and then as cheap; the guard bits come last.
    """
    graph, budget = flow_graph(target), _COEFFICIENT_SHARE * max_error
    with task("Choosing twiddles") as advance:

        def meets(precision: Precision) -> bool:
            advance()
            return bool(_pair(target, graph, precision, 0).errors().max() <= budget)

        least = max(math.floor(-math.log2(max_error)) - 2, 1)
        shift = next(s for s in count(least) if meets(Precision(s)))
        precision = next(filter(meets, (Precision(shift, t * budget) for t in _TOLERANCES)))
    pairs = ((_pair(target, graph, precision, guard), guard) for guard in count())
    return next(found for found in pairs if found[0].errors(word).max() <= max_error)


def _pair(
    target: TrueTransform, graph: FlowGraph, precision: Precision, guard: int
) -> TransformPair:
    stages: list[Stage] = []
    for step in graph.steps:
        if isinstance(step, Twiddle):
            turned = any(isinstance(stage, TableLifts) for stage in stages)
            stages += twiddle_stages(step, precision, in_ball=turned)
        else:
            stages.append(step)
    # Nothing is rounded before the first lifting step, so the guard bits join there. The inverse
    # keeps what it has from there on, and rounds once.
    first = next(k for k, stage in enumerate(stages) if isinstance(stage, TableLifts))
    head, tail = stages[:first], stages[first:]
    inverse = [back for stage in reversed(tail) for back in _inverse(stage)]
    inverse += [
        b for s in reversed(head) for b in ((s,) if isinstance(s, Butterflies) else s.inverse())
    ]
    inverse.append(Requantize(guard + sum(isinstance(stage, Butterflies) for stage in head)))
    forward = Cascade(1 + target.complex_input, (*head, *[Requantize(-guard)] * bool(guard), *tail))
    gains = (math.sqrt(2) ** (graph.growth % 2),) * len(target.matrix)
    back = Cascade(forward.outputs, tuple(inverse))
    return TransformPair(target, forward, back, gains, guard + graph.growth // 2)


def _inverse(stage: Stage) -> tuple[Stage, ...]:
    """A real DFT makes its middle bin twice and drops one copy, which the inverse makes again."""
    if isinstance(stage, Reorder) and len(stage.order) < stage.frame:
        kept = stage.order
        order = (kept.index(k if k in kept else k - 1) for k in range(stage.frame))
        return (Reorder(len(kept), tuple(order)),)
    return stage.inverse()


def unrolled(pair: TransformPair) -> TransformPair:
    """The block form of a streaming pair."""
    outputs, inputs = pair.target.matrix.shape
    return replace(
        pair, forward=_unroll(pair.forward, inputs), inverse=_unroll(pair.inverse, outputs)
    )


def _unroll(stream: Cascade, inputs: int) -> Cascade:
    beats = inputs // stream.inputs
    stages: list[Stage] = []
    for stage, lanes in zip(stream.stages, stream.lanes, strict=False):
        if isinstance(stage, FrameStage):
            stages += stage.unrolled(beats, lanes)
        elif not isinstance(stage, Gather | Scatter):
            stages.append(stage)
        beats = int(beats * stage.rate)
    return Cascade(inputs, tuple(stages))
