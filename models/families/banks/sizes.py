"""The lattice structure that each `family` names, and the sizes that it can have."""

from collections.abc import Sequence
from typing import Literal

from ...runtime.errors import InputError
from .linear_phase import GenLot, LinearPhase, MirrorLinearPhase
from .mirror_image import CosineModulated, Mirror, MirrorParaunitary, OddMirror
from .structure import Lattice
from .unconstrained import Unconstrained

FamilyName = Literal["pr", "mis_pr", "mis_pu", "lp_pr", "mis_lp", "cmfb"]

MAX_CHANNELS = 64
MAX_LENGTH = 256
MAX_BLOCKS = 16
MAX_DENSE_SIZE = 1024
"""The most channels times length where matrices are full. Sparser families have a multiple."""


def genlot_structure(channels: int, length: int, fast: bool) -> GenLot:
    most = 8 * MAX_DENSE_SIZE if fast else 2 * MAX_DENSE_SIZE
    name = "a fast GenLOT" if fast else "a GenLOT that is not fast"
    return GenLot(channels, _order(name, channels, length, range(2, 65, 2), most), fast)


def lattice_structure(name: str, channels: int, length: int, prototypes: int | None) -> Lattice:
    if prototypes is not None and name != "cmfb":
        raise InputError('prototypes belongs to family = "cmfb". Remove it, or choose that family.')
    title = f"family {name}"
    if name == "cmfb":
        return _cosine_modulated(title, channels, length, 1 if prototypes is None else prototypes)
    if name in ("lp_pr", "mis_lp"):
        # With two channels, mirror images leave nothing to design.
        counts = range(2 if name == "lp_pr" else 4, MAX_CHANNELS + 1, 2)
        order = _order(title, channels, length, counts, 2 * MAX_DENSE_SIZE)
        return (LinearPhase if name == "lp_pr" else MirrorLinearPhase)(channels, order)
    if name == "pr":
        return Unconstrained(
            channels, _order(title, channels, length, range(2, 65), MAX_DENSE_SIZE)
        )
    if name == "mis_pu":
        order = _order(title, channels, length, range(4, 65, 2), MAX_DENSE_SIZE)
        return MirrorParaunitary(channels, order)
    odd = channels % 2
    order = _order(title, channels, length, range(3, 65), MAX_DENSE_SIZE, step=1 + odd)
    return (OddMirror if odd else Mirror)(channels, order)


def _cosine_modulated(title: str, channels: int, length: int, prototypes: int) -> Lattice:
    counts = range(2, MAX_CHANNELS + 1, 2)
    _require("channels", channels, counts, title)
    choices = [1, *(p for p in range(2, channels + 1, 2) if channels % p == 0 and channels > 2)]
    _require("prototypes", prototypes, choices, f"{channels} channels")
    most = max(16 * MAX_DENSE_SIZE // prototypes**2, MAX_DENSE_SIZE)
    title += f" with {prototypes} prototypes" * (prototypes > 1)
    if prototypes == channels:
        # Wu's third type: with a prototype for every channel, only the mirror image is left.
        order = _order(title, channels, length, counts, MAX_DENSE_SIZE, first=2, step=2)
        return MirrorParaunitary(channels, order)
    order = _order(title, channels, length, counts, most, first=2, step=2)
    return CosineModulated(channels, order, max(prototypes // 2, 1), every_delay=prototypes > 1)


def _order(
    title: str, channels: int, length: int, counts: range, most: int, first: int = 1, step: int = 1
) -> int:
    """The order of the polyphase matrix. `most` bounds channels times length."""
    _require("channels", channels, [m for m in counts if first * m * m <= most], title)
    longest = min(MAX_LENGTH, MAX_BLOCKS * channels, most // channels)
    lengths = range(first * channels, longest + 1, step * channels)
    _require("length", length, lengths, f"{title} with {channels} channels")
    return length // channels - 1


def _require(key: str, value: int, choices: Sequence[int], owner: str) -> None:
    if value not in choices:
        shown = choices if len(choices) < 7 else [*choices[:3], "...", choices[-1]]
        distance = min(abs(choice - value) for choice in choices)
        nearest = [str(choice) for choice in choices if abs(choice - value) == distance]
        raise InputError(
            f"{key} is {value}, but for {owner} it must be one of {', '.join(map(str, shown))}. "
            f"The nearest value that works is {' or '.join(nearest)}."
        )
