import numpy as np
import pytest
from scipy.signal import freqz


@pytest.fixture(scope="session")
def deviation():
    """The largest distance of a model's real magnitude from `gain` between two edges."""

    def measure(model, start, stop, gain):
        h = np.array(model.coefficients) * 2.0**-model.fraction_bits
        if model.gains and model.summary.kind == "fir":
            h /= model.gains[0]
        response = freqz(h, worN=np.pi * np.linspace(start, stop, 8000))[1]
        return np.abs(np.abs(response) - gain).max()

    return measure
