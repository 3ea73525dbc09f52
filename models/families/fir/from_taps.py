"""From a filter's taps to its model."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.limits import MAX_TAPS, check_range
from ...core.model import Model
from ...core.summary import Equation, Summary
from ...runtime.errors import InputError
from ...search.quantize import quantize
from .mask import nyquist_of
from .parameters import FilterKeys, MaskKeys
from .polyphase import FilterMatrix
from .structure import choose


def from_taps(
    coefficients: Sequence[complex] | np.ndarray,
    keys: FilterKeys,
    fraction_bits: int | None,
    coefficient_bits: int | None = None,
) -> Model:
    """The model of these taps. Without a `structure` in `keys` it is direct, and none is priced.

    The input is complex if the taps are, unless `keys` say otherwise.
    """
    up, branches = (keys.interpolate, keys.branches) if isinstance(keys, MaskKeys) else (1, None)
    down, sample_rate = keys.decimate, keys.sample_rate
    values = [v.item() if isinstance(v, np.generic) else v for v in coefficients]
    check_range("The number of taps", len(values), 1, MAX_TAPS)
    if not all(isinstance(v, int | float | complex) for v in values):
        raise InputError("The coefficients must be one flat list of numbers.")
    complex_taps = any(v.imag for v in values)
    parts = [part for v in values for part in (v.real, v.imag)[: 1 + complex_taps]]
    whole, scale = quantize(parts, coefficient_bits)
    rounded = whole != parts
    if fraction_bits is not None:
        if rounded:
            raise InputError("fraction_bits is for integer coefficients. Remove it.")
        scale = fraction_bits
    complex_input = complex_taps if keys.complex_input is None else keys.complex_input

    shape = (-1, 2) if complex_taps else (-1,)
    real = np.ldexp(np.array(whole, float), -scale).reshape(shape)
    h = real @ [1, 1j] if complex_taps else real
    metrics = {"taps": len(values), "dc_gain": float(abs(h.sum()) if complex_taps else h.sum())}
    if rounded:
        metrics["coefficient_error"] = float(np.abs(real.ravel() - parts).max())
    kernel = _kernel(whole, complex_taps, complex_input)
    choice = choose(kernel, up, down, keys.structure, branches)
    return Model(
        cascade=choice.cascade,
        summary=Summary(
            "fir",
            f"{'Complex ' * complex_taps}FIR filter of {len(values)} taps" + rate_text(up, down),
            np.array(whole, dtype=object).reshape(shape).tolist(),
            metrics | choice.metrics,
            # With a common factor in the rates, the cascade holds only some of the taps.
            responses=[real.tolist()] * (math.gcd(up, down) > 1),
            ideal=[np.reshape(parts, shape).tolist()] if rounded else [],
            sample_rate=None if sample_rate is None else 2 * nyquist_of(sample_rate, up),
            equation=Equation("upfirdn", up, down),
        ),
        fraction_bits=scale,
        complex_input=complex_input,
        complex_output=complex_input or complex_taps,
    )


def rate_text(interpolate: int, decimate: int) -> str:
    """The end of a filter's title."""
    rates = (("interpolating", interpolate), ("decimating", decimate))
    return "".join(f", {verb} by {factor}" for verb, factor in rates if factor > 1)


def _kernel(whole: list[int], complex_taps: bool, complex_input: bool) -> FilterMatrix:
    real, imag = (whole[0::2], whole[1::2]) if complex_taps else (whole, [])
    if complex_input:
        return [[real, [-c for c in imag]], [imag, real]]
    return [[real], [imag]] if complex_taps else [[real]]
