"""A summary's verdict, figures and notes."""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from .markup import shown, table, tag

_WORDS = {"db": "(dB)", "dc": "DC", "nyquist": "Nyquist"}


def verdict(met: bool | None) -> Markup:
    if met is None:
        return tag("span.chip", "The spec sets no bound")
    return tag("span.chip.good", "Spec met") if met else tag("span.chip.bad", "Spec NOT met")


def metrics_table(metrics: dict[str, Any]) -> Markup | None:
    """Each figure, beside its `ideal_` twin if it has one."""
    twins = {key: shown(metrics[f"ideal_{key}"]) for key in metrics if f"ideal_{key}" in metrics}
    rows = [
        [_label(key), shown(value), *([twins.get(key, "")] if twins else [])]
        for key, value in metrics.items()
        if not (key.startswith("ideal_") and key.removeprefix("ideal_") in twins)
    ]
    return table(["", "Quantised", "Before quantisation"] if twins else [], rows) if rows else None


def notes_list(notes: Sequence[str]) -> Markup | None:
    return tag("ul", (tag("li", note) for note in notes)) if notes else None


def _label(key: str) -> str:
    text = " ".join(_WORDS.get(word, word) for word in key.split("_"))
    return text[:1].upper() + text[1:]
