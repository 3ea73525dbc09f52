"""A core's AXI4-Stream ports, by name."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from ...models.core.datapath import Datapath
from ..core import Core


def axi_ports(datapath: Datapath) -> dict[str, wiring.Member]:
    """The ports of the Verilog module other than `clk` and `rst`, as the module sees them."""
    ports = {}
    for prefix, port, flow in (
        ("s_axis", datapath.input, wiring.In),
        ("m_axis", datapath.output, wiring.Out),
    ):
        ports[f"{prefix}_tdata"] = flow(port.width)
        ports[f"{prefix}_tvalid"] = flow(1)
        ports[f"{prefix}_tready"] = flow(1).flip()
        if port.framing:
            ports[f"{prefix}_tlast"] = flow(1)
            if port.framing.lines:
                ports[f"{prefix}_tuser"] = flow(1)
    return ports


class AxiCore(wiring.Component):
    """`core` with flat ports, and each lane extended to whole bytes."""

    def __init__(self, core: Core) -> None:
        self.core = core
        super().__init__(axi_ports(core.datapath))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        for prefix, port, end in (
            ("s_axis", core.datapath.input, core.i),
            ("m_axis", core.datapath.output, core.o),
        ):
            pins = {
                name[8:]: getattr(self, name)
                for name in self.signature.members
                if name.startswith(prefix)
            }
            lanes = end.payload.data if port.framing else end.payload
            pairs = [
                (pins["data"].word_select(k, port.lane_bits), lanes[k]) for k in range(port.lanes)
            ]
            pairs += [(pins["valid"], end.valid)]
            pairs += [(pins[pin], end.payload[field]) for pin, field in _MARKERS if pin in pins]
            if end is core.i:
                m.d.comb += [pins["ready"].eq(end.ready), *(inner.eq(pin) for pin, inner in pairs)]
            else:
                m.d.comb += [end.ready.eq(pins["ready"]), *(pin.eq(inner) for pin, inner in pairs)]
        return m


_MARKERS = (("last", "last"), ("user", "first"))
