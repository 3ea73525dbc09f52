"""`kind = "compaction"`: the energy compaction filter of a signal-adapted orthonormal bank."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...core.hardware import Hardware
from ...core.keys import Key
from ...core.limits import MAX_RATE, check_range
from ...core.model import Model
from ...runtime.errors import InputError
from ...search.quantize import DEFAULT_COEFFICIENT_BITS
from ..family import Family, keyword_function
from .from_taps import from_taps, rate_text
from .gain_sweep import MAX_SEARCH_BITS
from .orthonormal import nyquist_errors, orthonormal_integers
from .parameters import FilterKeys
from .product_filter import by_linear_program, by_window, gain_of
from .spectral_factor import spectral_factor

MAX_ORDER = 511
MAX_LP_ORDER = 255
MAX_PERIOD = 4096
_NOTED_ERROR = 1e-3


@dataclass(frozen=True)
class CompactionParameters(FilterKeys):
    """The filter that passes most of a process's variance, of those whose shifts by `m` are
    orthonormal.

    >>> round(compaction(4, 5, [1, 0.5]).metrics["compaction_gain"], 3)
    1.82
    """

    m: Annotated[int, Key("The channels of the orthonormal bank.", 2, MAX_RATE)]
    order: Annotated[int, Key("One less than the taps.", 1, MAX_ORDER)]
    autocorrelation: Annotated[
        Sequence[complex] | np.ndarray | None, Key("That of the process, from lag 0.", file="taps")
    ] = None
    _: KW_ONLY
    signal: Annotated[ArrayLike | None, Key("A recording, in its place.", file="signal")] = None
    method: Annotated[Literal["window", "lp"], Key("The window method, or a linear program.")] = (
        "window"
    )
    period: Annotated[int | None, Key("The frequencies that the method samples.")] = None
    optimize_window: Annotated[bool, Key("False keeps the paper's triangular window.")] = True
    coefficient_bits: Annotated[int, Key("The word length of a tap.", 2, MAX_SEARCH_BITS)] = (
        DEFAULT_COEFFICIENT_BITS
    )


def build(keys: CompactionParameters, hardware: Hardware) -> Model:
    m, order, method, period = keys.m, keys.order, keys.method, keys.period
    autocorrelation, signal = keys.autocorrelation, keys.signal
    if method == "lp":
        check_range("order", order, 1, MAX_LP_ORDER)
    if (autocorrelation is None) == (signal is None):
        raise InputError(
            "Give either autocorrelation, such as [1, 0.95, 0.9], or signal, a recording."
        )
    r = _estimated(signal, order) if autocorrelation is None else _checked(autocorrelation, order)
    if method == "lp":
        period = max(512, 4 * (order + 1)) if period is None else period
        check_range("period", period, 2 * order + 1, MAX_PERIOD)
        g = by_linear_program(r, m, period, keys.optimize_window)
    else:
        least = m * math.ceil(2 * order / m)
        period = least if period is None else period
        check_range("period", period, least, MAX_PERIOD // m * m)
        if period % m:
            raise InputError(
                f"period is {period}, but must be a multiple of m. "
                f"The nearest value that works is {m * round(period / m)}."
            )
        g = by_window(r, m, period, keys.optimize_window)
    h = spectral_factor(g)
    whole, scale = orthonormal_integers(h, m, keys.coefficient_bits)
    model = from_taps(whole, keys.with_defaults(complex_input=np.iscomplexobj(r)), scale)
    taps = whole * 2.0**-scale
    error = float(np.abs(nyquist_errors(taps, m)).max())
    reached = np.correlate(taps, taps, "full")[order:]
    metrics = {
        "compaction_gain": gain_of(reached, r),
        "ideal_compaction_gain": gain_of(g, r),
        "compaction_gain_bound": min(
            float(scipy.linalg.eigvalsh(scipy.linalg.toeplitz(r))[-1]), float(m)
        ),
        "nyquist_error": error,
        "method": method,
        "m": m,
    }
    note = (
        f"With {keys.coefficient_bits} bits the taps are orthonormal only to within {error:.2g}, "
        "which may raise the compaction gain above what an orthonormal filter can have."
    )
    ideal = np.column_stack((h.real, h.imag)) if whole.imag.any() else h.real
    title = f"Compaction filter of {order + 1} taps for {m} channels{rate_text(1, keys.decimate)}"
    summary = replace(
        model.summary,
        kind="compaction",
        title=title,
        metrics=metrics | model.metrics,
        ideal=[ideal.tolist()],
        notes=(note,) * (error > _NOTED_ERROR),
    )
    return replace(model, summary=summary)


def _numbers(key: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values)
        array = array.astype(complex if array.dtype.kind in "cO" else float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{key} must be a list of finite numbers.")
    return array if array.imag.any() else array.real


def _checked(values: ArrayLike, order: int) -> np.ndarray:
    """Lags 0 to `order`, of variance 1. Those not given are zero."""
    given = _numbers("autocorrelation", values)
    if given.ndim != 1 or given[0].real <= 0 or np.abs(given).max() > given[0].real * (1 + 1e-9):
        raise InputError(
            "autocorrelation must be one list that starts at lag 0, the variance, which is "
            "positive and the largest. Of a two-sided one, give the second half."
        )
    r = np.pad(given[: order + 1], (0, max(order + 1 - len(given), 0))) / given[0].real
    # Values typed with three digits may be that far from a true autocorrelation.
    if scipy.linalg.eigvalsh(scipy.linalg.toeplitz(r))[0] < -2e-3 * len(r) ** 0.5:
        cure = (
            f"Lags past {len(given) - 1} count as zero: give all up to lag {order}."
            if len(given) <= order
            else "Check its values, or give signal."
        )
        raise InputError(f"No process has this autocorrelation: its spectrum is negative. {cure}")
    return r


def _estimated(signal: ArrayLike | None, order: int) -> np.ndarray:
    """The biased estimate, which is never negative, over all columns with their means removed."""
    x = _numbers("signal", signal)  # type: ignore[arg-type]
    if x.ndim not in (1, 2) or len(x) <= order:
        raise InputError(
            f"signal must have more than {order} samples, a column for each channel, but its shape "
            f"is {x.shape}. Give a longer one, or lower order."
        )
    x = x.reshape(len(x), -1)
    if (x == x[0]).all():
        raise InputError("signal is constant, so it has no variance to compact. Give another.")
    x = x / np.abs(x).max()
    x -= x.mean(axis=0)
    r = np.zeros(order + 1, x.dtype)
    # In blocks, so that a long recording takes little memory beyond its own.
    for start in range(0, len(x), 1 << 16):
        block = x[start : start + (1 << 16)]
        ahead = x[start : start + len(block) + order]
        lags = scipy.signal.fftconvolve(ahead, block[::-1].conj(), axes=0)[len(block) - 1 :][
            : order + 1
        ]
        r[: len(lags)] += lags.sum(axis=1)
    return r / r[0].real


COMPACTION = Family("compaction", CompactionParameters, build)
compaction = keyword_function("compaction", CompactionParameters, COMPACTION.model)
