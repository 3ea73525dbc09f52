"""One-dimensional FIR filters: the kinds `fir`, `mth_band` and `compaction`."""
