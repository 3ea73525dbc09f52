"""Python and the command line are two ways into the same families."""

import inspect
import tomllib
from pathlib import Path

import numpy as np
import pytest

from shiftbank import hdl, models, sim
from shiftbank.cli.spec import Spec
from shiftbank.hdl import Core
from shiftbank.models import Design, InputError, coding, shiftadd
from shiftbank.models.families.registry import FAMILIES

BUDGET = {"channels": 4, "length": 8, "fast": True, "max_adders": 20}
BANDS = {"passband": 0.2, "stopband": 0.6, "passband_ripple": 0.03, "stopband_ripple": 0.03}


def from_spec(kind, design, hardware):
    return Spec.check(
        Path("x.toml"), {"kind": kind, "design": design, "hardware": hardware}
    ).design()


def from_python(kind, design, **more):
    if kind != "chain":
        return getattr(models, kind)(**design, **more)
    stages = []
    for table in design["stages"]:
        word = {key: value for key, value in table.items() if key.startswith("output_")}
        keys = {key: value for key, value in table.items() if key not in (*word, "kind")}
        stages += [from_python(table["kind"], keys), models.requantize(**word)]
    return models.chain(*stages, **more)


def same(a, b):
    return (a.summary, a.forward, a.inverse) == (b.summary, b.forward, b.inverse)


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_template_gives_the_same_design_from_python(kind):
    tree = tomllib.loads(FAMILIES[kind].template)
    ours = Design.of(from_python(kind, tree["design"]), "x", **tree["hardware"])
    assert same(ours, from_spec(kind, tree["design"], tree["hardware"]))


@pytest.mark.parametrize(
    ("kind", "design", "hardware"),
    [
        ("genlot", BUDGET, {"input_bits": 8, "output_bits": 8}),
        ("itft", {"points": 16}, {"input_bits": 5, "samples_per_clock": 1}),
        ("itft", {"points": 4, "transform": "dct", "width": 8, "height": 4}, {}),
        ("mth_band", {"m": 3, "taps": 5, "method": "maxflat", "interpolate": 3}, {"input_bits": 4}),
        ("fir", BANDS, {"optimize": "adders"}),
    ],
)
def test_a_design_that_depends_on_its_hardware_is_the_same_too(kind, design, hardware):
    ours = Design.of(from_python(kind, design, hardware=hardware), "x")
    assert same(ours, from_spec(kind, design, hardware))


def test_a_budget_covers_the_rounding_that_a_core_adds_later():
    hardware = {"input_bits": 8, "output_bits": 8}
    bank = models.genlot(**BUDGET)
    assert Core(bank, **hardware).adders <= 20 < bank.adders + 4
    assert same(Design.of(bank, "x", **hardware), from_spec("genlot", BUDGET, hardware))


@pytest.mark.parametrize("package", [models, hdl, sim, shiftadd, coding])
def test_public_names_are_real(package):
    assert set(package.__all__) <= vars(package).keys() & set(dir(package))


@pytest.mark.parametrize("kind", sorted(FAMILIES.keys() - {"chain"}))
def test_a_function_shows_its_familys_keys(kind):
    function, keys = getattr(models, kind), FAMILIES[kind].parameters.spec_keys()
    assert set(keys) <= inspect.signature(function).parameters.keys()
    assert all(f"\n{key} : " in function.__doc__ for key in keys)


@pytest.mark.parametrize(
    ("call", "nearest"),
    [
        (lambda: models.fir([1], decimat=2), "decimate"),
        (lambda: models.design_fir(0.2, 0.5, efort=0), "effort"),
        (lambda: models.genlot(chanels=8), "channels"),
        (lambda: models.genlot(preset="dct_8").quantize(30, efort=1), "effort"),
        (lambda: models.chain(models.fir([1]), reblok=True), "reblock"),
        (lambda: models.requantize(output_bit=8), "output_bits"),
        (lambda: models.shaped_kernel("fan", sise=5), "size"),
        (lambda: models.separable(models.itft(), widht=8, height=8), "width"),
        (lambda: models.itft(hardware={"input_bit": 8}), "input_bits"),
        (lambda: Design.of(models.fir([1]), "x", input_bit=8), "input_bits"),
        (lambda: Core(models.fir([1]), optimise="speed"), "optimize"),
        (lambda: hdl.verilog(Core(models.fir([1])), "x", titel=""), "title"),
        (lambda: shiftadd.solve([[3]], efort=1), "effort"),
        (lambda: coding.compress([[1]], "dct", ration=4), "ratio"),
    ],
)
def test_a_mistyped_keyword_gets_the_nearest(call, nearest):
    with pytest.raises(TypeError, match=f"Did you mean '{nearest}'") as raised:
        call()
    assert isinstance(raised.value, InputError)


def test_arguments_keep_their_released_names_and_places():
    assert models.matrix(rows=[[1, 2]]) == models.matrix([[1, 2]]) == models.matrix(matrix=[[1, 2]])
    rows = [np.array([0.1]), np.array([0.2])]
    banks = [models.genlot(channels=np.int64(4), length=8, angles=x) for x in (rows, (0.1, 0.2))]
    assert banks[0] == banks[1]
    with pytest.raises(TypeError, match="only coefficients by position"):
        models.fir([1], 2)
    with pytest.raises(TypeError, match="'order' is missing"):
        models.compaction(2)
