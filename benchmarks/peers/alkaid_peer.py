"""alkaid's own pipelined Verilog for a matrix, behind the ports that the other peers have."""

import tempfile
from pathlib import Path

import numpy as np
from alkaid.codegen import RTLModel
from alkaid.trace import FVArrayInput, HWConfig, trace
from baseline import header

from shiftbank.models.core.datapath import Datapath

# alkaid's pipeline limit, in its own nanoseconds: one adder a stage, and two.
CUTOFFS = (1.6, 3.0)


def alkaid(datapath: Datapath, cutoff: float) -> str:
    source, sink = datapath.input, datapath.output
    x = FVArrayInput(source.lanes, HWConfig(1, 1, -1)).quantize(1, source.bits - 1, 0)
    logic = trace(x, x @ datapath.run(np.eye(source.lanes, dtype=int)).astype(float))
    with tempfile.TemporaryDirectory() as folder:
        # Three-input adders suit 6-input LUTs, which neither of these families has.
        RTLModel(logic, folder, "graph", latency_cutoff=cutoff, ternary_fuse=False).write()
        files = sorted(Path(folder, "src").glob("*.v"))
        files += [Path(folder, "src", "static", name) for name in ("shift_adder.v", "negative.v")]
        text = "".join(file.read_text() for file in files)
    signs, whole, fraction = np.max(logic.out_kifs, axis=1)
    bits = signs + whole + fraction
    lines = [header(datapath), f"wire [{bits * sink.lanes - 1}:0] z;"]
    lines += ["graph_wrapper graph(.clk(clk), .model_inp(x), .model_out(z));"]
    for k in range(sink.lanes):
        lane = f"$signed(z[{k * bits} +: {bits}]) <<< {-fraction}"
        lines += [f"assign y[{k * sink.bits} +: {sink.bits}] = {lane};"]
    return "\n".join([text, *lines, "endmodule\n"])
