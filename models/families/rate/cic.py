"""`kind = "cic"`: cascaded integrator-comb decimators and interpolators."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from ...core.cascade import Cascade
from ...core.hardware import Hardware
from ...core.keys import Key
from ...core.limits import MAX_OUTPUT_BITS, check_range
from ...core.model import Model
from ...core.stages.cic import MAX_TAPS, Cic
from ...core.summary import Equation, Summary
from ...runtime.errors import InputError
from ..family import Family, Parameters, keyword_function
from ..fir.from_taps import rate_text
from ..fir.mask import nyquist_of

MAX_ORDER = 10
MAX_FACTOR = 1 << 16


@dataclass(frozen=True)
class CicParameters(Parameters):
    """A CIC filter, whose output is the start of `upfirdn(model.coefficients, x, up, down)`.

    Its scale is such that its real gain at DC is 1.

    >>> cic(2, decimate=3).coefficients
    [1, 2, 3, 2, 1]
    """

    order: Annotated[int, Key("The number of integrators, and of combs.", 1, MAX_ORDER)]
    _: KW_ONLY
    decimate: Annotated[int, Key("Keep one output in so many.", 1, MAX_FACTOR)] = 1
    interpolate: Annotated[int, Key("Give so many outputs for each input.", 1, MAX_FACTOR)] = 1
    differential_delay: Annotated[int, Key("Each comb's delay, at the low rate.", 1, 16)] = 1
    complex_input: Annotated[bool, Key("Whether the samples are I and Q.")] = False
    sample_rate: Annotated[float | None, Key("That of the input, in hertz.")] = None


def build(keys: CicParameters, hardware: Hardware) -> Model:
    up, down, lanes = keys.interpolate, keys.decimate, 1 + keys.complex_input
    if (up > 1) == (down > 1):
        raise InputError(
            "A CIC filter changes the rate one way: give either decimate or interpolate, from 2 "
            'up. For a rational change, use kind = "resampler".'
        )
    stage = Cic(keys.order, up * down, keys.differential_delay, interpolate=up > 1)
    check_range("Order times rate times delay", keys.order * up * down * stage.delay, 2, MAX_TAPS)
    growth = (stage.gain - 1).bit_length()
    check_range("The growth in bits", growth, 0, MAX_OUTPUT_BITS - hardware.input_bits - 1)
    level = stage.gain / 2**growth
    return Model(
        cascade=Cascade(lanes, (stage,)),
        summary=Summary(
            "cic",
            f"CIC filter of order {keys.order}{rate_text(up, down)}",
            stage.taps.tolist(),
            {"taps": len(stage.taps), "bit_growth": growth, "gain": level},
            sample_rate=None if keys.sample_rate is None else 2 * nyquist_of(keys.sample_rate, up),
            equation=Equation("upfirdn", up, down),
        ),
        fraction_bits=growth,
        gains=None if level == 1 else (level,) * lanes,
        complex_input=keys.complex_input,
        complex_output=keys.complex_input,
    )


CIC = Family("cic", CicParameters, build)
cic = keyword_function("cic", CicParameters, CIC.model)
