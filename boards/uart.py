"""An 8N1 serial receiver and transmitter, at `divisor` clocks a bit."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer

from ..models.runtime.errors import InputError
from .protocol import BAUD_RATES

MIN_DIVISOR = 4
_TOLERANCE = 0.02


def choose_baud(clock_hz: float, baud: int | None) -> tuple[int, int]:
    """The baud rate, `baud` or the fastest default, and its clocks a bit."""
    for rate in (baud,) if baud else BAUD_RATES:
        divisor = round(clock_hz / rate)
        # Only a rate that the user asks for is sampled as coarsely as the receiver allows.
        enough = divisor >= (MIN_DIVISOR if baud else 2 * MIN_DIVISOR)
        if enough and abs(clock_hz / divisor / rate - 1) <= _TOLERANCE:
            return rate, divisor
    usual = (3_000_000, 2_000_000, 1_000_000, 921_600, 460_800, 230_400, 115_200, 57_600, 9600)
    good = [
        str(rate)
        for rate in usual
        if (n := round(clock_hz / rate)) >= MIN_DIVISOR
        and abs(clock_hz / n / rate - 1) <= _TOLERANCE
    ]
    raise InputError(
        f"A clock of {clock_hz / 1e6:g} MHz cannot make {baud or BAUD_RATES[-1]} baud within "
        f"{_TOLERANCE:.0%} at {MIN_DIVISOR} or more clocks a bit. "
        + (f"Give --baud one of {', '.join(good)}." if good else "Give a lower --baud.")
    )


class Receiver(wiring.Component):
    """`strobe` is high for one clock with each byte in `data`. One without a stop bit is lost."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__(
            {"line": wiring.In(1, init=1), "data": wiring.Out(8), "strobe": wiring.Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchronizer = FFSynchronizer(self.line, line, init=1)
        timer, left = Signal(range(self._divisor)), Signal(range(11))
        m.d.sync += self.strobe.eq(0)
        with m.If(left == 0):
            # The edge is seen half a clock late on average, and the count takes one more.
            m.d.sync += [timer.eq((self._divisor - 1) // 2 - 1), left.eq(Mux(line, 0, 10))]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._divisor - 1), left.eq(left - 1)]
            with m.If((left == 10) & line):
                m.d.sync += left.eq(0)
            with m.If(left == 1):
                m.d.sync += self.strobe.eq(line)
            with m.Else():
                m.d.sync += self.data.eq(Cat(self.data[1:], line))
        return m


class Transmitter(wiring.Component):
    """Sends each byte of the stream `i` on `line`."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": wiring.In(stream.Signature(8)), "line": wiring.Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer, left = Signal(range(self._divisor)), Signal(range(10))
        bits, busy = Signal(8), Signal()
        m.d.comb += self.i.ready.eq(~busy)
        with m.If(~busy):
            m.d.sync += [timer.eq(self._divisor - 1), left.eq(9), bits.eq(self.i.payload)]
            m.d.sync += [busy.eq(self.i.valid), self.line.eq(~self.i.valid)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._divisor - 1), left.eq(left - 1), busy.eq(left != 0)]
            m.d.sync += Cat(self.line, bits).eq(Cat(bits, 1))
        return m
