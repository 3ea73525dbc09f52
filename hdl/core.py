"""The one stream component that serves every design."""

from bisect import bisect_left
from functools import reduce
from itertools import pairwise
from operator import and_
from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring

from ..models.core.datapath import Datapath
from ..models.core.formats import Format
from ..models.core.interface import Interface
from ..models.core.model import Model
from ..models.cost.cells import Cost
from ..models.cost.constraints import DesignConstraints
from ..models.runtime.errors import KeywordError
from ..models.wordlength.sizing import size_forward
from .estimates import cost_of, period_of
from .pipelining.pipeline import Pipeline
from .segments import notes, sections
from .streams.loader import LoadableSegment, Loader
from .streams.segment import Segment, bits_of, lanes_of, shape_of
from .streams.shell import Aligner, Position, Skid, shell_period
from .streams.sideband import Sideband
from .streams.unstalled import unstalled


class Core(wiring.Component):
    """Multiplier-free hardware that equals a model to the bit.

    Give a `Model` and the keywords of a spec's `[hardware]`, or the `forward` or `inverse` of a
    `Design`. The streams `i` and `o` carry an array of lanes. Where there are markers, that array
    is the field `data` of a struct, beside `last`, `user` and, for video, `first`. With
    `handshake="valid"` both streams are `always_ready`, and a core that takes several clocks a
    beat has the output `overrun`, which stays high once a beat has come too soon. A core whose
    table can be loaded takes its words on the stream `table`, as `data` and `last`.

    Every output that the accepted input determines comes out without further input, and no
    combinational path leads from an input to an output.

    Attributes
    ----------
    datapath : the formats (`input`, `output`) and the bit-true model (`run`).
    latency : clocks from the input beat that completes the first output to that output.
    adders : every two-input add, subtract and negation in the datapath.
    block_adders : those of them that make products, and do not sum them.
    cost : the estimated logic `cells` and RAM `blocks` of its device or target, handshake included.
    mhz : its estimated clock rate there; None for "lut6", which has no measured timing.
    notes : sentences on what the throughput options led to.
    """

    def __init__(self, design: Model | Datapath, **hardware: Any) -> None:
        if isinstance(design, Model):
            design = size_forward(*design.fitted(hardware))
        elif hardware:
            raise KeywordError(f"A design's word lengths are fixed; remove {', '.join(hardware)}.")
        self.datapath, interface = design, design.interface
        self._sections = sections(design)
        self._segments = [segment for section in self._sections for segment in section]
        if not interface.stalls:
            self._segments = unstalled(design, self._sections)
            for segment in self._segments:
                segment.prompt = True
        self._framings = design.aligned_frames, None if interface.packets else design.output.framing
        earliest = Aligner.latency if self._framings[0] else 0
        self.latency = earliest + _latency(self._segments)
        for segment in self._segments:
            segment.earliest, earliest = earliest, earliest + segment.latency
        self._sideband = None
        if interface.packets or interface.user_bits:
            self._sideband = Sideband(design, self._segments, self.latency)
            self.latency += Sideband.latency
        self._loader, table = None, {}
        for segment in self._segments:
            if isinstance(segment, LoadableSegment) and design.input.framing:
                self._loader = Loader(segment, design.input.framing, self.latency)
                table = {"table": wiring.In(self._loader.i.signature.flip())}
        self.adders = sum(segment.adders for segment in self._segments)
        self.block_adders = sum(segment.block_adders for segment in self._segments)
        self.notes = notes(design, self._segments)
        i, o = (_stream(port, interface) for port in (design.input, design.output))
        overrun = {"overrun": wiring.Out(1)} if design.can_overrun else {}
        super().__init__({"i": wiring.In(i), "o": wiring.Out(o)} | table | overrun)

    @property
    def cost(self) -> Cost:
        source, interface = self.datapath.input, self.datapath.interface
        beside = (part.cost for part in (self._sideband, self._loader) if part)
        cost = sum(beside, cost_of(self._segments))
        cost += Skid.cost(bits_of(self._segments[-1].output_ranges) * interface.stalls)
        if framing := self._framings[0]:
            bits = source.lanes * source.range.bits + interface.user_bits
            cost += Aligner.cost(bits, framing, pads=interface.stalls)
        cost += Position.cost(framing) if (framing := self._framings[1]) else Cost()
        return DesignConstraints.of(self.datapath).fabric.placed(cost)

    @property
    def mhz(self) -> float | None:
        fabric = DesignConstraints.of(self.datapath).fabric
        period = period_of(self._segments, fabric, shell_period(self.datapath, fabric))
        return None if fabric.lut6 else 1000 / period

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for upstream, downstream in pairwise(self._segments):
            wiring.connect(m, upstream.o, downstream.i)
        self._take(m)
        self._give(m)
        for k, segment in enumerate(self._segments):
            m.submodules[f"{type(segment).__name__.lower()}{k}"] = segment.elaborate(platform)
        return m

    def _take(self, m: Module) -> None:
        """From `i`, through any aligner, to the first segment, the sideband and the loader."""
        interface, first, payload = self.datapath.interface, self._segments[0].i, self.i.payload
        lanes = lanes_in(payload).as_value()
        user = payload.user if interface.user_bits else ()
        # Only video loads tables, and it has no `user`.
        word = Cat(lanes, self._loader.newest if self._loader else user)
        valid, ready = self.i.valid, Signal(name="takes")
        if framing := self._framings[0]:
            m.submodules.aligner = aligner = Aligner(len(word), framing, pads=interface.stalls)
            marked = Cat(word, payload.last, payload.first if framing.lines else ())
            m.d.comb += [aligner.i.payload.eq(marked), aligner.i.valid.eq(valid)]
            m.d.comb += aligner.o.ready.eq(ready if interface.stalls else 1)
            word, valid = aligner.o.payload, aligner.o.valid
        if interface.stalls:
            m.d.comb += self.i.ready.eq(aligner.i.ready if framing else ready)
        elif self.datapath.can_overrun:
            m.d.sync += self.overrun.eq(self.overrun | valid & ~ready)

        word, tag = word[: len(lanes)], word[len(lanes) :]
        if self.datapath.input.encoding == "pdm":
            word = Cat(Cat(1, ~bit) for bit in word)
        takers = [(first, word)]
        if self._sideband:
            last = payload.last if interface.packets else ()
            takers.append((self._sideband.marks, Cat(last, tag[: interface.user_bits])))
        if self._loader:
            m.submodules.loader = self._loader
            wiring.connect(m, wiring.flipped(self.table), self._loader.i)
            takers.append((self._loader.marks, tag))
        # All take a beat in the same clock.
        for taker, part in takers:
            others = (other.ready for other, _ in takers if other is not taker)
            m.d.comb += [taker.payload.eq(part), taker.valid.eq(reduce(and_, others, valid))]
        m.d.comb += ready.eq(reduce(and_, (taker.ready for taker, _ in takers)))

    def _give(self, m: Module) -> None:
        """From the last segment, through the skid buffer and the sideband, to `o`."""
        interface, last, payload = self.datapath.interface, self._segments[-1], self.o.payload
        tail = last.o
        if interface.stalls:
            m.submodules.skid = skid = Skid(tail.payload.shape())
            wiring.connect(m, tail, skid.i)
            tail = skid.o
            if isinstance(last, Pipeline):
                last.ready_next, skid.valid_next = skid.ready_next, last.valid_next
        else:
            tail = stream.Signature(tail.payload.shape()).create(path=("unstalled",))
            m.d.comb += [tail.payload.eq(last.o.payload), tail.valid.eq(last.o.valid)]
            m.d.comb += last.o.ready.eq(1)
            if isinstance(last, Pipeline):
                last.ready_next = Const(1)
        word = tail.payload
        if self._sideband:
            m.submodules.sideband = self._sideband
            wiring.connect(m, tail, self._sideband.i)
            tail = self._sideband.o
            word = tail.payload.data
            m.d.comb += [payload.last.eq(tail.payload.last)] if interface.packets else []
            m.d.comb += [payload.user.eq(tail.payload.user)] if interface.user_bits else []
        m.d.comb += [lanes_in(payload)[k].eq(x) for k, x in enumerate(lanes_of(word))]
        m.d.comb += [self.o.valid.eq(tail.valid), tail.ready.eq(self.o.ready)]
        if framing := self._framings[1]:
            position = Position(m, framing, self.o.valid & self.o.ready)
            m.d.comb += payload.last.eq(position.last)
            if framing.lines:
                m.d.comb += payload.first.eq(position.first)


def _latency(segments: list[Segment]) -> int:
    def leaving(beats: int) -> list[int]:
        return reduce(lambda times, segment: segment.timing(times), segments, list(range(beats)))

    enough = 1
    while not leaving(enough):
        enough *= 2
    completing = bisect_left(range(enough), True, key=lambda beat: bool(leaving(beat + 1)))
    return leaving(completing + 1)[0] - completing


def _stream(port: Format, interface: Interface) -> stream.Signature:
    payload: data.Layout = data.ArrayLayout(shape_of(port.range), port.lanes)
    if port.signs:
        fields = {k: data.Field(shape_of(r), k * port.bits) for k, r in enumerate(port.ranges)}
        payload = data.FlexibleLayout(port.lanes * port.bits, fields)
    if markers := interface.markers(port):
        payload = data.StructLayout({"data": payload} | markers)
    return stream.Signature(payload, always_ready=not interface.stalls)


def lanes_in(payload: Any) -> Any:
    """The array of lanes in the payload of a core's stream."""
    return payload.data if isinstance(payload.shape(), data.StructLayout) else payload
