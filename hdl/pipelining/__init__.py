"""From an adder graph to a pipeline: bits, stages, registers and polarity."""
