"""The sizes past which input is refused before any work is done."""

from ..runtime.errors import InputError

MAX_TAPS = 8192
MAX_SAMPLE_BITS = 64
MAX_OUTPUT_BITS = 256
MAX_COEFFICIENT_BITS = 64
MAX_MATRIX_SIDE = 64
MAX_RATE = 1024
MAX_TEXT_BYTES = 16 << 20


def check_range(what: str, value: int, least: int, most: int) -> None:
    """Refuse a `value` outside `least`..`most`, naming the nearest one that works."""
    if not least <= value <= most:
        nearest = min(max(value, least), most)
        raise InputError(
            f"{what} is {value}, but must be from {least} to {most}. "
            f"The nearest value that works is {nearest}."
        )
