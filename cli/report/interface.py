"""A core's ports, formats and timing, and Verilog that instantiates it."""

from amaranth.lib import wiring
from markupsafe import Markup

from ...hdl.core import Core
from ...hdl.emitting.ports import axi_ports
from ...models.core.datapath import Datapath
from ...models.core.formats import Format
from ...models.report.markup import counted, join, shown, table, tag


def interface(name: str, core: Core) -> Markup:
    datapath = core.datapath
    source, sink = _format(datapath.input), _format(datapath.output)
    formats = [[key, source[key], sink[key]] for key in source if source[key] or sink[key]]
    rate = datapath.rate
    timing = [
        [
            "Latency",
            f"{counted(core.latency, 'clock')}, from the input beat that completes the first "
            "output to that output",
        ],
        ["Rate", f"{counted(rate.numerator, 'beat')} out for {rate.denominator:,} in"],
    ]
    if datapath.clocks_per_beat > 1:
        timing.append(["Input", f"may take {datapath.clocks_per_beat:,} clocks a beat"])
    if datapath.channels > 1:
        timing.append(["Channels", f"{datapath.channels}, which take turns a beat each"])
    timing.append(["Handshake", "AXI4-Stream: a beat moves when tvalid and tready are both high"])
    return join(
        table(["", "Input (s_axis)", "Output (m_axis)"], formats),
        table([], timing),
        tag("figure", tag("figcaption", "Ports and instantiation"), _listing(name, datapath)),
    )


def _listing(name: str, datapath: Datapath) -> Markup:
    return tag("pre", (f"{line}\n" for line in instantiation(name, datapath).splitlines()))


def _format(port: Format) -> dict[str, str]:
    frames = ""
    if port.framing:
        frames = f"tlast ends each {'line' if port.framing.lines else 'frame'} of "
        frames += counted(port.framing.line, "beat")
        if port.framing.lines:
            frames += f"; tuser starts each frame of {counted(port.framing.lines, 'line')}"
    scale = f"integer * 2^{-port.fraction_bits}" if port.fraction_bits else "integer"
    gains = port.gains or ()
    return {
        "Lanes": f"{port.lanes}" + ", real and imaginary in turn" * port.complex,
        "Word": f"{counted(port.bits, 'bit')}, {'signed' if port.signed else 'unsigned'}",
        "Range": f"{port.range.low:,} to {port.range.high:,}",
        "Real value": scale + " / gain" * bool(gains),
        "Gains": shown(gains[0], digits=9)
        if len(set(gains)) == 1
        else shown(gains, 64) * bool(gains),
        "tdata": f"{port.width} bits"
        + f"; lane k is [{port.lane_bits}*k +: {port.lane_bits}]" * (port.lanes > 1),
        "Frames": frames,
    }


def instantiation(name: str, datapath: Datapath) -> str:
    """Verilog-2005 to paste into a module that has `clk` and `rst`."""
    ports = axi_ports(datapath)
    wires = {port: f"{name}_{port.replace('_axis', '')}" for port in ports}
    sizes = {port: f"[{x.shape - 1}:0]" if x.shape > 1 else "" for port, x in ports.items()}
    wide, long = (max(map(len, texts.values())) for texts in (sizes, wires))
    lines = [
        f"wire {sizes[port]:{wide}} {wires[port] + ';':{long + 1}} "
        f"// {'in' if member.flow == wiring.In else 'out'}"
        for port, member in ports.items()
    ]
    pins = ",\n".join(f"  .{port}({wire})" for port, wire in wires.items())
    lines += ["", f"{name} u_{name} (", "  .clk(clk),", "  .rst(rst), // synchronous, active high"]
    return "\n".join([*lines, pins, ");"])
