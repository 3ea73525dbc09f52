import re

import numpy as np
import pytest
from scipy.signal import firwin, remez

from shiftbank.models import Design, chain, fir, fir2d, matrix, requantize
from shiftbank.models.wordlength.accuracy import signal_to_error
from shiftbank.models.wordlength.clipping import ClipCounter, find_clipping

Q15 = [2048, 14336, 14336, 2048]
SAME = {"output_bits": 16, "output_fraction_bits": 0}
PIXELS = {"input_bits": 8, "input_signed": False}
YCBCR = [[54, 183, 19], [-29, -99, 128], [128, -116, -12]]


def warning(design):
    return next((found.warning for found in find_clipping(design) if found.warning), None)


def cures(text):
    """Each alternative that a warning offers, as keys."""
    found = re.findall(r"(output_signed = true and )?(\w+_bits) = (-?\d+)", text)
    return [
        {key: int(value)} | ({"output_signed": True} if sign else {}) for sign, key, value in found
    ]


@pytest.mark.parametrize(
    ("build", "hardware", "steady", "value"),
    [
        (lambda **keys: fir(Q15, **keys), SAME, [30000] * 8, 30000 * 2**15),
        (lambda: fir([0.5, 1.5, 0.5]), SAME, [-32000] * 8, -80000),
        (lambda: fir([0.25, 0.5, 0.25]), SAME | {"output_signed": False}, [-32000] * 8, -32000),
        (
            lambda: matrix(YCBCR[::-1]),
            PIXELS | {"output_bits": 8, "output_fraction_bits": -8},
            [254] * 3,
            254 * 256,
        ),
        (
            lambda **keys: fir2d([[1, 2, 1]], width=4, height=2, **keys),
            PIXELS | SAME | {"output_bits": 8},
            [254] * 8,
            1016,
        ),
    ],
)
def test_each_cure_of_a_warning_stops_the_clipping(build, hardware, steady, value):
    found = cures(warning(Design.of(build(), "a", **hardware)))
    assert len(found) == 2
    for keys in found:
        scale = {key: keys.pop(key) for key in ["fraction_bits"] if key in keys}
        cured = Design.of(build(**scale), "a", **hardware | keys)
        shift = scale.get("fraction_bits", 0) - cured.forward.output.fraction_bits
        assert warning(cured) is None
        assert cured.forward(steady)[-1] * 2.0**shift == value


@pytest.mark.parametrize(
    "taps",
    [firwin(41, 0.3), firwin(41, 0.3, window="boxcar"), remez(21, [0, 0.1, 0.16, 0.5], [1, 0])],
)
def test_ripple_and_overshoot_get_a_figure_and_no_warning(taps):
    [found] = find_clipping(Design.of(fir(taps), "a", **SAME))
    assert found.possible and found.warning is None
    assert found.overshoot_db == pytest.approx(20 * np.log10(np.abs(taps).sum()), abs=0.01)


def test_a_sharpened_picture_is_meant_to_clip():
    model = fir2d([[0, -1, 0], [-1, 5, -1], [0, -1, 0]], width=8, height=4)
    keys = PIXELS | SAME | {"output_bits": 8, "output_signed": False}
    [found] = find_clipping(Design.of(model, "a", **keys))
    assert found.warning is None and found.overshoot_db == pytest.approx(13.98, abs=0.01)


def test_an_exact_output_cannot_clip():
    assert find_clipping(Design.of(fir(Q15), "a")) == []


def test_a_chain_is_counted_and_warned_of_at_each_word():
    inner = requantize(output_bits=8, output_fraction_bits=0, overflow="wrap")
    model = chain(fir([2, 1]), inner, fir([3]), hardware={"input_bits": 8})
    design = Design.of(model, "a", output_bits=9, output_fraction_bits=0)
    assert re.search("wrap after stage 1.*In stage 1, set output_bits = 10", warning(design))
    x = np.random.default_rng(0).integers(-128, 128, 200)
    first = np.convolve([2, 1], x)[:-1]
    second = 3 * ((first + 128) % 256 - 128)
    counter = ClipCounter(design.forward)
    assert np.array_equal(counter.datapath.run(x[:, None])[:, 0], np.clip(second, -256, 255))
    wanted = [np.count_nonzero((y < -top) | (y >= top)) for y, top in ((first, 128), (second, 256))]
    assert [tally.clipped for tally in counter.tallies] == wanted and min(wanted) > 20


@pytest.mark.parametrize("overflow", ["saturate", "wrap"])
def test_quality_is_measured_below_clipping(overflow):
    model = fir(2 * firwin(47, 0.5, window=("kaiser", 10)), coefficient_bits=24)
    datapath = Design.of(model, "a", overflow=overflow, **SAME).forward
    # Noise whose peaks just fit 16 bits is some 10 dB below full scale, and is rounded twice.
    assert 83 < signal_to_error(model, datapath) < 96


def test_rounding_between_stages_counts_against_quality():
    model = chain(fir([1]), requantize(output_bits=8), fir([1]), hardware={"input_bits": 16})
    assert signal_to_error(model, Design.of(model, "a").forward) == pytest.approx(48.2, abs=0.5)
