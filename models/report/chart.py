"""Line charts that fill any width at one size of text.

Ticks stand at percentages of the frame, and the data lie in an inner picture that is stretched
over it. A trace with more points than a screen has columns keeps each column's extremes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from markupsafe import Markup

from .markup import MINUS, tag

BLUE, AMBER, GREEN, RED = "#1f5fae", "#f8c471", "#1b8a5a", "#d1392f"
SERIES = (BLUE, "#d9730d", GREEN, "#8b4bb8", "#0e96a8", "#c2387a", "#7d7a12", "#667085")
_GRID = 2000
_COLUMNS = 500


@dataclass(frozen=True)
class Axis:
    """From `low` to `high`. With `whole`, only integers get a tick."""

    label: str
    low: float
    high: float
    whole: bool = False

    @staticmethod
    def around(label: str, values: Any, margin: float = 0.08) -> "Axis":
        low, high = float(np.min(values)), float(np.max(values))
        room = (high - low) * margin if high - low > 1e-9 * abs(high) else abs(high) / 10 or 1
        return Axis(label, low - room, high + room)

    @staticmethod
    def counting(label: str, count: int) -> "Axis":
        room = max(0.5, count / 100)
        return Axis(label, -room, count - 1 + room, whole=True)

    def share(self, values: Any) -> Any:
        return (np.asarray(values, float) - self.low) / (self.high - self.low)

    def ticks(self, most: int = 6) -> list[tuple[float, str]]:
        """Round values, each with its share of the axis."""
        least = max(abs(self.high - self.low) / most, self.whole)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(k * power for k in (1, 2, 5, 10) if k * power >= least * (1 - 1e-9))
        low, high = sorted((self.low / step, self.high / step))
        values = [k * step for k in range(math.ceil(low - 1e-6), math.floor(high + 1e-6) + 1)]
        return [
            (float(self.share(value)), _numeral(value, step))
            for value in values
            if value >= 0 or not self.whole
        ]


def _numeral(value: float, step: float) -> str:
    digits = max(math.floor(math.log10(abs(value) or step)) - math.floor(math.log10(step)), 0)
    text = f"{value:.10g}" if 1e-4 <= step < 1e5 or not value else f"{value:.{digits}e}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", MINUS)


@dataclass(frozen=True)
class Trace:
    """`x` rises. A `behind` trace is broad, so that it shows round one that covers it."""

    label: str
    x: np.ndarray
    y: np.ndarray
    colour: str = BLUE
    style: Literal["line", "stems"] = "line"
    behind: bool = False


@dataclass(frozen=True)
class Zone:
    """A shaded rectangle, whose sides may be infinite."""

    label: str
    x: tuple[float, float]
    y: tuple[float, float]
    colour: str = RED


def figure(title: str, *body: Any, note: str | None = None, wide: bool = False) -> Markup:
    caption = tag("figcaption", title)
    return tag("figure" + ".full" * wide, caption, body, tag("p.note", note) if note else None)


def chart(
    x: Axis, y: Axis, traces: Sequence[Trace], zones: Sequence[Zone] = (), height: int = 210
) -> Markup:
    """The traces over the zones, with axes, and a legend if two things have labels."""
    parts: list[Trace | Zone] = [*traces, *zones]
    keys = {part.label: part for part in parts if part.label}
    legend = [
        tag(
            "span",
            tag("i" + ".zone" * isinstance(part, Zone), style=f"background:{part.colour}"),
            label,
        )
        for label, part in keys.items()
    ]
    body = framed(x, y, drawing(x, y, traces, zones), f"height:{height}px")
    return tag("div", tag("p.legend", legend if len(legend) > 1 else None), body)


def framed(x: Axis, y: Axis, content: Markup, size: str) -> Markup:
    """`content`, which fills the frame, between axes. `size` is the frame's CSS."""
    rules, labels = [], []
    for share, text in x.ticks():
        at = f"{share:.2%}"
        rules.append(tag("line", x1=at, x2=at, y2="100%"))
        labels.append(tag("text", text, x=at, y="100%", dy=16, text_anchor="middle"))
    for share, text in y.ticks(7):
        at = f"{1 - share:.2%}"
        rules.append(tag("line", y1=at, y2=at, x2="100%"))
        labels.append(tag("text", text, x=-6, y=at, dy=4, text_anchor="end"))
    picture = tag(
        "svg",
        tag("g.rules", rules),
        content,
        tag("rect.frame", width="100%", height="100%"),
        labels,
        tag("text", x.label, x="50%", y="100%", dy=33, text_anchor="middle"),
        role="img",
        aria_label=f"{y.label} against {x.label}",
        style=size,
    )
    return tag("div.plot", tag("span", y.label), picture)


def drawing(x: Axis, y: Axis, traces: Sequence[Trace], zones: Sequence[Zone] = ()) -> Markup:
    """The data alone, stretched over the SVG element that holds them."""

    def across(values: Any) -> np.ndarray:
        return np.rint(np.clip(x.share(values), -1, 2) * _GRID).astype(int)

    def down(values: Any) -> np.ndarray:
        return np.rint(np.clip(1 - y.share(values), -1, 2) * _GRID).astype(int)

    shapes = []
    for zone in zones:
        (left, right), (bottom, top) = across(zone.x), down(zone.y)
        path = f"M{left} {top}H{right}V{bottom}H{left}z"
        shapes.append(tag("path.zone", d=path, fill=zone.colour, stroke=zone.colour))
    for trace in sorted(traces, key=lambda trace: not trace.behind):
        xs, ys = across(trace.x), down(trace.y)
        if trace.style == "stems":
            dot = (5 if len(xs) <= 64 else 3) + 3 * trace.behind
            if not trace.behind:
                stems = "".join(f"M{a} {b}V{down(0)}" for a, b in zip(xs, ys, strict=True))
                shapes.append(tag("path", d=stems, stroke=trace.colour, stroke_width=1))
            dots = "".join(f"M{a} {b}h.01" for a, b in zip(xs, ys, strict=True))
            shapes.append(tag("path", d=dots, stroke=trace.colour, stroke_width=dot))
        else:
            width = 3.5 if trace.behind else 1.5
            shapes.append(tag("path", d=_line(xs, ys), stroke=trace.colour, stroke_width=width))
    box = f"0 0 {_GRID} {_GRID}"
    return tag("svg.data", shapes, viewBox=box, preserveAspectRatio="none", fill="none")


def _line(xs: np.ndarray, ys: np.ndarray) -> str:
    if len(xs) > 2 * _COLUMNS:
        kept = {0, len(xs) - 1}
        for column in np.array_split(np.arange(len(xs)), _COLUMNS):
            kept |= {column[ys[column].argmin()], column[ys[column].argmax()]}
        xs, ys = xs[sorted(kept)], ys[sorted(kept)]
    steps = " ".join(map(str, np.diff([xs, ys]).T.ravel())).replace(" -", "-")
    return f"M{xs[0]} {ys[0]}l{steps or '0 0'}"
