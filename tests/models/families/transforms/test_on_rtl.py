"""Errors and exact inverses, measured on the Verilog. benchmarks/transforms.py does every size."""

import numpy as np
import pytest

from shiftbank.models import Design, itft
from shiftbank.models.wordlength.worst_case import worst_cases

BITS = 12


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "points", "options"),
    [
        ("rdft", 6, {"max_error": 0.021}),
        ("dct", 8, {"max_error": 0.021}),
        slow("dft", 64, {"max_error": 0.001, "streaming": True}),
        slow("dft", 8, {"max_error": 0.021, "equalize": True}),
        slow("dct", 4, {"max_error": 0.001}),
        slow("dst", 8, {"max_error": 0.021}),
        slow("dht", 4, {"max_error": 0.021}),
        slow("dht", 8, {"max_error": 0.005}),
        slow("dft", 16, {"max_error": 0.001}),
        slow("dct", 16, {"max_error": 0.005}),
        slow("rdft", 32, {"max_error": 0.001, "streaming": True}),
        slow("dct", 32, {"max_error": 0.001, "streaming": True}),
    ],
)
def test_the_rtl_meets_max_error_and_is_undone_exactly(case, options, through_rtl):
    design = Design.of(itft(**case.options, **options, input_bits=BITS), "dut", input_bits=BITS)
    forward, port = design.forward, design.forward.output
    impulses = (2 ** (BITS - 1) - 1) * np.eye(case.lanes, dtype=int)
    noise = np.random.default_rng(1).integers(-(2 ** (BITS - 1)), 2 ** (BITS - 1), (8, case.lanes))
    extremes = np.concatenate(worst_cases(forward, budget=600)).reshape(-1, case.lanes)
    blocks = np.concatenate([impulses, noise, extremes])
    seen = through_rtl(forward, blocks, 0.05, 0.05).reshape(len(blocks), -1)
    of_impulses, of_noise, of_extremes = (
        part.reshape(-1, port.lanes) for part in np.split(seen, [case.lanes, case.lanes + 8])
    )
    errors = case.bin_errors(lambda _: of_impulses, port, impulses[0, 0])
    assert errors.max() <= options["max_error"]
    if options.get("streaming"):
        assert case.decibels(lambda _: of_noise, port, BITS) >= 60
    assert np.array_equal(through_rtl(design.inverse, of_extremes).ravel(), extremes.ravel())
