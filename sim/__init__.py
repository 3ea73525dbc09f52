"""Co-simulation: stimuli, the cocotb bench and the simulator runners."""

from .bench import Bench
from .standalone import run_testbench

__all__ = ["Bench", "run_testbench"]
