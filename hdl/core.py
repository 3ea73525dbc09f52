"""The one stream component that serves every design."""

from bisect import bisect_left
from functools import reduce
from itertools import pairwise
from typing import Any

from amaranth import Cat, Module
from amaranth.lib import data, stream, wiring

from ..models.core.datapath import Datapath
from ..models.core.formats import Format
from ..models.core.model import Model
from ..models.cost.cells import Cost
from ..models.runtime.errors import KeywordError
from ..models.wordlength.sizing import size_forward
from .pipelining.pipeline import Pipeline
from .segments import cost_of, notes, sections
from .streams.segment import Segment, bits_of, lanes_of, shape_of
from .streams.shell import Aligner, Position, Skid, marked


class Core(wiring.Component):
    """Multiplier-free hardware that equals a model to the bit.

    Give a `Model` and the keywords of a spec's `[hardware]`, or the `forward` or `inverse` of a
    `Design`. The streams `i` and `o` carry an array of lanes. Where there are frames, that array
    is the field `data` of a struct, beside `last` and, for video, `first`.

    Every output that the accepted input determines comes out without further input, and no
    combinational path leads from an input to an output.

    Attributes
    ----------
    datapath : the formats (`input`, `output`) and the bit-true model (`run`).
    latency : clocks from the input beat that completes the first output to that output.
    adders : every two-input add, subtract and negation in the datapath.
    block_adders : those of them that make products, and do not sum them.
    cost : the estimated logic `cells` and RAM `blocks` on an iCE40, handshake included.
    notes : sentences on what the throughput options led to.
    """

    def __init__(self, design: Model | Datapath, **hardware: Any) -> None:
        if isinstance(design, Model):
            design = size_forward(*design.fitted(hardware))
        elif hardware:
            raise KeywordError(f"A design's word lengths are fixed; remove {', '.join(hardware)}.")
        self.datapath = design
        self._sections = sections(design)
        self._segments = [segment for section in self._sections for segment in section]
        self.latency = _latency(self._segments) + (Aligner.latency if design.input.framing else 0)
        self.adders = sum(segment.adders for segment in self._segments)
        self.block_adders = sum(segment.block_adders for segment in self._segments)
        self.notes = notes(design, self._segments)
        i, o = (
            stream.Signature(marked(_lanes(port), port.framing))
            for port in (design.input, design.output)
        )
        super().__init__({"i": wiring.In(i), "o": wiring.Out(o)})

    @property
    def cost(self) -> Cost:
        source, sink = self.datapath.input, self.datapath.output
        cost = cost_of(self._segments) + Skid.cost(bits_of(self._segments[-1].output_ranges))
        if source.framing:
            cost += Aligner.cost(source.lanes * source.range.bits, source.framing)
        return cost + Position.cost(sink.framing) if sink.framing else cost

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, sink = self.datapath.input, self.datapath.output
        first, last = self._segments[0], self._segments[-1]
        for k, segment in enumerate(self._segments):
            m.submodules[f"{type(segment).__name__.lower()}{k}"] = segment
        for upstream, downstream in pairwise(self._segments):
            wiring.connect(m, upstream.o, downstream.i)

        head = self.i
        if source.framing:
            m.submodules.aligner = aligner = Aligner(_lanes(source), source.framing)
            wiring.connect(m, wiring.flipped(self.i), aligner.i)
            head = aligner.o
        word = head.payload.as_value()
        if source.encoding == "pdm":
            word = Cat(Cat(1, ~bit) for bit in word)
        m.d.comb += [
            first.i.payload.eq(word),
            first.i.valid.eq(head.valid),
            head.ready.eq(first.i.ready),
        ]

        m.submodules.skid = skid = Skid(last.o.payload.shape())
        wiring.connect(m, last.o, skid.i)
        if isinstance(last, Pipeline):
            last.ready_next, skid.valid_next = skid.ready_next, last.valid_next
        lanes = self.o.payload.data if sink.framing else self.o.payload
        m.d.comb += [lanes[k].eq(lane) for k, lane in enumerate(lanes_of(skid.o.payload))]
        m.d.comb += [self.o.valid.eq(skid.o.valid), skid.o.ready.eq(self.o.ready)]
        if sink.framing:
            position = Position(m, sink.framing, self.o.valid & self.o.ready)
            m.d.comb += self.o.payload.last.eq(position.last)
            if sink.framing.lines:
                m.d.comb += self.o.payload.first.eq(position.first)
        return m


def _latency(segments: list[Segment]) -> int:
    def leaving(beats: int) -> list[int]:
        return reduce(lambda times, segment: segment.timing(times), segments, list(range(beats)))

    enough = 1
    while not leaving(enough):
        enough *= 2
    completing = bisect_left(range(enough), True, key=lambda beat: bool(leaving(beat + 1)))
    return leaving(completing + 1)[0] - completing


def _lanes(port: Format) -> data.ArrayLayout:
    return data.ArrayLayout(shape_of(port.range), port.lanes)
