import math
import re
from itertools import product

import numpy as np
import pytest

from shiftbank.hdl import Core
from shiftbank.models import Design, InputError, itft
from shiftbank.models.shiftadd import solve

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

# Ten times the paper's input x2, its equation 13.
X2 = np.array([28, 43 - 6j, 37 + 9j, 31 - 6j, 46, 31 + 6j, 37 - 9j, 43 + 6j])


def test_the_papers_example():
    model = itft(parameters=(7, 5, 13, 9, 18, 13, 10, 7))
    bins = [28, -34 - 14j, 0, 10 + 26j, -4, 10 - 26j, 0, -34 + 14j]
    assert model([2, 3, 4, 5, 4, 5, 2, 3]).tolist() == bins
    assert model.metrics["row_products"] == [8, 1024] * 4
    assert model.metrics["max_error"] == pytest.approx(0.0209, abs=5e-5)


@pytest.mark.parametrize("parameters", [(7, 5, 13, 9, 18, 13, 10, 7), (2, 1, 2, 1, 1, 1, 1, 1)])
def test_the_inverse_is_exact(parameters):
    model = itft(parameters=parameters)
    beats = np.random.default_rng(0).integers(-(2**63), 2**63, (50, 16))
    assert np.array_equal(model.inverse().run(model.run(beats)), beats)


@pytest.mark.parametrize(
    ("parameters", "rule"),
    [
        ((7, 5, 13, 9, 18, 13, 11, 7), "a1*c3 = 2*a2*c4"),
        ((7, 5, 13, 9, 19, 13, 10, 7), "a3*c1 = 2*a4*c2"),
        ((7, 5, 13, 9, 54, 39, 10, 7), "a1*a3 + 2*a2*a4 is a power of two"),
        ((7, 5, 13, 9, 18, 13, 30, 21), "c1*c3 + 2*c2*c4 is a power of two"),
        ((1, 3, 1, 1, 2, 1, 6, 1), "a1 >= a2"),
        ((1, 1, 1, 3, 6, 1, 2, 1), "c1 >= c2"),
        ((1, 1, 3, 1, 2, 3, 2, 1), "a3 >= a4"),
        ((3, 1, 1, 1, 2, 1, 2, 3), "c3 >= c4"),
    ],
)
def test_a_broken_constraint_is_named(parameters, rule):
    with pytest.raises(InputError, match=re.escape(rule)):
        itft(parameters=parameters)


def test_the_largest_parameters_are_exact():
    a1, a2, c1, c2 = 1, 1, 2**30 + 1, 2**30 - 1
    model = itft(parameters=(a1, a2, c1, c2, 2 * c2, c1, 2 * a2, a1))
    beats = np.random.default_rng(0).integers(-(2**62), 2**62, (5, 16))
    assert np.array_equal(model.inverse().run(model.run(beats)), beats)


def test_the_forward_core_takes_at_most_68_adders():
    assert Core(itft(), input_bits=8).adders <= 68


def test_the_search_is_no_costlier_than_the_paper():
    found, paper = (Design.of(m, "t", input_bits=8) for m in (itft(max_error=0.021), itft()))
    assert found.summary.metrics["max_error"] <= 0.021
    for ours, theirs in zip(found.cores.values(), paper.cores.values(), strict=True):
        assert Core(ours).adders <= Core(theirs).adders


@pytest.mark.parametrize("max_error", [0.3, 0.1, 0.05, 0.021])
def test_the_search_is_as_cheap_as_trying_all_small_parameters(max_error):
    def adders(a1, a2, c1, c2):
        return len(solve([[a1, a2], [c1, -c2]]).adders)

    rows = [
        (p, q)
        for p, q in product(range(1, 80), repeat=2)
        if math.gcd(p, q) == 1 and abs(math.sqrt(2) * q / p - 1) <= max_error
    ]
    every = [
        (*a, *c) for a, c in product(rows, rows) if (a[0] * c[1] + a[1] * c[0]).bit_count() == 1
    ]
    parameters = itft(max_error=max_error).metrics["parameters"]
    assert adders(*parameters[:4]) <= min(adders(*found) for found in every)


@pytest.mark.parametrize("shift", [2, 4, 6])
def test_an_even_shift_turns_each_bin_exactly_as_in_the_dft(shift):
    x = np.random.default_rng(0).integers(-99, 99, (8, 2)) @ [1, 1j]
    turns = np.round(np.exp(-2j * np.pi * shift * np.arange(8) / 8))
    assert np.array_equal(itft()(np.roll(x, shift)), itft()(x) * turns)


@pytest.mark.parametrize(
    ("shift", "degrees"),
    [(1, [0, -45, -90, -135, 0, 135, -270, -315]), (2, [0, -90, -180, -270, 0, -90, -180, -270])],
)
def test_the_papers_shift_example(shift, degrees):
    """Equations 17 and 18, for a delay. The input has only bins 0 and 3; the rest have no angle."""
    before, after = (itft()(x) / itft().gains[::2] for x in (X2, np.roll(X2, shift)))
    assert np.abs(after) == pytest.approx(np.abs(before), abs=0.005 * np.abs(before).max())
    assert np.flatnonzero(np.abs(before) > 5).tolist() == [0, 3]
    turned = (after / np.exp(1j * np.radians(degrees)))[[0, 3]] / before[[0, 3]]
    assert turned == pytest.approx([1, 1], abs=0.01)


def test_an_odd_shift_turns_each_bin_within_the_entry_error():
    x = np.random.default_rng(0).integers(-99, 99, (8, 2)) @ [1, 1j]
    before, after = (itft()(y) / itft().gains[::2] for y in (x, np.roll(x, 1)))
    wrong = np.abs(after - before * np.exp(-2j * np.pi * np.arange(8) / 8))
    assert wrong[::2].max() < 1e-9 < wrong.max() <= 0.0209 * np.abs(x).sum()
