"""How near a core's output comes to what the same design would give with no word lengths."""

import math

import numpy as np

from ..core.datapath import Datapath
from ..core.integers import exact
from ..core.model import Model
from ..core.response import as_taps
from ..core.stages import Requantize

_FINE_BITS = 20
_VALUES = 8192
_MOST_DECIBELS = 400.0


def signal_to_error(model: Model, datapath: Datapath) -> float:
    """In decibels, for seeded white noise that fills the input's range.

    The noise has 20 more bits than the input. The core gets it rounded, and the model in full,
    where its own roundings no longer count. The error of the coefficients is independent of
    those, and is added from the summary's ideal responses.
    """
    cascade, port = model.cascade, datapath.input
    # A model that saturates by itself cannot take a wider signal.
    clips = any(isinstance(stage, Requantize) and stage.bits for stage in cascade.stages)
    fine = 0 if clips else _FINE_BITS
    wanted = _VALUES / (cascade.rate * cascade.outputs)
    beats = cascade.period * math.ceil((wanted + 2 * cascade.memory) / cascade.period)
    chance = np.random.default_rng(0)
    shape = (beats, cascade.inputs)
    words = chance.integers(*port.range, shape, np.int64 if port.signed else np.uint64, True)
    x = words.astype(object)
    detail = chance.integers(0, 1 << fine, shape) - (1 << fine) // 2
    ideal = cascade.run(exact((x << fine) + detail)).astype(object)
    got = datapath.cascade.run(exact(x)).astype(object)

    up = fine + model.fraction_bits - datapath.output.fraction_bits
    ideal, got = (ideal, got << up) if up >= 0 else (ideal << -up, got)
    gains = np.array(model.gains if len(model.gains or ()) == cascade.outputs else 1.0)
    settled = len(ideal) // 2 if cascade.memory else 0
    error = ((got - ideal).astype(float) / gains)[settled:]
    signal = (ideal.astype(float) / gains)[settled:].var(axis=0).mean()
    ratio = (error**2).mean() / signal + _coefficient_error(model) if signal else 1.0
    return min(-10 * math.log10(ratio), _MOST_DECIBELS) if ratio else _MOST_DECIBELS


def _coefficient_error(model: Model) -> float:
    """The power of the responses' error, relative to theirs. A change of gain is no error."""
    wanted = as_taps(model.summary.ideal, model.summary.dimensions + 1)
    if wanted is None or model.response is None or model.response.taps.shape != wanted.shape:
        return 0.0
    pairs = [
        (np.ravel([h.real, h.imag]), np.ravel([ideal.real, ideal.imag]))
        for h, ideal in zip(model.response.taps, wanted, strict=True)
        if h.any()
    ]
    error = sum(((h * (h @ ideal) / (h @ h) - ideal) ** 2).sum() for h, ideal in pairs)
    return float(error / sum(ideal @ ideal for _, ideal in pairs)) if error else 0.0
