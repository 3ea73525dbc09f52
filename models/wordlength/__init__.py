"""From a model to a datapath: worst-case ranges, word lengths, truncation and throughput."""
