"""A finished sweep as a table, a CSV file and a plot."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...models.report.pareto import Mark, pareto_png
from ..files.atomic import replacing
from .front import COSTS, Aim, Row
from .sweep import shown

_MOST_ROWS = 40
_MOST_FAILURES = 5


def table(rows: Sequence[Row], front: Sequence[bool], aim: Aim) -> list[str]:
    """The points by cost, with a star on the front. A long sweep shows only its front."""
    scored = sorted((score, k) for k, row in enumerate(rows) if (score := aim.scores(row)))
    order = [k for _, k in scored if front[k] or len(scored) <= _MOST_ROWS]
    extras = ["adders", "cells", "placed", "ram", "fmax_mhz", "met"]
    names = [
        name
        for name in dict.fromkeys([aim.quality, *extras])
        if any(rows[k].figures.get(name) is not None for k in order)
    ]
    grid = [["", *rows[0].settings, *_titles(names, rows)]]
    for k in order:
        figures = (_number(rows[k].figures.get(name)) for name in names)
        grid.append(["*" * front[k], *map(shown, rows[k].settings.values()), *figures])
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    lines = ["  ".join(map(str.rjust, line, widths)) for line in grid]
    failed = [row for row in rows if row.error]
    lines += [f"Failed, {settings_text(row)}: {row.error}" for row in failed[:_MOST_FAILURES]]
    if len(failed) > _MOST_FAILURES:
        lines.append(f"{len(failed) - _MOST_FAILURES} more failed; the CSV file has the reasons.")
    return lines


def settings_text(row: Row) -> str:
    return ", ".join(f"{key} = {shown(value)}" for key, value in row.settings.items())


def _titles(names: Sequence[str], rows: Sequence[Row]) -> list[str]:
    return [f"actual_{name}" if name in rows[0].settings else name for name in names]


def _number(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    return "" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value)


def write_csv(path: Path, rows: Sequence[Row], front: Sequence[bool]) -> None:
    """Every figure of every point."""
    keys = list(rows[0].settings)
    names = list(dict.fromkeys(name for row in rows for name in row.figures))
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*keys, "pareto", *_titles(names, rows), "design", "error"])
        for row, best in zip(rows, front, strict=True):
            design = row.design and Path(os.path.relpath(row.design, path.parent)).as_posix()
            figures = (row.figures.get(name) for name in names)
            settings = map(shown, row.settings.values())
            writer.writerow([*settings, int(best), *figures, design, row.error])


def write_plot(
    path: Path, title: str, rows: Sequence[Row], front: Sequence[bool], aim: Aim
) -> None:
    marks = [
        Mark(
            row.figures[aim.cost],
            row.figures[aim.quality],
            ", ".join(shown(value)[:20] for value in row.settings.values()),
            on_front=best,
            missed=row.figures.get("met") is False,
        )
        for row, best in zip(rows, front, strict=True)
        if aim.scores(row)
    ]
    names = COSTS[aim.cost], aim.quality, ", ".join(rows[0].settings)
    with replacing(path) as temporary:
        temporary.write_bytes(pareto_png(title, marks, names, aim.sign))
