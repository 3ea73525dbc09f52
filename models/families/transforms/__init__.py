"""Integer transforms with exact inverses: the kind `itft`."""
