"""Rate conversion in stages: the kinds `cic` and `resampler`."""
