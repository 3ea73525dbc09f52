"""The figures of a design's behaviour. The shapes in its `Summary` choose them, not its kind."""

from typing import Any

import numpy as np
from markupsafe import Markup

from ..core.model import Model
from ..core.response import as_taps
from ..core.summary import Summary
from .chart import AMBER, BLUE, GREEN, SERIES, Axis, Trace, Zone, chart, drawing, figure
from .heatmap import RISING, heatmap, matrix
from .markup import tag
from .spectra import (
    AFTER,
    BEFORE,
    channel_figure,
    decibels,
    filter_figures,
    frequency_axis,
    magnitude_axis,
)

_MOST_STEMS = 128
_MOST_CHANNELS = 16
_PLANE_POINTS = 129
_LARGEST = 1e100


def response_figures(model: Model, max_error: Any = None) -> Markup:
    """`max_error` is the bound on a bin's error."""
    summary, block = model.summary, model.block
    rank = summary.dimensions + 1
    rows, ideal = model.response.taps if model.response else None, as_taps(summary.ideal, rank)
    errors = as_taps(summary.metrics.get("bin_errors"), 1)
    figures = [] if errors is None else [_bin_errors(np.abs(errors), as_taps(max_error, 0))]
    if rows is None or ideal is None or (len(ideal), ideal.dtype) != (len(rows), rows.dtype):
        ideal = None
    if rows is None or rank not in (2, 3):
        pass
    elif rank == 3:
        figures += _planar(rows[0].real, None if ideal is None else ideal[0].real, summary)
    elif block or len(rows) > 1:
        figures += _block(rows, ideal, summary)
    else:
        first = None if ideal is None else ideal[0]
        figures += [*filter_figures(rows[0], first, summary), _impulse(rows[0], first)]
    return tag("div.figures", figures) if figures else Markup()


def _parts(values: np.ndarray) -> list[tuple[str, np.ndarray]]:
    if np.iscomplexobj(values):
        return [("real part", values.real), ("imaginary part", values.imag)]
    return [("", values)]


def _samples(h: np.ndarray, ideal: np.ndarray | None, most_stems: int) -> list[Trace]:
    named = [(name.capitalize() or AFTER, y, False) for name, y in _parts(h)]
    named += [] if ideal is None else [(BEFORE, y, True) for _, y in _parts(ideal)]
    return [
        Trace(
            label,
            # A design whose end taps were rounded to zero is shorter than its ideal.
            np.arange(len(y)) + (len(h) - len(y)) / 2,
            y,
            AMBER if behind else (BLUE, GREEN)[k],
            "stems" if len(h) <= most_stems else "line",
            behind,
        )
        for k, (label, y, behind) in enumerate(named)
    ]


def _impulse(h: np.ndarray, ideal: np.ndarray | None) -> Markup:
    traces = _samples(h, ideal, _MOST_STEMS)
    y = Axis.around("Value", np.concatenate([[0], *(trace.y for trace in traces)]))
    return figure("Impulse response", chart(Axis.counting("Tap", len(h)), y, traces))


def _bin_errors(errors: np.ndarray, limit: np.ndarray | None) -> Markup:
    x, bound = Axis.counting("Bin", len(errors)), 0.0 if limit is None else 100 * float(abs(limit))
    zones = [Zone("Outside the spec", (x.low, x.high), (bound, np.inf))] if bound else []
    y = Axis.around("Error (%)", [0, 100 * errors.max(), bound or 0], margin=0.12)
    trace = Trace("Largest error", np.arange(len(errors)), 100 * errors, style="stems")
    note = "Each bin's worst entry against the true transform, as a share of the largest entry."
    return figure("Error of each bin", chart(x, y, [trace], zones), note=note, wide=True)


def _block(rows: np.ndarray, ideal: np.ndarray | None, summary: Summary) -> list[Markup]:
    weights, figures = rows[:, ::-1], []
    integers = _integers(summary, weights)
    if integers or ideal is None or "bin_errors" in summary.metrics:
        for k, (name, part) in enumerate(_parts(weights)):
            title = ("Integer matrix" if integers else "Matrix") + f", {name}" * bool(name)
            body = matrix(integers[k] if integers else part.tolist(), "Input", "Output")
            note = None if k else "A row for each output, and a column for each input."
            figures.append(figure(title, body, note=note))
    if ideal is not None:
        step = -(-len(rows) // _MOST_CHANNELS)
        note = f"One channel in {step} is drawn, of {len(rows)}." if step > 1 else None
        figures.append(channel_figure(rows[::step], ideal[::step], note))
        figures.append(_basis(weights, ideal[:, ::-1], step, note))
    return figures


def _integers(summary: Summary, weights: np.ndarray) -> list[list[list[int]]]:
    """The parts of the coefficients, if those are the weights, each row to a scale of its own."""
    values = as_taps(summary.coefficients, 2)
    if values is None or (values.shape, values.dtype) != (weights.shape, weights.dtype):
        return []
    lengths = np.linalg.norm(values, axis=1) * np.linalg.norm(weights, axis=1)
    if not np.allclose(np.abs((values * weights.conj()).sum(axis=1)), lengths):
        return []
    exact = np.array(summary.coefficients, object).reshape(*values.shape, -1)
    if not all(isinstance(value, int) for value in exact.flat):
        return []
    return list(exact.transpose(2, 0, 1).tolist())


def _basis(weights: np.ndarray, ideal: np.ndarray, step: int, note: str | None) -> Markup:
    peak = max(float(np.abs(weights).max()), float(np.abs(ideal).max())) or 1.0
    x, y = Axis.counting("", weights.shape[1]), Axis("", -1.2 * peak, 1.2 * peak)
    panels = []
    for k in range(0, len(weights), step):
        picture = tag(
            "svg",
            tag("g.rules", tag("line", x2="100%", y1="50%", y2="50%")),
            drawing(x, y, _samples(weights[k], ideal[k], 40)),
            tag("rect.frame", width="100%", height="100%"),
            style="height:84px",
        )
        panels.append(tag("div", tag("p.note", f"Channel {k}"), picture))
    colours = "real parts in blue, imaginary in green" if np.iscomplexobj(weights) else "in blue"
    text = (
        f"The weight of each input sample, oldest first, on one scale of ±{peak:.3g}: quantised "
        f"{colours}, over the unquantised in amber. {note or ''}"
    )
    return figure("Basis functions", tag("div.panels", panels), note=text.strip(), wide=True)


def _planar(kernel: np.ndarray, ideal: np.ndarray | None, summary: Summary) -> list[Markup]:
    integers = _integers(summary, kernel)
    entries = integers[0] if integers else kernel.tolist()
    figures = [figure("Integer kernel" if integers else "Kernel", matrix(entries, "Column", "Row"))]
    kernels = {AFTER: kernel} | ({} if ideal is None else {BEFORE: ideal})

    f = np.linspace(0, 1, 2 * _PLANE_POINTS)
    cuts = []
    for label, h in kernels.items():
        level = _plane(h, f, f)
        lines = {"Horizontal": level[0], "Vertical": level[:, 0], "Diagonal": level.diagonal()}
        for (name, y), colour in zip(lines.items(), SERIES, strict=False):
            before = Trace(BEFORE, f, y, "#98a2b366", behind=True)
            cuts.append(before if label == BEFORE else Trace(name, f, y, colour))
    y = magnitude_axis(cuts)
    same = np.allclose(10 ** (cuts[0].y / 20), 10 ** (cuts[1].y / 20))
    note = "The horizontal and vertical cuts are the same." if same else None
    body = chart(frequency_axis(None, False), y, cuts)
    cut = figure("Cuts through the response", body, note=note, wide=ideal is None)

    f = np.linspace(-1, 1, _PLANE_POINTS)
    planes = {label: _plane(h, f[::-1], f) for label, h in kernels.items()}
    top = round(float(planes[AFTER].max()))
    axes = [Axis(f"{way} (fraction of Nyquist)", -1, 1) for way in ("Horizontal", "Vertical")]
    for label, level in planes.items():
        body = heatmap(level, axes[0], axes[1], (top - 60, top), RISING, " dB")
        figures.append(
            figure(f"Response, {label.lower()}" if ideal is not None else "Response", body)
        )
    # Two planes stand side by side; a single one stands beside the kernel.
    figures.insert(len(figures) if ideal is None else 1, cut)
    return figures


def _plane(kernel: np.ndarray, vertical: np.ndarray, horizontal: np.ndarray) -> np.ndarray:
    """The magnitude in decibels, with a row for each vertical frequency."""
    down, across = (
        np.exp(-1j * np.pi * np.outer(f, np.arange(size)))
        for f, size in zip((vertical, horizontal), kernel.shape, strict=True)
    )
    return decibels(down @ kernel @ across.T)
