"""Matplotlib in one style, and its figures as SVG to put inside HTML."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, AMBER, GREEN, RED, GREY = "#1f5fae", "#f8c471", "#1b8a5a", "#d1392f", "#667085"
SERIES = (BLUE, "#d9730d", GREEN, "#8b4bb8", "#0e96a8", "#c2387a", "#7d7a12", GREY)
WIDE, NARROW = 888, 430
BEFORE, AFTER = "Before quantisation", "Quantised"
# What a design was before quantisation is broad, so that it shows round the line that covers it.
BEHIND: dict[str, Any] = {"label": BEFORE, "color": AMBER, "lw": 3.5, "ms": 8, "zorder": 1.8}
FAINT = BEHIND | {"color": "#98a2b366"}
_COLUMNS = 500
_STYLE: dict[str, dict[str, Any]] = {
    "axes": {"grid": True, "axisbelow": True, "edgecolor": "#888888", "formatter.limits": (-5, 6)},
    "font": {"size": 11},
    "grid": {"color": "#88888833"},
    "lines": {"markersize": 5, "markeredgewidth": 0},
    "path": {"simplify_threshold": 0.25},
    "svg": {"fonttype": "none", "hashsalt": "shiftbank"},
    "text": {"parse_math": False},
    "xtick": {"bottom": False, "major.pad": 8},
    "ytick": {"left": False, "major.pad": 2},
}


@dataclass(frozen=True)
class Plot:
    """A figure of the page: a chart, or the `entries` of a matrix that is small enough to read."""

    title: str
    axes: "Axes | None" = None
    note: str | None = None
    entries: list[list[Any]] | None = None


@contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's `matplotlibrc` says. Figures are made and saved inside it."""
    import matplotlib.style

    style = {f"{group}.{key}": x for group, keys in _STYLE.items() for key, x in keys.items()}
    with matplotlib.style.context(style, after_reset=True):
        yield


def new_axes(x: str, y: str, width: int = NARROW, height: int = 260, right: int = 18) -> "Axes":
    """Labelled axes, sized in CSS pixels. Margins are fixed, as measuring text is slow."""
    from matplotlib.figure import Figure

    # A phone shrinks a wide figure and enlarges its text, which needs the room.
    left, bottom, top = (84, 54, 12) if width == WIDE else (72, 44, 16)
    across, up = width - left - right, height - bottom - top
    figure = Figure(figsize=(width / 72, height / 72), dpi=72)
    axes = figure.add_axes((left / width, bottom / height, across / width, up / height))
    axes.set(xlabel=x, ylabel=y)
    axes.xaxis.set_label_coords(0.5, (16 - bottom) / up)
    axes.yaxis.set_label_coords(((22 if width == WIDE else 14) - left) / across, 0.5)
    axes.locator_params(nbins=7, steps=[1, 2, 5, 10])
    return axes


def line(axes: "Axes", x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    """A curve. One with more points than a screen has columns keeps each column's extremes."""
    if len(x) > 2 * _COLUMNS:
        kept = {0, len(x) - 1}
        for column in np.array_split(np.arange(len(x)), _COLUMNS):
            kept |= {column[y[column].argmin()], column[y[column].argmax()]}
        x, y = x[sorted(kept)], y[sorted(kept)]
    axes.plot(x, y, **style)


def heatmap(values: np.ndarray, x: str, y: str, unit: str, **image: Any) -> "Axes":
    """A pixel for each value, with row 0 at the top, beside a colour bar."""
    axes = new_axes(x, y, height=330, right=88)
    axes.grid(False)
    picture = axes.imshow(values, aspect="auto", interpolation="none", **image)
    # Fewer colours make a smaller picture.
    picture.set_cmap(picture.get_cmap().resampled(65))
    axes.figure.colorbar(picture, axes.inset_axes((1.04, 0, 0.04, 1)), label=unit)
    return axes


def legend(axes: "Axes") -> dict[str, tuple[str, bool]]:
    """Each label's colour, and whether it is an area. The page sets these, so that they wrap."""
    from matplotlib.colors import to_hex

    keys = {str(x.get_label()): (to_hex(x.get_color(), True), False) for x in axes.lines}
    keys |= {str(x.get_label()): (to_hex(x.get_facecolor(), True), True) for x in axes.patches}
    return {label: key for label, key in keys.items() if not label.startswith("_")}


@styled()
def svg(axes: "Axes") -> str:
    """The content of an `svg` element that draws the figure, the same in every process."""
    file = io.StringIO()
    axes.figure.savefig(file, format="svg", transparent=True)  # type: ignore[union-attr]
    # The head has the date, and a style that would act on the whole page.
    text = file.getvalue().partition("</defs>")[2].rpartition("</svg>")[0]
    text = re.sub(r'(?<=<g) id="[^"]*"|xlink:|(?<=base64,)\s|(?<=>)\s+|\s+(?=[ML] )', "", text)
    text = re.sub(r' [dxy]="[^"]*"', lambda found: re.sub(r"(\.\d)\d+", r"\1", found[0]), text)
    # Figures share a page, so each needs names of its own for its markers and clips.
    return re.sub(r'( id="|href="#|url\(#)', rf"\1f{zlib.crc32(text.encode()):x}", text)
