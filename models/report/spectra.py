"""Charts of frequency responses in one dimension."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.summary import Band, Summary
from .drawing import (
    AFTER,
    BEHIND,
    BLUE,
    FAINT,
    GREEN,
    GREY,
    RED,
    SERIES,
    WIDE,
    Plot,
    line,
    new_axes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FREQUENCY, MAGNITUDE = "Frequency (fraction of Nyquist)", "Magnitude (dB)"
_POINTS_A_TAP, _MOST_POINTS = 32, 1 << 21
_MOST_DEPTH_DB = 200

Curve = tuple[np.ndarray, np.ndarray, dict[str, Any]]
"""Frequencies, levels in decibels, and the style of their line."""


def decibels(magnitude: np.ndarray | float) -> np.ndarray:
    return 20 * np.log10(np.maximum(np.abs(magnitude), 1e-30))


def spectrum(h: np.ndarray, least: int, nyquist: float = 1) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies up to `nyquist`, and levels in decibels. Complex taps give both sides."""
    points = max(least, min(_POINTS_A_TAP * len(h), _MOST_POINTS), 2 * len(h))
    size = 1 << (points - 1).bit_length()
    bins = np.arange(-size // 2 if np.iscomplexobj(h) else 0, size // 2 + 1)
    return 2 * nyquist * bins / size, decibels(np.fft.fft(h, size)[bins])


def magnitude(axes: "Axes", curves: list[Curve], mask: tuple[Band, ...] = ()) -> "Axes":
    """Draws deep enough for the mask and the side lobes, but not for the nulls between them."""
    for f, level, style in curves:
        line(axes, f, level, **style)
    peak = max(level.max() for _, level, _ in curves)
    lobes = [np.percentile(level, 20) - 12 for _, level, _ in curves]
    limits = [decibels(band.ripple) - 20 for band in mask if band.ripple and not band.gain]
    depth = np.clip(peak - min(lobes + limits), 20, _MOST_DEPTH_DB)
    axes.set(xlim=curves[0][0][[0, -1]], ylim=(peak - depth, peak + depth / 14))
    return axes


def filter_plots(h: np.ndarray, ideal: np.ndarray | None, summary: Summary) -> list[Plot]:
    """The magnitude over the mask, and the passband on its own."""
    name, nyquist = FREQUENCY, 1.0
    if 0 < (rate := summary.sample_rate or 0) < math.inf:
        power = min(max(math.floor(math.log10(rate / 2) / 3), 0), 3)
        name, nyquist = f"Frequency ({('Hz', 'kHz', 'MHz', 'GHz')[power]})", rate / 2 / 1000**power
    unit = max((band.gain for band in summary.mask if band.gain > 0), default=1.0)
    mask = tuple(
        Band(b.start * nyquist, b.stop * nyquist, b.gain / unit, b.ripple and b.ripple / unit)
        for b in summary.mask
    )
    curves: list[Curve] = [(*spectrum(h / unit, 1 << 14, nyquist), {"label": AFTER, "color": BLUE})]
    curves += [] if ideal is None else [(*spectrum(ideal / unit, 1 << 14, nyquist), BEHIND)]
    axes = magnitude(new_axes(name, MAGNITUDE, WIDE, 340), curves, mask)
    for band in mask:
        # At this scale a passband's limits would close over the response and seem to forbid it.
        _shade(axes, replace(band, ripple=None) if band.gain else band)
    note = f"0 dB is the passband gain, {unit:.6g}." if unit != 1 else None
    return [Plot("Magnitude response", axes, note), _passband(name, curves, mask)]


def channel_plot(rows: np.ndarray, ideal: np.ndarray, note: str | None) -> Plot:
    """The magnitude of every channel, over what it was before quantisation."""
    axes = new_axes(FREQUENCY, MAGNITUDE, WIDE, 330)
    styles = [
        {"color": SERIES[k % len(SERIES)], "label": f"{k}" if len(rows) <= len(SERIES) else None}
        for k in range(len(rows))
    ]
    for h, style in zip([*rows, *ideal], [*styles, *[FAINT] * len(ideal)], strict=True):
        f, level = spectrum(h, 512)
        line(axes, f, level, **style)
    peak = axes.dataLim.ymax
    axes.set(xlim=axes.dataLim.intervalx, ylim=(peak - 50, peak + 4))
    return Plot("Response of each channel", axes, note)


def forbid(axes: "Axes", x: tuple[float, float], low: float, high: float) -> None:
    """Shades a rectangle that the spec rules out, on axes whose limits are set."""
    y = np.clip([low, low, high, high], *axes.get_ylim())
    axes.fill([*x, *x[::-1]], y, fc=(RED, 0.11), ec=(RED, 0.65), label="Outside the spec")


def _shade(axes: "Axes", band: Band) -> None:
    span = band.start, band.stop
    if not band.ripple:
        label, colour = ("Passband", GREEN) if band.gain else ("Stopband", GREY)
        axes.axvspan(*span, fc=(colour, 0.11), ec=(colour, 0.65), label=label)
        return
    forbid(axes, span, float(decibels(band.gain + band.ripple)), math.inf)
    if band.gain > band.ripple:
        forbid(axes, span, -math.inf, float(decibels(band.gain - band.ripple)))


def _passband(name: str, curves: list[Curve], mask: tuple[Band, ...]) -> Plot:
    f, level, _ = curves[0]
    passbands = [band for band in mask if band.gain]
    inside = np.any([(f >= band.start) & (f <= band.stop) for band in passbands], axis=0)
    note = None
    if not inside.any():
        inside = _flat_top(level)
        note = "The spec gives no band edges, so this is where the response is near its peak."
    first, last = np.flatnonzero(inside)[[0, -1]]
    room = (last - first) // 12 + 1
    left, right = f[max(first - room, 0)], f[min(last + room, len(f) - 1)]
    levels = [y[inside] for _, y, _ in curves if len(y) == len(f)]
    levels += [decibels(b.gain + np.array([-1, 1]) * (b.ripple or 0)) for b in passbands]
    low, high = min(map(np.min, levels)), max(map(np.max, levels))
    margin = (high - low) / 5 if high - low > 1e-9 else 1
    axes = new_axes(name, MAGNITUDE)
    axes.set(xlim=(left, right), ylim=(low - margin, high + margin))
    for x, y, style in curves:
        near = (x >= left) & (x <= right)
        line(axes, x[near], y[near], **style)
    for band in mask:
        _shade(axes, band)
    return Plot("Passband detail", axes, note)


def _flat_top(level: np.ndarray) -> np.ndarray:
    """The points about the peak that lie within its ripple, or within 1 dB if it has none."""
    peak = int(level.argmax())
    lobe = np.cumsum(level < level[peak] - 3)
    top = (lobe == lobe[peak]) & (level >= level[peak] - 3)
    dips = np.zeros(len(level), bool)
    dips[1:-1] = (level[1:-1] < level[:-2] - 1e-12) & (level[1:-1] <= level[2:])
    floor = level[top & dips].min() if (top & dips).any() else level[peak] - 1
    inside: np.ndarray = top & (level >= floor)
    return inside
