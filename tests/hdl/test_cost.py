"""The cost model against figures from place and route, on an iCE40 with Yosys and nextpnr."""

from pathlib import Path

import pytest

from shiftbank.cli.spec import Spec
from shiftbank.hdl import Core

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("example", "cells", "blocks"),
    [
        ("quincunx_5x9", 1805, 9),
        ("cmfb_32_bands", 517, 16),
        pytest.param("fft64", 3651, 13, marks=pytest.mark.slow),
        pytest.param("genlot_2d", 5448, 8, marks=pytest.mark.slow),
    ],
)
def test_the_estimate_has_the_placed_ram_and_nearly_the_cells(example, cells, blocks):
    cost = Core(Spec.read(EXAMPLES / f"{example}.toml").design().forward).cost
    assert cost.blocks == blocks
    assert cost.cells == pytest.approx(cells, rel=0.15)
