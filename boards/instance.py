"""A core's Verilog module inside a top, so that the text that was verified is what is built."""

from typing import Any

from amaranth import Cat, ClockSignal, Instance, Module, ResetSignal, Signal
from amaranth.lib import stream, wiring

from ..hdl.emitting.ports import axi_ports
from ..hdl.streams.shell import Position
from ..models.core.datapath import Datapath


class CoreInstance(wiring.Component):
    """The module called `module`, with its `tdata` words on the streams `i` and `o`.

    The input's frame markers are made by counting. `markers` are the output's `tlast` and `tuser`,
    as far as it has them. The core is reset with this component, and once after power-up.
    """

    def __init__(self, module: str, datapath: Datapath) -> None:
        self._module, self._datapath = module, datapath
        self._ports = axi_ports(datapath)
        self._markers = [p for p in ("m_axis_tlast", "m_axis_tuser") if p in self._ports]
        super().__init__(
            {
                "i": wiring.In(stream.Signature(datapath.input.width)),
                "o": wiring.Out(stream.Signature(datapath.output.width)),
                "markers": wiring.Out(len(self._markers)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pins = {name: Signal(port.shape, name=name) for name, port in self._ports.items()}
        # ECP5 platforms have no reset signal, only initial values, so the reset is made from one.
        starting = Signal(2, init=0b11)
        m.d.sync += starting.eq(starting >> 1)
        running = ~starting[0]
        m.submodules.verilog = Instance(
            self._module,
            ("i", "clk", ClockSignal()),
            ("i", "rst", starting[0] | ResetSignal(allow_reset_less=True)),
            *(
                ("i" if port.flow == wiring.In else "o", name, pins[name])
                for name, port in self._ports.items()
            ),
        )
        m.d.comb += [
            pins["s_axis_tdata"].eq(self.i.payload),
            pins["s_axis_tvalid"].eq(self.i.valid),
            self.i.ready.eq(pins["s_axis_tready"] & running),
            self.o.payload.eq(pins["m_axis_tdata"]),
            self.o.valid.eq(pins["m_axis_tvalid"] & running),
            pins["m_axis_tready"].eq(self.o.ready),
            self.markers.eq(Cat(pins[name] for name in self._markers)),
        ]
        if framing := self._datapath.input.framing:
            position = Position(m, framing, self.i.valid & self.i.ready)
            m.d.comb += pins["s_axis_tlast"].eq(position.last)
            if framing.lines:
                m.d.comb += pins["s_axis_tuser"].eq(position.first)
        return m
