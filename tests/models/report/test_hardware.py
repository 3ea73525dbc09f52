# amaranth: UnusedElaboratable=no
"""The adder graph as drawn is the arithmetic, and the cost in CSD is a count of digits."""

import re

import numpy as np
import pytest

from shiftbank.hdl import Core
from shiftbank.hdl.baseline import csd_cost
from shiftbank.models import Design, fir, matrix
from shiftbank.models.core.cascade import Cascade
from shiftbank.models.core.model import Model
from shiftbank.models.core.stages import Lift, Tap

TERM = re.compile(r"([-+]) \(?(-?[\w·]+)\)?(?:\[n-(\d+)\])?(?: ≫(\d+))?(?: ≪(\d+))?")


@pytest.fixture
def drawn(parse, page_of):
    """The figures of a model's page that hold an adder graph, and its core."""

    def graphs(model, **hardware):
        design = Design.of(model, "dut", **hardware)
        figures = [x for x in parse(page_of(design)).all("figure") if x.all("svg.graph")]
        return *figures, Core(design.forward)

    return graphs


def evaluate(figure, inputs):
    """The signal of each box, by its name, from the text in the boxes alone."""
    values = {"0": 0 * next(iter(inputs.values()))} | inputs
    for box in figure.all("g"):
        name, _, *lines = (x.text.replace("\N{MINUS SIGN}", "-") for x in box.all("text"))
        total = 0
        for line in lines:
            sign, source, *numbers = TERM.fullmatch(line).groups()
            delay, drop, shift = (int(x or 0) for x in numbers)
            late = np.pad(values[source], (delay, 0))[: len(values[source])]
            total = total + int(f"{sign}1") * (late >> drop << shift)
        values |= dict.fromkeys(name.split(" → "), total) if lines else {}
    return values


@pytest.mark.parametrize("optimize", ["adders", "balanced"])
def test_a_small_filter_is_drawn_whole(optimize, drawn):
    h, x = [3, -11, 3], np.random.default_rng(0).integers(-128, 128, 30)
    figure, core = drawn(fir(h), input_bits=8, optimize=optimize)
    assert len(figure.all("rect.box")) == core.adders and "The whole core" in figure.text
    assert (evaluate(figure, {"x": x})["y0"] == np.convolve(h, x)[: len(x)]).all()


def test_a_small_matrix_is_drawn_whole(drawn):
    rows, x = [[7, 5], [13, -9]], np.random.default_rng(0).integers(-128, 128, (2, 30))
    values = evaluate(drawn(matrix(rows))[0], {"x0": x[0], "x1": x[1]})
    assert ([values["y0"], values["y1"]] == rows @ x).all()


def test_a_long_filter_shows_its_multiplier_block(drawn):
    h = [3, 13, 219, 221, 805, 1, 1, 1, 805, 221, 219, 13, 3]
    figure, _ = drawn(fir(h), optimize="adders")
    assert figure.captions == ["Multiplier block"]
    values = evaluate(figure, {"x": np.array([1])})
    products = {name: int(x[0]) for name, x in values.items() if name not in ("0", "x")}
    assert all(name == f"{value}x" for name, value in products.items())
    assert {abs(value) for value in products.values()} >= set(h) - {1}


def test_a_large_graph_is_cut_to_a_stated_part(drawn):
    rows = np.random.default_rng(0).integers(-31, 32, (6, 6))
    figure, core = drawn(matrix(rows), optimize="adders")
    boxes = len(figure.all("rect.box"))
    assert 10 < boxes <= 28 < core.adders
    assert f"{boxes} of the core's {core.adders} adders" in figure.words


def test_wires_have_no_graph(drawn):
    *figures, _ = drawn(fir([0, 4]))
    assert not figures


# 7 = 8 - 1, 14 = 16 - 2 and 45 = 64 - 16 - 4 + 1: eight digits, and three taps.
@pytest.mark.parametrize(
    "hardware, plain, reused",
    [
        ({}, 7, 6),
        ({"output_bits": 12}, 8, 7),
        ({"output_bits": 12, "rounding": "floor"}, 7, 6),
        ({"samples_per_clock": 2}, 14, 12),
        ({"channels": 3}, 7, 6),
    ],
)
def test_csd_cost_of_a_filter(hardware, plain, reused):
    core = Core(fir([7, 45, 14]), input_bits=12, **hardware)
    assert (csd_cost(core), csd_cost(core, reuse=True)) == (plain, reused)


def test_csd_cost_of_lifting_steps():
    steps = Lift(0, (Tap(1, 45),), 6), Lift(1, (Tap(0, 1),), 1)
    assert csd_cost(Core(Model(cascade=Cascade(2, steps)))) == 4 + 1
