"""Shows by simulation that a peer's Verilog computes what the model does."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from shiftbank.models.core.datapath import Datapath
from shiftbank.sim.trials import noise

# The quiet start clears the longest shift register, and the noise then fills it.
_BEATS, _QUIET, _MOST_LATENCY = 400, 140, 120


def check_peer(text: str, datapath: Datapath) -> None:
    """A peer has no handshake, so any fixed latency and any phase of a rate change will do."""
    source, sink, rate = datapath.input, datapath.output, datapath.rate
    beats = noise(source, _BEATS, seed=0)
    beats[:_QUIET] = 0
    mask = (1 << source.bits) - 1
    words = [sum((int(v) & mask) << k * source.bits for k, v in enumerate(row)) for row in beats]
    words = [word for word in words + [0] * _MOST_LATENCY for _ in range(rate.numerator)]
    lanes = ", ".join(f"$signed(y[{k * sink.bits} +: {sink.bits}])" for k in range(sink.lanes))
    steps = "".join(f"x = 'h{word:x}; step;\n" for word in words)
    bench = f"""
        module bench;
          reg clk = 0; reg [{source.lanes * source.bits - 1}:0] x;
          wire [{sink.lanes * sink.bits - 1}:0] y;
          peer peer(.clk(clk), .x(x), .y(y));
          task step; begin #1 clk = 1; #1 clk = 0; $display("{"%d " * sink.lanes}", {lanes}); end
          endtask
          initial begin {steps} end
        endmodule"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "all.v").write_text(text + bench)
        subprocess.run(["iverilog", "-g2005", "-s", "bench", "all.v"], cwd=folder, check=True)
        log = subprocess.check_output(["vvp", "a.out"], cwd=folder, text=True)
    seen = np.genfromtxt(log.splitlines(), ndmin=2)[:: rate.denominator]
    for phase in range(rate.denominator):
        right = datapath.run(beats[phase:])[int(_QUIET * rate) :]
        if any(np.array_equal(seen[k : k + len(right)], right) for k in range(len(seen))):
            return
    raise AssertionError("the peer does not compute what the model does")
