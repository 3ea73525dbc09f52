"""Charts of frequency responses in one dimension."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from ..core.summary import Band, Summary
from .chart import AMBER, BLUE, GREEN, SERIES, Axis, Trace, Zone, chart, figure

BEFORE, AFTER = "Before quantisation", "Quantised"
_POINTS_A_TAP = 32
_MOST_DEPTH_DB = 200


def decibels(magnitude: np.ndarray | float) -> np.ndarray:
    return 20 * np.log10(np.maximum(np.abs(magnitude), 1e-30))


def spectrum(h: np.ndarray, least: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies as fractions of Nyquist, and magnitudes. Complex taps give both sides."""
    size = max(least, 1 << (_POINTS_A_TAP * len(h) - 1).bit_length())
    bins = np.arange(-size // 2 if np.iscomplexobj(h) else 0, size // 2 + 1)
    return 2 * bins / size, np.abs(np.fft.fft(h, size))[bins]


def frequency_axis(sample_rate: float | None, two_sided: bool) -> Axis:
    """From 0, or minus Nyquist, to Nyquist."""
    if not sample_rate or sample_rate < 0:
        return Axis("Frequency (fraction of Nyquist)", -float(two_sided), 1)
    power = min(max(math.floor(math.log10(sample_rate / 2) / 3), 0), 3)
    nyquist = sample_rate / 2 / 1000**power
    return Axis(f"Frequency ({('Hz', 'kHz', 'MHz', 'GHz')[power]})", -nyquist * two_sided, nyquist)


def filter_figures(h: np.ndarray, ideal: np.ndarray | None, summary: Summary) -> list[Markup]:
    """The magnitude over the mask, and the passband on its own."""
    x = frequency_axis(summary.sample_rate, np.iscomplexobj(h))
    unit = max((band.gain for band in summary.mask if band.gain > 0), default=1.0)
    mask = [
        Band(b.start * x.high, b.stop * x.high, b.gain / unit, b.ripple and b.ripple / unit)
        for b in summary.mask
    ]
    traces = []
    for label, taps, colour in ((AFTER, h, BLUE), (BEFORE, ideal, AMBER)):
        if taps is not None:
            f, magnitude = spectrum(taps / unit, 1 << 14)
            traces.append(
                Trace(label, f * x.high, decibels(magnitude), colour, behind=taps is not h)
            )
    zones = [zone for band in mask for zone in _zones(band)]
    note = f"0 dB is the passband gain, {unit:.6g}." if unit != 1 else None
    # At this scale a passband's limits would close over the response and seem to forbid it.
    broad = [zone for b in mask for zone in _zones(replace(b, ripple=None) if b.gain else b)]
    whole = chart(x, magnitude_axis(traces, mask), traces, broad, height=270)
    return [
        figure("Magnitude response", whole, note=note, wide=True),
        _passband(x, traces, mask, zones),
    ]


def channel_figure(rows: np.ndarray, ideal: np.ndarray | None, note: str | None) -> Markup:
    """The magnitude of every channel, over what it was before quantisation."""
    traces = []
    for k, h in enumerate(rows):
        f, magnitude = spectrum(h, 512)
        # A channel's lobes are broad, so a few hundred points draw them.
        step = max(len(f) // 512, 1)
        colour = SERIES[k % len(SERIES)]
        label = f"{k}" if len(rows) <= len(SERIES) else ""
        traces.append(Trace(label, f[::step], decibels(magnitude[::step]), colour))
        if ideal is not None:
            before = decibels(spectrum(ideal[k], 512)[1][::step])
            traces.append(Trace(BEFORE, f[::step], before, "#98a2b366", behind=True))
    peak = max(float(trace.y.max()) for trace in traces)
    y = Axis("Magnitude (dB)", peak - 50, peak + 4)
    traces.sort(key=lambda trace: trace.behind)
    body = chart(frequency_axis(None, np.iscomplexobj(rows)), y, traces, height=260)
    return figure("Response of each channel", body, note=note, wide=True)


def magnitude_axis(traces: Sequence[Trace], mask: Sequence[Band] = ()) -> Axis:
    """Deep enough for the mask and the side lobes, but not for the nulls between them."""
    peak = max(float(trace.y.max()) for trace in traces)
    lobes = [float(np.percentile(trace.y, 20)) - 12 for trace in traces]
    limits = [float(decibels(band.ripple)) - 20 for band in mask if band.ripple and not band.gain]
    depth = min(max(peak - min(*lobes, *limits, peak), 20), _MOST_DEPTH_DB)
    return Axis("Magnitude (dB)", peak - depth, peak + depth / 14)


def _zones(band: Band) -> list[Zone]:
    span = band.start, band.stop
    if not band.ripple:
        label, colour = ("Passband", GREEN) if band.gain else ("Stopband", "#667085")
        return [Zone(label, span, (-math.inf, math.inf), colour)]
    zones = [Zone("Outside the spec", span, (float(decibels(band.gain + band.ripple)), math.inf))]
    if band.gain > band.ripple:
        zones.append(replace(zones[0], y=(-math.inf, float(decibels(band.gain - band.ripple)))))
    return zones


def _passband(x: Axis, traces: list[Trace], mask: list[Band], zones: list[Zone]) -> Markup:
    f, level = traces[0].x, traces[0].y
    passbands = [band for band in mask if band.gain]
    inside = np.zeros(len(f), bool)
    for band in passbands:
        inside |= (f >= band.start) & (f <= band.stop)
    note = None
    if not inside.any():
        inside = _flat_top(level)
        note = "The spec gives no band edges, so this is where the response is near its peak."
    first, last = np.flatnonzero(inside)[[0, -1]]
    room = (last - first) // 12 + 1
    view = slice(max(first - room, 0), last + room + 1)
    levels = [trace.y[inside] for trace in traces if len(trace.y) == len(f)]
    levels += [decibels(b.gain + np.array([-1, 1]) * (b.ripple or 0)) for b in passbands]
    low, high = float(f[view][0]), float(f[view][-1])
    near = [_between(trace, low, high) for trace in traces]
    y = Axis.around("Magnitude (dB)", np.concatenate(levels), margin=0.2)
    body = chart(replace(x, low=low, high=high), y, near, zones)
    return figure("Passband detail", body, note=note)


def _between(trace: Trace, low: float, high: float) -> Trace:
    kept = (trace.x >= low) & (trace.x <= high)
    return replace(trace, x=trace.x[kept], y=trace.y[kept])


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
