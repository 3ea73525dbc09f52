"""Which figure is the quality, which way is better, and which points nothing else beats."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...models.runtime.errors import InputError, suggest
from ..spec import Spec
from .sweep import Axis

MEASURED = "signal_to_error_db"
COSTS = {"adders": "adders", "cells": "estimated cells", "placed": "cells after place and route"}
# A design's own aims, the most telling first.
_AIMS = (
    "coding_gain_db",
    "compaction_gain",
    "stopband_ripple_db",
    "peak_error",
    "max_error",
    "integrated_square_error",
    "response_error",
)
# A stopband in decibels is an attenuation.
_LOWER_IS_BETTER = re.compile(r"(?<!signal_to_)error|(?<!stopband_)ripple|ripple$|leakage|noise")
_SPEED_KEYS = {"samples_per_clock", "clocks_per_sample"}
_WORD_KEYS = {"input_bits", "output_bits", "output_fraction_bits", "rounding", "truncation_error"}


@dataclass(frozen=True)
class Row:
    """A point as the table shows it. It has either a `design` or an `error`."""

    settings: dict[str, Any]
    figures: dict[str, Any]
    design: Path | None
    error: str | None


@dataclass(frozen=True)
class Aim:
    """The figures to weigh. `sign` is 1 where more `quality` is better, and -1 where less is."""

    quality: str
    sign: int
    cost: str

    def scores(self, row: Row) -> tuple[float, float] | None:
        """Cost and badness, so less is better in both."""
        cost, quality = row.figures.get(self.cost), row.figures.get(self.quality)
        if row.error or cost is None or quality is None:
            return None
        return cost, -self.sign * quality


def choose_aim(
    spec: Spec, wanted: str | None, cost: str, axes: Sequence[Axis], rows: Sequence[Row]
) -> Aim:
    """`wanted` is the name of a figure, perhaps after `min:` or `max:`."""
    found = (name for row in rows for name, value in row.figures.items() if value is not None)
    names = list(dict.fromkeys(found))
    way, _, name = (wanted or _default_quality(spec, axes, names)).rpartition(":")
    if way not in ("", "min", "max") or name not in names:
        raise InputError(
            f"--quality {wanted}: the points have no such figure. {suggest(name, names)} "
            "The points are saved, so the next run will be quick."
        )
    lower = way == "min" if way else _LOWER_IS_BETTER.search(name)
    return Aim(name, -1 if lower else 1, cost)


def _default_quality(spec: Spec, axes: Sequence[Axis], names: Sequence[str]) -> str:
    keys = {axis.key for axis in axes if axis.table == "hardware"}
    if keys & _WORD_KEYS:
        return MEASURED
    if any(axis.table == "design" for axis in axes):
        objective = spec.tree.get("design", {}).get("objective")
        aims = (f"{objective}_db", str(objective), *_AIMS)
        found = next((name for name in aims if name in names), MEASURED)
        # Coarse taps can raise that gain, by breaking the Nyquist condition that bounds it.
        coarse = found == "compaction_gain" and "coefficient_bits" in (axis.key for axis in axes)
        return MEASURED if coarse else found
    if keys & _SPEED_KEYS:
        return "throughput"
    return "fmax_mhz" if "fmax_mhz" in names else MEASURED


def pareto(scores: Sequence[tuple[float, float] | None]) -> list[bool]:
    """Whether each point is one that no other equals in one score and beats in the other."""
    front: list[tuple[float, float]] = []
    for score in sorted(set(filter(None, scores))):
        if not front or score[1] < front[-1][1]:
            front.append(score)
    best = set(front)
    return [score in best for score in scores]
