import decimal
from fractions import Fraction
from itertools import product
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shiftbank.models import InputError
from shiftbank.models.core.cascade import Cascade
from shiftbank.models.core.integers import Interval, exact
from shiftbank.models.core.rounding import Rounding, confine, round_shift, rounding_error
from shiftbank.models.core.stages import Delay, Gather, Lift, Matrix, Permute, Requantize, Tap

roundings = st.sampled_from(get_args(Rounding))
words = st.integers(-300, 300) | st.integers(-(2**64), 2**64) | st.integers(-(2**130), 2**130)


@given(words, st.integers(1, 70), roundings)
def test_rounding_agrees_with_the_decimal_module(x, shift, rounding):
    mode = {
        "half_even": decimal.ROUND_HALF_EVEN,
        "half_away": decimal.ROUND_HALF_UP,
        "half_up": decimal.ROUND_HALF_UP if x >= 0 else decimal.ROUND_HALF_DOWN,
        "floor": decimal.ROUND_FLOOR,
        "toward_zero": decimal.ROUND_DOWN,
    }[rounding]
    # The second value is a tie, which random ones seldom are.
    for value in (x, (2 * x + (1 if x >= 0 else -1)) << shift - 1):
        with decimal.localcontext(prec=400):
            right = int((decimal.Decimal(value) / 2**shift).to_integral_value(mode))
        assert round_shift(exact([value]), shift, rounding)[0] == right
        low, high = rounding_error(shift, rounding)
        assert low <= (right << shift) - value <= high


def test_half_even_leaves_no_offset_where_floor_does():
    x = np.arange(-64, 64)
    assert Fraction(int((round_shift(x, 3, "half_even") * 8 - x).sum())) == 0
    assert (round_shift(x, 3, "floor") * 8 - x).mean() == -3.5


@given(st.lists(st.integers(-(2**40), 2**40), min_size=1), st.sampled_from([np.int8, np.uint16]))
def test_overflow_agrees_with_numpy(values, kind):
    x, info = np.array(values), np.iinfo(kind)
    word = Interval.of_word(info.bits, info.min < 0)
    assert np.array_equal(confine(x, word, "wrap"), x.astype(kind))
    assert np.array_equal(confine(x, word, "saturate"), np.clip(x, info.min, info.max))


@st.composite
def reversible(draw):
    stages = []
    for _ in range(draw(st.integers(1, 6))):
        a, b, c = draw(st.permutations(range(3)))
        taps = (Tap(b, draw(st.integers(-99, 99)), draw(st.integers(0, 2))), Tap(c, 3))
        stages += [Lift(a, taps, draw(st.integers(0, 6)), draw(roundings))]
        stages += [Permute((a, b, c), (draw(st.integers(0, 2)),)), Delay((a, b // 2, 0))]
    return Cascade(3, tuple(stages))


@given(reversible(), st.lists(st.tuples(words, words, words), min_size=1, max_size=8))
def test_a_reversible_cascade_gives_its_own_inverse(cascade, rows):
    padded = [list(row) for row in rows] + [[0, 0, 0]] * cascade.lag
    back = cascade.inverse().run(cascade.run(padded))
    assert back.tolist() == [[0, 0, 0]] * cascade.lag + [list(row) for row in rows]


@given(st.integers(-40, 40), st.integers(-40, 40), roundings)
def test_ranges_hold_every_output_and_waste_little(p, u, rounding):
    cascade = Cascade(2, (Lift(0, (Tap(1, p),), 4, rounding), Lift(1, (Tap(0, u),), 4, rounding)))
    y = cascade.run(list(product(range(-16, 16), repeat=2)))
    for lane, (low, high) in enumerate(cascade.ranges([Interval(-16, 15)] * 2)):
        assert low <= y[:, lane].min() <= low + 8
        assert high - 8 <= y[:, lane].max() <= high


@pytest.mark.parametrize(
    ("stage", "words"),
    [
        (Matrix(((1, 2, 3),)), "rows of 2"),
        (Lift(0, (Tap(0, 1),)), "cannot read the lane"),
        (Permute((0, 2)), "names lane 2"),
        (Delay((1, -1)), "negative"),
        (Gather(2, primed=2), "count above"),
        (Requantize(bits=0), "word length"),
    ],
)
def test_a_stage_that_does_not_fit_is_refused(stage, words):
    with pytest.raises(InputError, match=words):
        Cascade(2, (stage,))


def test_a_cascade_that_loses_a_lane_has_no_inverse():
    with pytest.raises(InputError, match="cannot be undone"):
        Cascade(3, (Permute((1, 0)),)).inverse()
