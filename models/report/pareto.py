"""The plot of a sweep: quality against cost, with the Pareto front."""

import io
import math
from typing import Any, NamedTuple

from .drawing import BLUE, GREY, RED, styled
from .text import visible

_MOST_LABELS = 16


class Mark(NamedTuple):
    """A design of the sweep. One that is `missed` does not meet its spec."""

    cost: float
    quality: float
    label: str
    on_front: bool
    missed: bool


@styled()
def pareto_png(title: str, marks: list[Mark], names: tuple[str, str, str], sign: int) -> bytes:
    """`names` say what cost, quality and labels are. `sign` is 1 if more quality is better."""
    from matplotlib.figure import Figure

    cost, quality, labels = map(visible, names)
    figure = Figure(figsize=(8, 5), dpi=130, layout="constrained")
    axes: Any = figure.subplots()
    front = sorted(mark for mark in marks if mark.on_front)
    for group, label, shape, style in (
        ([m for m in marks if not m.on_front], "beaten", "o", {"color": GREY}),
        (front, "Pareto front", "o-", {"ms": 7, "color": BLUE, "ds": "steps-post"}),
        ([m for m in marks if m.missed], "misses the spec", "x", {"ms": 9, "mew": 1, "color": RED}),
    ):
        if group:
            axes.plot(*zip(*(mark[:2] for mark in group), strict=True), shape, label=label, **style)
    for axis, name, (low, high) in (
        ("x", cost, axes.dataLim.intervalx),
        ("y", quality, axes.dataLim.intervaly),
    ):
        if 0 < 30 * low < high and not name.endswith("_db"):
            axes.set(**{f"{axis}scale": "log"})
            # The usual labels of a logarithmic axis are mathtext, which the style turns off.
            getattr(axes, f"{axis}axis").set_major_formatter("{x:g}")
            axes.tick_params(axis, which="minor", labelbottom=False, labelleft=False)
    axes.margins(0.1)
    axes.set(xlabel=cost, ylabel=f"{quality} ({'higher' if sign > 0 else 'lower'} is better)")
    axes.set_title(visible(title), loc="left")
    corner, side = ("lower right", "bottom") if sign > 0 else ("upper right", "top")
    axes.legend(title=f"Labels: {labels}", loc=corner, fontsize=9, title_fontsize=9)

    # Labels go on the side of the front where no point can be, and give way to each other.
    figure.draw_without_rendering()
    boxes: list[Any] = []
    font = {"ha": "right", "va": side, "fontsize": 8, "color": BLUE}
    for mark in front[:: math.ceil(len(front) / _MOST_LABELS)]:
        offset = {"xytext": (-5, 5 * sign), "textcoords": "offset points"}
        text = axes.annotate(visible(mark.label), mark[:2], **offset, **font)
        box = text.get_window_extent()
        text.remove() if box.count_overlaps(boxes) else boxes.append(box)
    figure.savefig(file := io.BytesIO(), format="png", metadata={"Software": None})
    return file.getvalue()
