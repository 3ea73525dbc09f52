"""Designs as HTML with inline SVG, for `report.html` and for notebooks.

Nothing here needs a script, a font or a plotting library. All text goes through `markup.tag`.
"""
