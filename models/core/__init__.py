"""What every design is made of: stages, cascades, models, formats and `design.json`."""
