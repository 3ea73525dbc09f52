"""Designs in series: the kind `chain`."""
