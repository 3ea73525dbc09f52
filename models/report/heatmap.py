"""Two-dimensional arrays: small ones as tinted tables, and others as pictures."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import png
from markupsafe import Markup

from .chart import Axis, framed
from .markup import MINUS, tag

# Both scales can be told apart with any kind of colour vision.
SIGNED = ((33, 102, 172), (146, 197, 222), (250, 250, 250), (244, 165, 130), (178, 24, 43))
RISING = ((22, 18, 58), (52, 78, 140), (36, 140, 141), (110, 200, 98), (252, 238, 120))
_LEVELS = 65
_MOST_TABLE_ROWS = 17
_MOST_TABLE_CHARACTERS = 100

Scale = Sequence[tuple[int, int, int]]


def heatmap(
    values: np.ndarray, x: Axis, y: Axis, limits: tuple[float, float], scale: Scale, unit: str = ""
) -> Markup:
    """One pixel for each value, with row 0 at the top, and a colour bar."""
    low, high = limits
    levels = np.rint(np.clip((values - low) / (high - low), 0, 1) * (_LEVELS - 1)).astype(np.uint8)
    file = io.BytesIO()
    palette = [_colour(scale, level / (_LEVELS - 1)) for level in range(_LEVELS)]
    png.Writer(*values.shape[::-1], palette=palette).write(file, levels.tolist())
    image = tag(
        "image" + ".cells" * x.whole,
        href="data:image/png;base64," + base64.b64encode(file.getvalue()).decode(),
        width="100%",
        height="100%",
        preserveAspectRatio="none",
    )
    stops = ",".join(map(_css, scale))
    ends = [f"{limit:.4g}{unit}".replace("-", MINUS) for limit in limits]
    bar = tag("i.bar", style=f"background:linear-gradient(90deg,{stops})")
    legend = tag("p.legend", tag("span", ends[0], bar, ends[1]))
    return tag("div.square", legend, framed(x, y, image, "aspect-ratio:1"))


def matrix(entries: Sequence[Sequence[Any]], across: str, down: str) -> Markup:
    """The numbers themselves where they fit, and else their picture."""
    values = np.array(entries, float)
    rows, columns = values.shape
    peak = float(np.abs(values).max()) or 1.0
    if rows <= _MOST_TABLE_ROWS and columns <= _MOST_TABLE_ROWS:
        texts = [[f"{v}" if isinstance(v, int) else f"{v:.3f}" for v in row] for row in entries]
        width = max(len(text) for row in texts for text in row) + 1
        if columns * width <= _MOST_TABLE_CHARACTERS:
            return _tinted(texts, values / peak, width)
    x, y = Axis(across, -0.5, columns - 0.5, True), Axis(down, rows - 0.5, -0.5, True)
    return heatmap(values, x, y, (-peak, peak), SIGNED)


def _tinted(texts: list[list[str]], shares: np.ndarray, width: int) -> Markup:
    def cell(text: str, share: float) -> Markup:
        # Only the pale part of the scale, so that the digits can be read.
        return tag("td", text, style=f"background:{_css(_colour(SIGNED, 0.5 + 0.3 * share))}")

    rows = (tag("tr", map(cell, *pair)) for pair in zip(texts, shares, strict=True))
    size = f"width:{(width + 3) * len(texts[0])}ch"
    return tag("div.wide", tag("table.matrix", tag("tbody", rows), style=size))


def _colour(scale: Scale, share: float) -> tuple[int, ...]:
    places = np.linspace(0, 1, len(scale))
    return tuple(round(np.interp(share, places, part)) for part in zip(*scale, strict=True))


def _css(colour: Sequence[int]) -> str:
    return "#" + bytes(colour).hex()
