"""The sizes that a video frame may have."""

from typing import Annotated

from ...core.keys import Key
from ...runtime.errors import InputError

MAX_FRAME_SIDE = 8192

Width = Annotated[int, Key("The pixels in a line.", 2, MAX_FRAME_SIDE)]
Height = Annotated[int, Key("The lines in a frame.", 1, MAX_FRAME_SIDE)]


def require_multiple(name: str, value: int, unit: int, least: int, reason: str) -> None:
    """Refuse a side of the frame that is not at least `least` whole units."""
    if value % unit or value < least * unit:
        nearest = sorted({max(n, least) * unit for n in (value // unit, -(-value // unit))})
        raise InputError(
            f"{name} is {value}, but {reason}, so it must be a multiple of {unit}"
            f"{f' and at least {least * unit}' if value < least * unit else ''}. "
            f"Use {' or '.join(map(str, nearest))}."
        )
