"""The traps that users of generated Verilog have met."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from amaranth import Module
from amaranth.hdl import Fragment
from amaranth.sim import Simulator

from shiftbank.hdl import Core, verilog, vhdl
from shiftbank.models import Design, InputError, fir, fir2d, matrix
from shiftbank.sim.runner import Rtl, verify
from shiftbank.sim.simulators import choose, installed

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
RESAMPLER = fir([3, -5, 43, 7, -1], interpolate=3, decimate=2)


def icarus(folder, *files, language="-g2012"):
    subprocess.run(["iverilog", language, "-o", "sim", *files], cwd=folder, check=True)
    return subprocess.run(["vvp", "sim"], cwd=folder, capture_output=True, text=True).stdout


@needs_icarus
@pytest.mark.parametrize("language", ["-g2001", "-g2005", "-g2012"])
def test_no_x_with_inputs_held_at_zero(tmp_path, language):
    (tmp_path / "f.v").write_text(verilog(Core(RESAMPLER, input_bits=8, output_bits=8), "f"))
    (tmp_path / "t.v").write_text("""
        module t;
          reg clk = 0, rst = 1; wire [7:0] y; wire ready, valid;
          f dut(.clk(clk), .rst(rst), .s_axis_tdata(8'd0), .s_axis_tvalid(1'b1),
                .s_axis_tready(ready), .m_axis_tdata(y), .m_axis_tvalid(valid),
                .m_axis_tready(1'b1));
          always #1 clk = ~clk;
          always @(negedge clk) $display("%b %b %b", ready, valid, y);
          initial begin #4 rst = 0; #80 $finish; end
        endmodule""")
    log = icarus(tmp_path, "f.v", "t.v", language=language)
    assert " 1 00000000" in log
    assert "x" not in "".join(line for line in log.splitlines() if "finish" not in line)


@needs_icarus
def test_two_cores_share_no_module_name(tmp_path):
    names = ("f", "f_core", "core", "input_inverse", "x" * 100 + "_inverse")
    for name in names:
        (tmp_path / f"{name}.v").write_text(verilog(Core(RESAMPLER), name))
    assert icarus(tmp_path, *(f"{name}.v" for name in names)) == ""


def test_the_text_is_repeatable_and_opens_with_its_facts():
    core = Core(RESAMPLER, input_bits=12)
    text = verilog(core, "f", "A resampler")
    assert text == verilog(Core(RESAMPLER, input_bits=12), "f", "A resampler")
    head = text[: text.index("\nmodule")]
    assert (
        "A resampler" in head and "12 bits, signed" in head and f"Latency: {core.latency}" in head
    )
    assert "/" not in text.replace("//", "").replace("`timescale 1ns / 1ps", "")


def test_a_hostile_title_stays_a_comment():
    texts = [verilog(Core(fir([1, 3])), "f", title) for title in ("", "*/\nmodule evil;\r`x \\")]
    code = [[line for line in text.splitlines() if not line.startswith("// | ")] for text in texts]
    assert code[0] == code[1]


@pytest.mark.parametrize(
    "model", [fir([1]), RESAMPLER, fir([1, 2, 3], decimate=2), matrix([[1, 1]])]
)
def test_no_input_reaches_an_output_between_clocks(model):
    m = Module()
    m.submodules.core = core = Core(model, input_bits=4)

    async def bench(context):
        def outputs():
            return [context.get(x) for x in (core.i.ready, core.o.valid, core.o.payload.as_value())]

        for clock in range(60):
            before = outputs()
            for inputs in [*range(8), clock * 5 // 3 % 8]:
                context.set(core.i.valid, inputs & 1)
                context.set(core.o.ready, inputs >> 1 & 1)
                context.set(core.i.payload[0], inputs - 4)
                assert outputs() == before
            await context.tick()

    simulator = Simulator(Fragment.get(m, None))
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


DESIGNS = {
    "filter": lambda: Design.of(fir([45, -11, *[0] * 30, 7]), "dut", output_bits=12, reset="low"),
    "folded": lambda: Design.of(fir(range(-9, 31), decimate=2), "dut", clocks_per_sample=40),
    "video": lambda: Design.of(fir2d(np.eye(3, dtype=int), width=6, height=4), "dut", input_bits=8),
}


@pytest.fixture(scope="module", params=DESIGNS)
def files(request, tmp_path_factory):
    datapath, folder = DESIGNS[request.param]().forward, tmp_path_factory.mktemp("rtl")
    core = Core(datapath)
    (folder / "dut.v").write_text(verilog(core, "dut"))
    (folder / "dut.vhd").write_text(vhdl(core, "dut"))
    return datapath, folder / "dut.v", folder / "dut.vhd"


def test_ports_are_in_order_and_names_are_plain(files):
    text = files[1].read_text()
    ports = re.findall(r"^  (?:input|output) .* (\w+),?$", text, re.MULTILINE)
    assert ports[:2] in (["clk", "rst"], ["aclk", "aresetn"])
    assert ports[2:5] == ["s_axis_tdata", "s_axis_tvalid", "s_axis_tready"]
    assert [port[0] for port in ports[2:]] == sorted((port[0] for port in ports[2:]), reverse=True)
    assert ports == re.findall(r"^    (\w+) +: (?:in|out) ", files[2].read_text(), re.MULTILINE)
    names = re.findall(r"^  (?:reg|wire) +(?:\[\d+:0\])? +(\S+?)[; ]", text, re.MULTILINE)
    assert len({name.lower() for name in names}) == len(names) > 20
    assert all(re.fullmatch(r"[a-z](_?[a-z0-9])*", name) for name in names)


@pytest.mark.parametrize(
    ("tool", "options", "file"),
    [("verilator", ["--lint-only", "-Wall"], 1), ("ghdl", ["-a", "--std=08", "-Wunused"], 2)],
)
def test_no_lint_warning(files, tool, options, file):
    if not (found := installed().get(tool)):
        pytest.skip(f"needs {tool}")
    command, environment = [found.program, *options, files[file]], os.environ | found.environment
    done = subprocess.run(command, cwd=files[1].parent, env=environment, capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "tool", "options", "file"),
    [
        ("filter", "ghdl", [], 2),
        ("video", "ghdl", [], 2),
        ("folded", "icarus", ["-DSHIFTBANK_NO_INIT"], 1),
    ],
    indirect=["files"],
)
def test_the_vhdl_and_verilog_without_initial_values_equal_the_model(files, tool, options, file):
    if tool not in installed():
        pytest.skip(f"needs {tool}")
    assert verify(Rtl(files[0], "dut", [files[file]], choose(tool), options), length=10).beats


@needs_icarus
@pytest.mark.parametrize("target", ["ice40", "generic"])
def test_each_product_holds_the_multiple_that_its_comment_gives(tmp_path, target):
    core = Core(matrix([[45], [-77], [1365], [1999]]), input_bits=14, target=target)
    text = verilog(core, "f")
    lines = re.findall(r"assign (x_times\w+) = [^;]*;  // (.*)", text)
    lines += [pair[::-1] for pair in re.findall(r"^  // (.*)\n  assign (x_times\w+)", text, re.M)]
    shown = "".join(f'$display("%0d", dut.{name});' for name, _ in lines)
    (tmp_path / "f.v").write_text(f"""{text}
        module t; reg clk = 0; always #1 clk = ~clk;
          f dut(.clk(clk), .rst(1'b0), .s_axis_tdata(-16'd5431), .s_axis_tvalid(1'b1),
                .m_axis_tready(1'b1));
          initial begin #100 {shown} $finish; end
        endmodule""")
    assert len(lines) >= core.adders
    for (name, comment), value in zip(lines, icarus(tmp_path, "f.v").split(), strict=False):
        factor = int(re.search(r"(-?\d+) x", comment)[1])
        assert re.match(rf"x_times(_minus)?{abs(factor)}(_|$)", name)
        high, low = map(int, re.search(r"bits (\d+):(\d+)|$", comment).groups(0))
        word = int(value) >> comment.startswith("[")
        word = ~word if "inverted" in comment else word
        assert (word ^ (-5431 * factor >> low)) % 2 ** ((high or 13) - low + 1) == 0, name


def test_stages_are_in_order_and_ram_is_zeroed_by_a_loop():
    text = verilog(Core(fir([45, *[0] * 5000, 7, 3]), output_bits=12), "f")
    stages = [int(k) for k in re.findall(r"// ---- pipeline0: stage (\d+)", text)]
    assert stages == list(range(len(stages))) and len(stages) > 2
    assert "no_rw_check" in text and re.search(r"for \(.*< 4096.*\n.*for \(word = 4096", text)
    assert len(text.splitlines()) < 500


@pytest.mark.parametrize("name", ["entity", "Signal", "resize", "CLK"])
def test_a_name_that_only_verilog_allows_is_refused_for_vhdl(name):
    assert f"module {name}(" in verilog(Core(fir([1])), name)
    with pytest.raises(InputError, match=f'Try name = "{name}_core"'):
        vhdl(Core(fir([1])), name)


def test_an_ice40_subtractor_reads_the_register_that_is_stored_inverted_for_it():
    """A butterfly needs one input both ways up, and an inverter would be in its critical path."""
    text = verilog(Core(matrix([[1, 1], [1, -1]]), input_bits=8, target="ice40"), "butterfly")
    assert re.search(r" - ~\{x\d_s1_n\[7\], x\d_s1_n\};", text)
