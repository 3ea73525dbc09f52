"""From a core to Verilog with AXI4-Stream ports."""
