"""The keys of a filter that is designed, from band edges or as a named `shape`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...core.keys import Key
from ...core.limits import MAX_RATE, MAX_TAPS
from .parameters import MaskKeys, Passband, Stopband

Shape = Literal["root_raised_cosine", "raised_cosine", "gaussian", "hilbert", "differentiator"]


@dataclass(frozen=True, kw_only=True)
class ShapeKeys(MaskKeys):
    """What says which filter `fir` is to design."""

    passband: Passband = None
    stopband: Stopband = None
    taps: Annotated[int | None, Key("The length; searched without it.", 2, MAX_TAPS)] = None
    unit_gain: Annotated[bool, Key("Hold the gain at 1; a free gain saves adders.")] = False
    shape: Annotated[Shape | None, Key("A pulse, a Hilbert transformer or a differentiator.")] = (
        None
    )
    rolloff: Annotated[float | None, Key("A raised cosine's excess bandwidth, 0 to 1.")] = None
    bt: Annotated[float | None, Key("A Gaussian's 3 dB bandwidth times the symbol time.")] = None
    span: Annotated[int | None, Key("A pulse's length in symbols.", 1, MAX_TAPS)] = None
    samples_per_symbol: Annotated[
        int | None, Key("At the filter's rate; by default interpolate, or decimate.", 2, MAX_RATE)
    ] = None
    analytic: Annotated[bool, Key("Give I, the delayed input, beside the Hilbert Q.")] = False
    image_rejection_db: Annotated[
        float | None, Key("A Hilbert transformer's ripple, as the image that it leaves.")
    ] = None
