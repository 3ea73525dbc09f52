"""A top that needs no host: noise goes through the core, and a signature is compared."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring

from ..models.core.datapath import Datapath
from ..models.core.formats import Format
from ..models.core.integers import exact
from .instance import CoreInstance

_WORD = (1 << 32) - 1
_CRC32 = 0xEDB88320
_BEATS, _LEAST_OUTPUT, _MOST_OUTPUT, _MOST_BEATS = 1 << 14, 1 << 12, 1 << 18, 1 << 20


def _seed(port: Format) -> list[int]:
    return [0x9E3779B9 * (k + 1) & _WORD for k in range(-(-port.lanes * port.bits // 32))]


def _advance(words: list[Any]) -> list[Any]:
    """The noise source's next state, for integers and for signals alike.

    The first word is Marsaglia's xorshift32. Each further one accumulates its neighbour, which
    takes one LUT a bit.
    """
    x = words[0]
    x = (x ^ x << 13) & _WORD
    x ^= x >> 17
    x = (x ^ x << 5) & _WORD
    return [x] + [(word << 7 | word >> 25) & _WORD ^ before for before, word in pairwise(words)]


def noise(port: Format, beats: int) -> np.ndarray:
    """The first beats that the self-test sends: every lane covers its whole range."""
    words, values = _seed(port), []
    low, mask = port.range.low, (1 << port.bits) - 1
    for _ in range(beats):
        bits = sum(word << 32 * k for k, word in enumerate(words))
        values += [((bits >> k * port.bits) - low & mask) + low for k in range(port.lanes)]
        words = _advance(words)
    return exact(np.array(values, dtype=object)).reshape(beats, port.lanes)


@dataclass(frozen=True)
class Expectation:
    """How many beats go in and come out, and the signature that the model's output leaves."""

    inputs: int
    outputs: int
    signature: int


def expect(datapath: Datapath, beats: int | None = None) -> Expectation:
    """Run the model on `beats` of noise, or on enough to fill its memory and pass two frames."""
    count = beats or min(
        max(_BEATS, 2 * datapath.period, math.ceil(_LEAST_OUTPUT / datapath.rate)),
        math.ceil(_MOST_OUTPUT / datapath.rate),
        _MOST_BEATS,
    )
    # Video lags by lines, and a test that sees no output shows nothing.
    while not len(output := datapath.run(noise(datapath.input, count))):
        count *= 2
    port, signature = datapath.output, 0
    for k, word in enumerate(port.pack(output)):
        if port.framing:
            word |= ((k + 1) % port.framing.line == 0) << port.width
            if port.framing.lines:
                word |= (k % port.framing.beats == 0) << port.width + 1
        signature = signature >> 1 ^ (_CRC32 if signature & 1 else 0) ^ word
    return Expectation(count, len(output), signature)


class SelfTest(wiring.Component):
    """Runs once after reset, and then holds `passed` or `failed` high.

    Both streams pause at random, so the handshake is tested too. The signature register is as
    wide as a beat with its frame markers, so no two lanes are folded onto each other. A core that
    gives an extra beat fails, and so does one that is silent for `2**patience` clocks.
    """

    def __init__(
        self, module: str, datapath: Datapath, *, beats: int | None = None, patience: int = 20
    ) -> None:
        self._core = CoreInstance(module, datapath)
        self._input = datapath.input
        self._patience = patience
        self.expectation = expect(datapath, beats)
        super().__init__({"passed": wiring.Out(1), "failed": wiring.Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        port, expected = self._input, self.expectation

        pauses = Signal(9, init=1)
        m.d.sync += pauses.eq(Cat(pauses[8] ^ pauses[4], pauses))

        words = [Signal(32, init=word, name=f"noise{k}") for k, word in enumerate(_seed(port))]
        for k in range(port.lanes):
            lane = Cat(words).word_select(k, port.bits)
            padded = core.i.payload.word_select(k, port.lane_bits)
            m.d.comb += padded.eq(lane.as_signed() if port.signed else lane)
        sent = core.i.valid & core.i.ready
        with m.If(sent):
            m.d.sync += [word.eq(new) for word, new in zip(words, _advance(words), strict=True)]
        # Each beat is counted as it is offered, so that `valid` can be a plain register.
        offer = Signal()
        all_offered = _after(m, expected.inputs, offer)
        with m.If(core.i.ready | ~core.i.valid):
            m.d.comb += offer.eq(~all_offered & (pauses[0] | pauses[3]))
            m.d.sync += core.i.valid.eq(offer)

        beat = Cat(core.o.payload, core.markers)
        signature = Signal(max(len(beat), 32))
        received = core.o.valid & core.o.ready
        m.d.sync += core.o.ready.eq(pauses[5] | pauses[7])
        with m.If(received):
            m.d.sync += signature.eq(signature >> 1 ^ Mux(signature[0], _CRC32, 0) ^ beat)
        all_received = _after(m, expected.outputs, received)

        # Comparing in two steps keeps a wide signature off the critical path.
        parts = Signal(-(-len(signature) // 16))
        for k, part in enumerate(parts):
            wanted = expected.signature >> 16 * k & 0xFFFF
            m.d.sync += part.eq(signature[16 * k : 16 * k + 16] == wanted)

        moved, quiet = Signal(), Signal(self._patience + 1)
        m.d.sync += [moved.eq(sent | received), quiet.eq(Mux(moved, 0, quiet + 1))]
        done = Signal()
        m.d.sync += done.eq(all_offered & ~core.i.valid & all_received)
        with m.If(received & all_received):
            m.d.sync += [self.failed.eq(1), self.passed.eq(0)]
        with m.Elif((quiet[-1] | done & quiet[4]) & ~self.passed & ~self.failed):
            good = done & parts.all()
            m.d.sync += [self.passed.eq(good), self.failed.eq(~good)]
        return m


def _after(m: Module, count: int, step: Any) -> Any:
    """A register bit that rises once `step` has been high in `count` clocks."""
    bits = count.bit_length()
    counter = Signal(bits + 1, init=(1 << bits) - count)
    with m.If(step):
        m.d.sync += counter.eq(counter + 1)
    return counter[-1]
