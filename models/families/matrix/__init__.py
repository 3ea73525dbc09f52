"""Constant matrices: the kind `matrix`."""
