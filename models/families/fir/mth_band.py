"""`kind = "mth_band"`: Nyquist filters, whose every Mth tap is zero but the centre, 1/M."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from typing import Annotated, Literal

import numpy as np

from ...core.hardware import Hardware
from ...core.keys import Key
from ...core.limits import MAX_COEFFICIENT_BITS, MAX_RATE, MAX_SAMPLE_BITS, MAX_TAPS, check_range
from ...core.model import Model
from ...runtime.errors import InputError
from ..family import Family, keyword_function
from .constraints import Constraints
from .gain_sweep import Gains, Quantized
from .mask import Edges, Fit, Mask, mask_of, nyquist_of
from .mask_design import Candidates, design_taps, with_mask
from .maxflat import maximally_flat, most_regularity
from .parameters import MaskKeys, Passband, Stopband
from .tap_groups import MAX_BRANCHES

MAX_REGULARITY = 10
MAX_FLAT_REGULARITY = 32


@dataclass(frozen=True)
class MthBandParameters(MaskKeys):
    """An Mth-band filter whose zeros, centre, symmetry and regularity are exact in integers.

    >>> mth_band(2, 7, method="maxflat", interpolate=2).coefficients
    [-1, 0, 9, 16, 9, 0, -1]
    """

    m: Annotated[int, Key("Every mth tap is zero; 2 makes a half-band filter.", 2, MAX_RATE)]
    taps: Annotated[int | None, Key("The length; searched without it.", 3, MAX_TAPS)] = None
    passband: Passband = None
    stopband: Stopband = None
    _: KW_ONLY
    method: Annotated[
        Literal["minimax", "gp", "eigenfilter", "maxflat"], Key("How the real taps are designed.")
    ] = "minimax"
    regularity: Annotated[int | None, Key("The zeros at each image of DC.")] = None
    centre: Annotated[int | None, Key("The centre tap of a maximally flat filter.")] = None
    unit_gain: Annotated[bool, Key("Hold the gain at 1, or as near as binary allows.")] = True
    input_bits: Annotated[
        int | None, Key("In place of that in hardware.", 1, MAX_SAMPLE_BITS, in_spec=False)
    ] = None


def build(parameters: MthBandParameters, hardware: Hardware) -> Model:
    keys, m, flat = parameters.for_design(hardware), parameters.m, parameters.method == "maxflat"
    taps, centre, regularity = keys.taps, keys.centre, keys.regularity
    passband, stopband = keys.passband, keys.stopband
    if keys.method == "gp":
        check_range("m", m, 2, MAX_BRANCHES)
    if keys.interpolate == keys.decimate and 2 < m <= MAX_BRANCHES:
        keys = keys.with_defaults(branches=m)
    if regularity is not None:
        check_range("regularity", regularity, flat, MAX_FLAT_REGULARITY if flat else MAX_REGULARITY)
    passing, stopping = keys.ripples
    nyquist = nyquist_of(keys.sample_rate, keys.interpolate)
    mask, band = None, 0
    if passband is not None or stopband is not None:
        edges = _edges(m, passband, stopband, nyquist)
        mask = mask_of(*edges, passing or stopping, stopping or passing, nyquist)
        band = _band(m, mask, nyquist)
    elif not flat or passing or stopping:
        raise InputError(
            f"Give a band edge, such as passband = {0.8 * nyquist / m:.4g}. "
            'Only method = "maxflat" with no ripples needs none.'
        )
    if 0 < band < m - 1 and (flat or regularity):
        raise InputError(
            "Regularity is flatness at DC or at Nyquist, and a band-pass filter passes neither. "
            'Use method = "minimax" with regularity = 0.'
        )
    # An interpolator's samples must round back to themselves. Elsewhere 0.01 dB will do.
    input_bits = keys.input_bits or hardware.input_bits
    slack = 2.0 ** -min(input_bits + 1, 33) if keys.interpolate == m else 1e-3
    gains = Gains(keys.interpolate, keys.unit_gain, slack, discrete=True)
    if flat:
        found, centre, regularity = _flat(m, taps, centre, regularity, mask, gains, keys)
    else:
        assert mask is not None
        constraints = Constraints(0, m, regularity or 0, high_pass=band > 0)
        found = _optimised(constraints, taps, centre, mask, gains, keys)
        centre = len(found.taps) // 2
    ordinal = "th" if m % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(m % 10, "th")
    name = f"{(mask.name if mask else 'low-pass').capitalize()} "
    name += "half-band filter" if m == 2 else f"{m}{ordinal}-band filter"
    model = with_mask("mth_band", name, found, mask, m * found.taps[centre], keys)
    metrics = model.metrics | {"m": m, "centre": centre, "regularity": regularity or 0}
    return replace(model, summary=replace(model.summary, metrics=metrics))


def _edges(
    m: int, passband: Edges | None, stopband: Edges | None, nyquist: float
) -> tuple[Edges, Edges]:
    """Both edges. One that is missing mirrors the other about the edge of the band."""
    if passband is not None and stopband is not None:
        return passband, stopband
    given = stopband if passband is None else passband
    if not isinstance(given, int | float):
        raise InputError("A band-pass filter needs both passband and stopband, a pair each.")
    cut = nyquist / m
    low_pass = cut < given <= 2 * cut if passband is None else given < nyquist / 2
    mirror = min(max(2 * (cut if low_pass else nyquist - cut) - given, 0), nyquist)
    if passband is not None and cut <= given <= nyquist - cut:
        mirror = nyquist if low_pass else 0
    return (mirror, given) if passband is None else (given, mirror)


def _band(m: int, mask: Mask, nyquist: float) -> int:
    """Which of the `m` equal bands the filter passes. That band must end in the transitions."""
    if len(mask.passbands) > 1:
        raise InputError('An Mth-band filter has one passband. For more, use kind = "fir".')
    own = mask.passbands[0]
    middle = 0 if own.start == 0 else 1 if own.stop == 1 else (own.start + own.stop) / 2
    band = min(int(middle * m), m - 1)
    for cut in (k / m for k in (band, band + 1) if 0 < k < m):
        beyond = [b for b in mask.bands if (b.stop < cut if cut < middle else b.start > cut)]
        between = [b for b in mask.bands if b is not own and b not in beyond]
        crossed = [b for b in between if (b.start < middle) == (cut < middle)]
        if crossed or own.start - 1e-12 <= cut <= own.stop + 1e-12:
            step = (0.2 if cut < middle else -0.2) / m
            raise InputError(
                f"With m = {m} the gain is about 1/2 at {cut * nyquist:.6g}, so that must lie "
                f"between the passband and the stopband. Edges of {(cut + step) * nyquist:.4g} for "
                f'the passband and {(cut - step) * nyquist:.4g} work; so does kind = "fir".'
            )
    return band


def _optimised(
    constraints: Constraints,
    taps: int | None,
    centre: int | None,
    mask: Mask,
    gains: Gains,
    options: MaskKeys,
) -> Quantized:
    m, needed = constraints.m or 1, max(constraints.regularity, 1)
    lengths = range(3, MAX_TAPS + 1, 2)
    least = next((n for n in lengths if most_regularity(m, n, n // 2) >= needed), None)
    if least is None:
        raise InputError(
            f"regularity = {needed} with m = {m} needs more than the limit of {MAX_TAPS} taps. "
            f"The nearest value that works is {most_regularity(m, lengths[-1], lengths[-1] // 2)}."
        )
    if taps is None and not mask.bounded:
        raise InputError("Give taps, or a ripple such as stopband_ripple_db = 60 to have it found.")
    if taps is not None and taps % 2 == 0:
        raise InputError(
            f"taps is {taps}, but a symmetric Mth-band filter has a centre tap, and so an odd "
            f"length. The nearest length that works is {max(taps - 1, least)}."
        )
    if taps is not None and taps < least:
        raise _too_regular(m, taps, taps // 2, constraints.regularity, least)
    if centre is not None and (taps is None or centre != taps // 2):
        raise InputError(
            f"With method = {options.method!r} the filter is symmetric, so its centre is the "
            'middle tap. Remove centre, or use method = "maxflat".'
        )
    return design_taps(
        Candidates(constraints, (range(least, MAX_TAPS + 1, 2),), gains), mask, taps, options
    )


def _too_regular(m: int, taps: int, centre: int, regularity: int, least: int) -> InputError:
    most = most_regularity(m, taps, centre)
    if not most:
        return InputError(
            f"{taps} taps leave one of the {m} phases empty. "
            f"The nearest length that works is {least}."
        )
    return InputError(
        f"regularity = {regularity} needs as many taps in each phase, and with {taps} taps and "
        f"m = {m} one has {most}. The nearest values that work are regularity = {most} or "
        f"taps = {least}."
    )


def _flat(
    m: int,
    taps: int | None,
    centre: int | None,
    regularity: int | None,
    mask: Mask | None,
    gains: Gains,
    options: MaskKeys,
) -> tuple[Quantized, int, int]:
    """The maximally flat filter, its centre and its regularity."""
    if mask and mask.bounded and taps is None and regularity is None:
        regularity = _flat_enough(m, mask)
    if taps is None:
        if regularity is None:
            raise InputError('method = "maxflat" needs taps or regularity, such as regularity = 4.')
        # With an odd regularity, a centred filter has one more tap in some phase.
        taps = (m * regularity - 1) | 1 if centre is None or centre % m == m - 1 else m * regularity
        while most_regularity(m, taps, taps // 2 if centre is None else centre) < regularity:
            taps += 2
        check_range("The length that this regularity takes", taps, 3, MAX_TAPS)
    centre = (taps - 1) // 2 if centre is None else centre
    check_range("centre", centre, 0, taps - 1)
    most = most_regularity(m, taps, centre)
    regularity = regularity or min(most, MAX_FLAT_REGULARITY)
    if not 0 < regularity <= most:
        raise _too_regular(m, taps, centre, regularity, m * max(regularity, 1) | 1)
    exact = maximally_flat(m, taps, centre, regularity)
    if mask and mask.passbands[0].start > 0:
        exact = [-c if (n - centre) % 2 else c for n, c in enumerate(exact)]
    whole, unit = _integers(exact, gains, options.coefficient_bits)
    gain = m * whole[centre]
    fit = mask.fit(whole, unit or gain) if mask else Fit(gain, 0, 0, 1, 0)
    if mask and mask.bounded and fit.error > 1:
        raise InputError(
            f"The ripples of this maximally flat filter are {fit.error:.3g} times those asked. "
            f"Without taps and centre, regularity = {_flat_enough(m, mask)} works."
        )
    return Quantized(tuple(whole), unit, fit, 0, np.array(exact, float)), centre, regularity


def _flat_enough(m: int, mask: Mask) -> int:
    sign = -1 if mask.passbands[0].start > 0 else 1
    for regularity in range(2, min(MAX_FLAT_REGULARITY, MAX_TAPS // m) + 1, 2):
        taps = m * regularity - 1
        h = np.array(maximally_flat(m, taps, taps // 2, regularity), float)
        if mask.fit(h * sign ** np.arange(taps), 1).met:
            return regularity
    raise InputError(
        f"No maximally flat filter of regularity up to {MAX_FLAT_REGULARITY} meets these ripples. "
        'Widen the transition band, or use method = "minimax".'
    )


def _integers(
    exact: list[Fraction], gains: Gains, bits: int | None
) -> tuple[list[int], int | None]:
    """A whole multiple of the exact taps, and the unit of gain that it is at or near."""
    step = math.lcm(*(c.denominator for c in exact))
    largest = max(*exact, -min(exact) - Fraction(1, step))
    most = ((1 << (bits or MAX_COEFFICIENT_BITS) - 1) - 1) / largest
    if most < step:
        needed = int(largest * step).bit_length() + 1
        cure = f"The nearest coefficient_bits that works is {needed}."
        raise InputError(
            f"The exact taps of this filter need {needed} bits, and rounding would spoil its "
            "regularity. " + (cure if needed <= MAX_COEFFICIENT_BITS else "Lower the regularity.")
        )
    trials = gains.trials(step, step, float(most) * (1 + 1e-15), 1) if gains.unit else []
    gain, _, unit = trials[0][0][:3] if trials else (step, step, None)
    return [int(c * int(gain)) for c in exact], unit


MTH_BAND = Family("mth_band", MthBandParameters, build)
mth_band = keyword_function("mth_band", MthBandParameters, MTH_BAND.model)
