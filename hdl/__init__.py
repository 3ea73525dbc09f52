"""Hardware: adder graphs, word lengths, pipelining, Amaranth components and Verilog."""

from .core import Core
from .emitting.verilog import verilog

__all__ = ["Core", "verilog"]
