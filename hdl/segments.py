"""Fits a cascade to the ports and the clocks, and cuts it into stream components (segments)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import groupby

from ..models.core.cascade import Cascade
from ..models.core.datapath import Datapath
from ..models.core.formats import is_video
from ..models.core.integers import Interval
from ..models.core.stages import Gather, Queue, Requantize, Scatter, Stage
from ..models.core.stages.unfolded import Commutator
from ..models.cost.constraints import SAFETY, DesignConstraints
from ..models.runtime.errors import InputError
from ..models.wordlength.affine import AffineForm, Sources
from ..models.wordlength.pixel_rate import takes_several_pixels
from ..models.wordlength.unfolding import can_unfold, interleave, unfold, unfolded_beats
from .estimates import cost_of, period_of, rank, with_skid
from .folding.choice import Folding, choose, rounding_last
from .folding.engine import Folded
from .folding.scheduled import ScheduledEngine
from .folding.scheduling import Scheduling, schedule
from .lowering.dispatch import own_segment
from .pipelining.pipeline import Pipeline
from .pipelining.planner import plan
from .streams import (  # noqa: F401
    cic,
    commutator,
    frames,
    neighbors,
    palette,
    quincunx,
    rate,
    scaling,
    strips,
)
from .streams.coupling import BubbleSink, Resize, fifo
from .streams.segment import Segment
from .streams.shell import shell_period

# An aligner holds a beat in its skid buffer and one in each of its two registers.
_ALIGNER_BEATS = 3


def sections(datapath: Datapath) -> list[list[Segment]]:
    """The segments of each design in a chain, which gets the clocks that its own rate leaves it."""
    cascade, clocks, sources = fitted(datapath), datapath.clocks, Sources()
    ranges = datapath.input.lane_values
    forms = [sources.new(interval) for interval in ranges]
    constraints = DesignConstraints.of(datapath)
    found: list[list[Segment]] = []
    for section, fast in zip(
        cascade.sections(), fitted(datapath, fast=True).sections(), strict=True
    ):
        build = _Section(datapath, constraints, clocks, first=not found).segments
        segments = build(section, ranges)
        if fast != section:
            segments = min(segments, build(fast, ranges), key=partial(rank, constraints))
        if found:
            _word_by_word(found[-1], segments)
            segments = [
                *_coupling(found[-1], segments, datapath.channels, section.rate > 1, constraints),
                *segments,
            ]
        found.append(segments)
        clocks /= section.rate
        if len(cascade.sections()) > len(found):
            forms, ranges = _narrowed(forms, section.stages, segments[-1].output_ranges)
    return found


def segments_of(datapath: Datapath) -> list[Segment]:
    return [segment for section in sections(datapath) for segment in section]


def is_folded(segment: Segment) -> bool:
    return isinstance(segment, Folded | ScheduledEngine)


def _word_by_word(before: list[Segment], segments: list[Segment]) -> None:
    """An engine's words need not be joined into a beat that the next design only splits again."""
    last, first = before[-1], segments[0]
    if (
        any(isinstance(segment, ScheduledEngine) for segment in before)
        and isinstance(last, rate.Deserializer)
        and isinstance(first, commutator.BufferedCommutator)
        and first.stage == Commutator(len(last.output_ranges))
        and segments[1:]
    ):
        del before[-1], segments[0]


def _coupling(
    before: list[Segment],
    segments: list[Segment],
    channels: int,
    interpolates: bool,
    constraints: DesignConstraints,
) -> list[Segment]:
    """What lets two designs each be busy in its own time, if either is folded."""
    ranges, between = segments[0].input_ranges, []
    upstream, folded = (next(filter(is_folded, side), None) for side in (before, segments))
    # A decimator's channels come back to back, and may be stored more slowly than that. Those of
    # a folded filter come one by one, and a full-rate interpolator needs them back to back.
    if isinstance(folded, Folded):
        waits = folded.plan.write_clocks > 1
    else:
        waits = folded is not segments[0] if folded else bool(upstream and interpolates)
    if channels > 1 and waits:
        between = [fifo(Queue(channels + 1), ranges)]
    elif folded:
        between = [BubbleSink(ranges, ranges)]
        if constraints.misses(period_of([*before, *between, *segments], constraints.fabric)):
            between = [fifo(Queue(2), ranges)]
    joined = before[-1:]
    for segment in (*between, segments[0]):
        _append(joined, segment)
    return joined[1:-1]


@dataclass(frozen=True)
class _Section:
    """Builds one design of `datapath`, which may take `clocks` over an input beat."""

    datapath: Datapath
    constraints: DesignConstraints
    clocks: Fraction
    first: bool

    def segments(self, cascade: Cascade, ranges: list[Interval]) -> list[Segment]:
        """One pipeline for each run of arithmetic stages, and the other stages' own components.

        With clocks to spare, a folded filter takes the place of the linear stages if it is smaller,
        or a scheduled engine that of all the arithmetic.
        """
        choice = found = None
        # A scaler that enlarges takes whole lines at full rate, and leaves its clocks between them.
        bursts = is_video(self.datapath.input.framing) and self.datapath.clocks_per_beat == 1
        spare = self.clocks > max(cascade.rate, Fraction(1)) and not bursts
        if spare and all(map(can_unfold, cascade.stages)):
            linear = _without_rescaling(cascade) if self.datapath.truncation_error else cascade
            budget = linear, ranges, self.clocks, self.datapath.channels, self.constraints
            choice = choose(*budget)
            found = schedule(*budget, choice.total if choice else math.inf)
        ways = [self._scheduled(found, ranges)] if found else []

        def may_win(least_cells: int) -> bool:
            """Pipelining takes long, and is spared for what cannot be the smallest."""
            return all(least_cells <= cost_of(x).total or any(self._price(x)[:2]) for x in ways)

        if choice and may_win(choice.plan.cost.total + choice.least_other_cells):
            ways.insert(0, self._folded(choice, ranges))
        if all(may_win(x.least_full_rate_cells) for x in (choice, found) if x):
            ways.insert(0, self._full_rate(cascade, ranges))
        return min(ways, key=self._price)

    def _price(self, segments: list[Segment]) -> tuple[bool, bool, float]:
        """Folded or not, a design should fit, then keep the clock, and then be small."""
        constraints, cost = self.constraints, with_skid(segments)
        misses = constraints.misses(period_of(segments, constraints.fabric) / (1 + SAFETY))
        return not constraints.fits(cost), misses, constraints.fabric.area(cost)

    def _full_rate(self, cascade: Cascade, ranges: list[Interval]) -> list[Segment]:
        segments = self._extend([], self._shared(cascade), ranges)
        return segments or [self._pipeline([], ranges, from_port=self._at_port)]

    @property
    def _at_port(self) -> bool:
        """Whether the input comes straight from the pins, with no aligner or design before it."""
        return self.first and self.datapath.aligned_frames is None

    def _shared(self, cascade: Cascade) -> list[Stage]:
        """The stages for all the channels.

        A `Scatter` stops everything before it while it sends. That wastes nothing at full rate,
        but where beats come with gaps it would, and a `Commutator`, which keeps a copy, takes its
        place.
        """
        if self.datapath.channels > 1:
            return list(interleave(cascade, self.datapath.channels).stages)
        stages, gaps = list(cascade.stages), self.datapath.clocks_per_beat > 1 or not self.first
        for k, stage in enumerate(stages if all(map(can_unfold, stages)) else ()):
            if (k or not self.first) and gaps and isinstance(stage, Scatter) and stage.rate > 1:
                stages[k] = Commutator(stage.count, stage.stride)
            gaps |= stage.rate < 1
        return stages

    def _folded(self, choice: Folding, ranges: list[Interval]) -> list[Segment]:
        segments = self._extend([], self._shared(choice.before), ranges)
        aligned = self.first and not self._at_port and not segments
        _append(segments, Folded(choice.plan, _ALIGNER_BEATS * aligned))
        body, tail = rounding_last(choice.after)
        gather = [Gather(body.inputs)] * (body.inputs > 1)
        stages = [*gather, *self._shared(choice.after)] if body.stages else [*tail, *gather]
        return self._extend(segments, stages, segments[-1].output_ranges)

    def _scheduled(self, found: Scheduling, ranges: list[Interval]) -> list[Segment]:
        engine, lanes = found.engine, found.before.outputs
        words = [Commutator(lanes)] * (lanes > len(engine.input_ranges))
        segments = self._extend([], [*self._shared(found.before), *words], ranges)
        _append(segments, engine)
        return self._extend(segments, found.after, engine.output_ranges)

    def _extend(
        self, segments: list[Segment], stages: Sequence[Stage], ranges: list[Interval]
    ) -> list[Segment]:
        runs = [
            part
            for alone, run in groupby(stages, _stands_alone)
            for part in ([[stage] for stage in run] if alone else [list(run)])
        ]
        sources = Sources()
        forms = [sources.new(interval) for interval in ranges]
        for run in runs:
            from_port = self._at_port and not segments
            segment = self._own(run[0], ranges) or self._pipeline(run, ranges, from_port)
            _append(segments, segment)
            if run is not runs[-1]:
                forms, ranges = _narrowed(forms, run, segment.output_ranges)
        return segments

    def _own(self, stage: Stage, ranges: list[Interval]) -> Segment | None:
        """The component of a stage that has one, in the form that suits the clock."""
        segment, constraints = own_segment(stage, ranges), self.constraints
        if segment and constraints.period:
            return min([segment, *segment.faster()], key=lambda x: rank(constraints, [x]))
        return segment

    def _pipeline(self, stages: list[Stage], ranges: list[Interval], from_port: bool) -> Pipeline:
        least = self._least_period(ranges)
        layout = plan(stages, ranges, self.constraints, from_port=from_port, least_period=least)
        return Pipeline(layout, ranges)

    def _least_period(self, ranges: list[Interval]) -> float:
        """About what the shell and the other components need, for words like those in `ranges`."""
        datapath, word, fabric = self.datapath, Interval.hull(ranges), self.constraints.fabric
        pairs = zip(datapath.cascade.stages, datapath.cascade.lanes, strict=False)
        others = (self._own(stage, [word] * lanes) for stage, lanes in pairs)
        periods = [x.period(fabric) for x in others if x and datapath.interface.stalls]
        return max([shell_period(datapath, fabric), *periods])


def _without_rescaling(cascade: Cascade) -> Cascade:
    """The zeros that stand for dropped bits, and are rounded off at once, need widen no taps."""
    match cascade.stages:
        case (*body, Requantize(shift=zeros) as up, Requantize(lanes=None) as word):
            if zeros < 0 and up == Requantize(zeros):
                return Cascade(cascade.inputs, (*body, replace(word, shift=word.shift + zeros)))
    return cascade


def _narrowed(
    forms: list[AffineForm], stages: Sequence[Stage], ranges: list[Interval]
) -> tuple[list[AffineForm], list[Interval]]:
    """The forms after `stages`, and a segment's `ranges`, which took lanes to be independent."""
    forms = Cascade(len(forms), tuple(stages)).bound(forms)
    pairs = zip(ranges, (form.range for form in forms), strict=True)
    return forms, [Interval(max(a.low, b.low), min(a.high, b.high)) for a, b in pairs]


def notes(datapath: Datapath, segments: Sequence[Segment]) -> list[str]:
    """Sentences on what the throughput options led to."""
    found = [f"Folded: {x.describe()}" for x in segments if isinstance(x, Folded | ScheduledEngine)]
    if any(isinstance(x, ScheduledEngine) for x in segments) and (
        datapath.input.lanes > 1 + datapath.input.complex
    ):
        found.append(
            "Each beat holds a whole block, which takes registers. With samples_per_clock = 1 a "
            "beat holds one sample, and the core is smaller."
        )
    if datapath.clocks_per_beat > 1 and not found:
        found.append("This is the full-rate core: no folded one that keeps up is smaller.")
    fabric = DesignConstraints.of(datapath).fabric
    if fabric.output_registers and fabric.placed(cost_of(segments)).blocks:
        found.append(
            "The clock needs the output registers of the block RAM. `synth` and `build` use them; "
            "Yosys alone leaves those registers in logic cells, where they are too slow."
        )
    if datapath.truncation_error:
        found.append(
            "Low bits are dropped before the last sums. For every input, that moves an output "
            f"by {datapath.truncation_error:.4g} of a step at most, ahead of its own rounding. "
            "The model does the same, to the bit."
        )
    return found


def fitted(datapath: Datapath, *, fast: bool = False) -> Cascade:
    """One channel's cascade, as wide as the ports at both ends. See `unfold` for `fast`."""
    cascade, source, sink = datapath.cascade, datapath.input.lanes, datapath.output.lanes
    factor = source // cascade.inputs
    known = all(map(can_unfold, cascade.stages))
    if source < cascade.inputs:
        cascade = Cascade(source, (Gather(cascade.inputs // source), *cascade.stages))
    elif (
        (factor > 1 or sink > cascade.outputs)
        and (known or takes_several_pixels(datapath))
        and unfolded_beats(cascade, factor)
    ):
        cascade = unfold(cascade, factor, fast=fast)
    if sink < cascade.outputs:
        body, tail = rounding_last(cascade)
        cascade = body.then(Scatter(cascade.outputs // sink), *tail)
    if (cascade.inputs, cascade.outputs) != (source, sink) or not (known or datapath.channels == 1):
        raise InputError("The design's ports do not fit its stages. Generate it from its spec.")
    return cascade


def _append(segments: list[Segment], segment: Segment) -> None:
    if segments and segments[-1].o.payload.shape() != segment.i.payload.shape():
        _append(segments, Resize(segments[-1].output_ranges, segment.input_ranges))
    segments.append(segment)


def _stands_alone(stage: Stage) -> bool:
    return own_segment.dispatch(type(stage)) is not own_segment.dispatch(object)
