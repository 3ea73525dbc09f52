"""The `shape`s of `fir`, and the keys that each takes."""

from collections.abc import Callable
from typing import NamedTuple

from ...core.model import Model
from ...runtime.errors import InputError
from .antisymmetric import differentiator, hilbert
from .pulses import gaussian, raised_cosine, root_raised_cosine
from .shape_keys import ShapeKeys


class _Shape(NamedTuple):
    design: Callable[[ShapeKeys], Model]
    keys: tuple[str, ...]


_PULSE = ("span", "samples_per_symbol")
_PASSBAND = ("passband", "passband_ripple", "passband_ripple_db", "taps", "effort")
_STOPBAND = ("stopband", "stopband_ripple", "stopband_ripple_db")
_SHAPES = {
    "root_raised_cosine": _Shape(root_raised_cosine, ("rolloff", *_PULSE)),
    "raised_cosine": _Shape(raised_cosine, ("rolloff", *_PULSE)),
    "gaussian": _Shape(gaussian, ("bt", *_PULSE)),
    "hilbert": _Shape(hilbert, (*_PASSBAND, "image_rejection_db", "analytic")),
    "differentiator": _Shape(differentiator, (*_PASSBAND, *_STOPBAND)),
}
_BAND_KEYS = {*_PASSBAND, *_STOPBAND, "method"}
SHAPE_KEYS = {key for shape in _SHAPES.values() for key in shape.keys} - _BAND_KEYS


def check_shape_keys(keys: ShapeKeys) -> None:
    """Refuses a key that belongs to another shape, or to a filter from bands."""
    if keys.shape is None:
        if extra := sorted(SHAPE_KEYS & keys.given.keys()):
            owners = (f'"{name}"' for name, shape in _SHAPES.items() if extra[0] in shape.keys)
            raise InputError(
                f"Without a shape, {extra[0]} would do nothing. "
                f"Remove it, or add shape = {' or '.join(owners)}."
            )
        return
    own = _SHAPES[keys.shape].keys
    if extra := sorted((SHAPE_KEYS | _BAND_KEYS).difference(own) & keys.given.keys()):
        raise InputError(
            f'With shape = "{keys.shape}", {", ".join(extra)} would do nothing. Remove that. '
            f"This shape is set by {', '.join(own)}."
        )


def from_shape(shape: str, keys: ShapeKeys) -> Model:
    return _SHAPES[shape].design(keys)
