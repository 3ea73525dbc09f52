"""Maximally decimated filter banks in lifting steps: the kinds `genlot` and `lattice`."""
