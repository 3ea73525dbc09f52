"""From arithmetic stages to a graph of shifts, adds and delays."""
