"""Compares what a core gave with what the model gives."""

import numpy as np

from ..models.core.formats import Format
from .trials import frame_marks
from .watcher import Watcher


def first_wrong_value(got: np.ndarray, expected: np.ndarray) -> str | None:
    """A sentence on the first value that differs, among the beats that both have."""
    for beat, lane in np.argwhere(got[: len(expected)] != expected[: len(got)])[:1]:
        return (
            f"output beat {beat}, lane {lane} is {got[beat, lane]}, "
            f"but the model gives {expected[beat, lane]}"
        )
    return None


def first_difference(port: Format, expected: np.ndarray, seen: Watcher) -> str | None:
    """A sentence on the first way in which the core departed from `expected`, if it did."""
    got = port.unpack([beat.data for beat in seen.received])
    if wrong := first_wrong_value(got, expected):
        return wrong
    for k, (beat, marks) in enumerate(
        zip(seen.received, frame_marks(port, len(got)), strict=False)
    ):
        for name, value, right in zip(("tlast", "tuser"), beat[1:], marks, strict=True):
            if value != right:
                return f"output beat {k} has {name} = {value}, but it should be {right}"
    if seen.fault:
        return seen.fault
    if len(got) < len(expected):
        return f"output beat {len(got)} never came; the model gives {len(expected)} beats"
    if len(got) > len(expected):
        return f"output beat {len(expected)} came, but the model gives only {len(expected)} beats"
    return None
