"""Streaming video: the kinds `fir2d` and `quincunx`, and the 2-D form of block transforms."""
