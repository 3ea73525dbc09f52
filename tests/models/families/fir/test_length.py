"""The refusal past the tap limit is quick, and spares every filter that fits."""

import time

import numpy as np
import pytest
from scipy import signal

from shiftbank.models import InputError, fir
from shiftbank.models.families.fir.constraints import Constraints
from shiftbank.models.families.fir.length import past_limit
from shiftbank.models.families.fir.mask import mask_of
from shiftbank.models.families.fir.minimax import minimax


@pytest.mark.parametrize(
    ("method", "stopband"), [("eigenfilter", 515e3), ("minimax", 500e3), ("gp", 640e3)]
)
def test_the_refusal_comes_at_once(method, stopband):
    keys = {"sample_rate": 64e6, "decimate": 64, "passband": 480e3, "stopband": stopband}
    start = time.process_time()
    with pytest.raises(InputError, match="more than the limit"):
        fir(passband_ripple=0.001, stopband_ripple_db=80, method=method, **keys)
    assert time.process_time() - start < 3


@pytest.mark.parametrize("edge", [0.02, 0.5])
def test_the_prediction_agrees_with_remez(edge):
    h = signal.remez(601, [0, edge, edge + 0.01, 1], [1, 0], weight=[1, 10], fs=2)
    f, response = signal.freqz(h, worN=1 << 16, fs=2)
    ripple = np.abs(np.abs(response[f <= edge]) - 1).max()
    mask = mask_of(edge, edge + 0.01, ripple, np.abs(response[f >= edge + 0.01]).max())

    def error(scaled, taps):
        return scaled.fit(minimax(Constraints(taps), scaled)).error

    assert not past_limit(mask, 601, error, 1) and past_limit(mask, 520, error, 1)
