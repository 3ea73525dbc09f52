"""What a model or a design shows as the result of a notebook's cell."""

from collections.abc import Mapping
from typing import Any

from ..core.datapath import Datapath
from ..core.model import Model
from .ladder import ladder
from .markup import stylesheet, table, tag
from .metrics import metrics_table, notes_list, verdict
from .responses import response_figures
from .structure import stages


def cell(model: Model, cores: Mapping[str, Datapath] | None = None) -> str:
    """A fragment of HTML whose styles reach nothing outside it."""
    summary, cascade = model.summary, model.cascade
    ports: list[list[Any]] = [
        [name, core.input.describe(), core.output.describe()]
        for name, core in (cores or {}).items()
    ]
    return str(
        tag(
            "div.shiftbank",
            stylesheet(__package__, "display.css"),
            tag(
                "p",
                tag("b", summary.title),
                " ",
                None if summary.met is None else verdict(summary.met),
            ),
            table(["Core", "Input", "Output"], ports) if ports else None,
            response_figures(model),
            notes_list(summary.notes),
            tag("details", tag("summary", "Metrics"), metrics_table(summary.metrics)),
            tag("details", tag("summary", "Structure"), stages(cascade), ladder(cascade)),
        )
    )
