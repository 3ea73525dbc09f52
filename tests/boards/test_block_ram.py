"""A ROM that does not fill an iCE40's block keeps every bit, and an ECP5's takes its register."""

import json
import re

import numpy as np
import pytest

from shiftbank.boards.bitstream import plan_build
from shiftbank.boards.block_ram import use_output_registers
from shiftbank.boards.catalog import find_board
from shiftbank.boards.netlist import synthesize_netlist
from shiftbank.boards.synthesis import run_yosys
from shiftbank.boards.tools import find_tool, workspace
from shiftbank.boards.usage import top_module
from shiftbank.models import Design, fir
from shiftbank.models.core.devices import named_device
from shiftbank.sim.runner import Rtl, simulate
from shiftbank.sim.simulators import choose
from shiftbank.sim.trials import Trial, noise

WORDS = np.random.default_rng(0).integers(0, 1 << 12, 256).tolist()
ONES = sum(word.bit_count() for word in WORDS)
ROM = f"""
module dut(input clk, rst, input [7:0] s_axis_tdata, input s_axis_tvalid, m_axis_tready,
           output reg [15:0] m_axis_tdata, output s_axis_tready, m_axis_tvalid);
  reg [11:0] rom [0:255];
  initial begin {" ".join(f"rom[{k}] = {word};" for k, word in enumerate(WORDS))} end
  always @(posedge clk) m_axis_tdata <= rom[s_axis_tdata];
  assign {{s_axis_tready, m_axis_tvalid}} = {{m_axis_tready, s_axis_tvalid}};
endmodule
"""


@pytest.mark.slow
def test_in_a_netlist(fpga_tools, tmp_path):
    (source := tmp_path / "dut.v").write_text(ROM)
    text = synthesize_netlist(source, "dut", "ice40", tmp_path / "netlist")[0].read_text()
    contents = re.findall(r"\.INIT_\w\(256'[bh](\w+)\)", text)
    assert sum(int(x.replace("x", "0"), 16).bit_count() for x in contents) == ONES


@pytest.mark.slow
def test_in_a_bitstream(fpga_tools, cores, tmp_path):
    (source := tmp_path / "dut.v").write_text(ROM)
    plan, _ = plan_build(source, "dut", cores("tiny")[0], find_board("icebreaker"), top="selftest")
    plan.extract(tmp_path)
    assert find_tool("yosys").run(["board__top.ys"], tmp_path, "Synthesising")[0] == 0
    cells = top_module(tmp_path / "board__top.json")["cells"].values()
    (block,) = (cell["parameters"] for cell in cells if cell["type"] == "SB_RAM40_4K")
    assert sum(bits.count("1") for key, bits in block.items() if key.startswith("INIT")) == ONES


# An ECP5's block RAM as far as a delay line uses it: port A writes, and port B reads.
DP16KD = """
module DP16KD(input CLKA, CEA, OCEA, RSTA, WEA, CLKB, CEB, OCEB, RSTB, WEB, {pins});
  parameter {parameters};
  localparam WIDE = DATA_WIDTH_B == 36, LOW = $clog2(DATA_WIDTH_B) - (DATA_WIDTH_B > 4);
  reg [35:0] words [0:16383], first, second;
  always @(posedge CLKA) if (CEA && WEA) words[{{{ADA}}} >> LOW] <= {{{DIB}, {DIA}}};
  always @(posedge CLKB) if (CEB) first <= words[{{{ADB}}} >> LOW];
  always @(posedge CLKB) if (OCEB) second <= first;
  assign {{{DOA}}} = REGMODE_A == "OUTREG" ? second : first;
  assign {{{DOB}}} = (REGMODE_B == "OUTREG" ? second : first) >> 18 * WIDE;
endmodule
"""


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "gap"), [(8, 300), (30, 80)])
def test_output_registers_move_into_an_ecp5s_ram(fpga_tools, rtl_of, tmp_path, bits, gap):
    """The netlist that is placed, with a model of the block, gives what the filter's model does."""
    keys = {"input_bits": bits, "device": "25k", "clock_mhz": 150}
    datapath = Design.of(fir([1, *[0] * gap, -1]), "dut", **keys).forward
    (source,) = rtl_of(datapath)[0].sources
    with workspace(tmp_path) as work:
        run_yosys(work, source, "dut", named_device("25k"), "", ["write_json mapped.json"])
        use_output_registers(work.path / "mapped.json", datapath)
        cells = top_module(work.path / "mapped.json")["cells"].values()
        script = "read_json mapped.json; splitnets; write_verilog -noattr moved.v"
        work.check(find_tool("yosys"), ["-p", script], "Writing the netlist", "netlist.log")
        netlist = work.keep("moved.v", tmp_path / "moved.v")
    (block,) = (cell for cell in cells if cell["type"] == "DP16KD")
    assert block["parameters"]["REGMODE_B"] == "OUTREG"

    buses = {"AD": 14, "DI": 18, "DO": 18, "CS": 3}
    names = {x + y: [f"{x}{y}{k}" for k in range(n)][::-1] for x, n in buses.items() for y in "AB"}
    pins = (f"{'out' if x[:2] == 'DO' else 'in'}put {', '.join(own)}" for x, own in names.items())
    (model := tmp_path / "ram.v").write_text(
        DP16KD.format(
            pins=", ".join(pins),
            parameters=", ".join(f"{key} = 0" for key in block["parameters"]),
            **{bus: ", ".join(own) for bus, own in names.items()},
        )
    )
    # Every other cell is among those of the core's netlist without block RAM.
    files = [netlist, model, synthesize_netlist(source, "dut", "ecp5", tmp_path / "plain")[1]]
    beats = noise(datapath.input, gap + 60, seed=0)
    simulate(Rtl(datapath, "dut", files, choose("icarus")), [Trial("noise", beats, 0.2, 0.3)])


AND, NAND, OR = 0x8888, 0x7777, 0xEEEE


@pytest.mark.parametrize(
    ("table", "mux", "moves"),
    [
        (AND, "CE", True),
        (NAND, "INV", True),
        (AND, "INV", False),
        (NAND, "CE", False),
        (OR, "CE", False),
    ],
)
def test_a_register_moves_only_if_it_loads_when_the_ram_reads(tmp_path, table, mux, moves):
    """The RAM's enable is wire 2 and wire 3. The register's is another `table` of those two."""

    def cell(kind, output, parameters, **pins):
        return {
            "type": kind,
            "parameters": parameters,
            "port_directions": {output: "output"},
            "connections": {pin: [net] for pin, net in pins.items()},
        }

    def lut(table, net):
        return cell("LUT4", "Z", {"INIT": f"{table:016b}"}, A=2, B=3, C="0", D="0", Z=net)

    block = {"DATA_WIDTH_B": "1", "CLKAMUX": "CLKA", "CLKBMUX": "CLKB", "REGMODE_B": "NOREG"}
    plain = {"CEMUX": mux, "CLKMUX": "CLK", "LSRMUX": "LSR", "REGSET": "RESET"}
    cells = {
        "reads": lut(AND, 4),
        "loads": lut(table, 5),
        "ram": cell("DP16KD", "DOB0", block, CLKB=1, CEB=4, RSTA="0", RSTB="0", DOB0=6),
        "register": cell("TRELLIS_FF", "Q", plain, CLK=1, CE=5, LSR="0", DI=6, Q=7),
    }
    path = tmp_path / "netlist.json"
    path.write_text(json.dumps({"modules": {"dut": {"cells": cells, "ports": {}}}}))
    use_output_registers(path, Design.of(fir([1, 1]), "dut", device="25k", clock_mhz=150).forward)
    cells = json.loads(path.read_text())["modules"]["dut"]["cells"]
    assert (cells["ram"]["parameters"]["REGMODE_B"] == "OUTREG") == moves != ("register" in cells)
