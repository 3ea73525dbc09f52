# amaranth: UnusedElaboratable=no
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from shiftbank.hdl import Core
from shiftbank.models import Design, genlot, lattice
from shiftbank.models.families.banks.objective import Loss, autocorrelation, normalised
from shiftbank.models.families.banks.presets import catalogue
from shiftbank.models.families.banks.quantizer import adders
from shiftbank.models.runtime.progress import watch

SOURCE = autocorrelation(16, None, None)


def preset(name):
    return {"genlot": genlot, "lattice": lattice}[catalogue()[name]["kind"]](preset=name)


@pytest.mark.parametrize("size", [("lp_pr", 4, 8), ("mis_pr", 4, 8), ("mis_pr", 3, 9)])
def test_the_analytic_gradients_equal_differences(design, size):
    bank, rng = design(*size), np.random.default_rng(0)
    target = normalised(rng.normal(size=size[1:]))
    loss = Loss(SOURCE, 1, 2, 3, 4, paraunitary=5, match=6, target=target)
    space, circuit = bank._ideal.structure.parameterize(bank._ideal.matrices), bank._circuit
    x = rng.normal(0, 0.1, space.parameters)
    wanted = approx_fprime(x, lambda x: space.evaluate(x, loss)[0])
    assert np.allclose(space.evaluate(x, loss)[1], wanted, rtol=1e-4, atol=1e-4)
    x = circuit.values + rng.normal(0, 0.1, len(circuit.values))
    for each in (loss, replace(loss, level=0)):
        wanted = approx_fprime(x, lambda x, each=each: circuit.losses(each, x[None])[0])
        error = circuit.gradients(each, x[None])[0] - wanted
        assert np.abs(error).max() < 1e-4 * np.abs(wanted).max()


@pytest.mark.parametrize(
    ("size", "budget"), [(("lp_pr", 4, 8), 20), (("cmfb", 4, 8), 16), (("mis_pr", 3, 9), 18)]
)
def test_the_search_beats_rounding_and_bounds_every_core(design, measure, size, budget):
    bank = design(*size).quantize(budget, orthogonal=False)
    for optimize in ("balanced", "adders", "speed"):
        assert Core(bank, input_bits=10, optimize=optimize).adders <= budget
    real, gains = bank._ideal._new_circuit(np.random.default_rng(0)), []
    for bits in range(6):
        grid = np.where(real.uses, 1 << bits, 1)
        rounded = replace(real, values=tuple((np.round(real.values * grid) / grid).tolist()))
        if adders(rounded) <= budget:
            gains.append(measure.gain_of(*rounded.filters()))
    assert measure.coding_gain(bank) > max(gains)


def test_the_least_budget_works_and_a_search_repeats_itself(design):
    first, second = (design("fast", 4, 8).quantize(13) for _ in range(2))
    assert first.adders == 13 and first.cascade == second.cascade
    assert not first(np.full((4, 4), 9))[1:, 1:].any()


def test_a_search_shows_progress(design):
    bank, seen = design("fast", 4, 4), []
    with watch(lambda label, total: nullcontext(lambda: seen.append((label, total)))):
        bank.quantize(9)
    assert seen == [("Searching within 9 adders", 10)] * 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "budget", "least"), [(("fast", 8, 32), 113, 9.50), (("lp_pr", 8, 16), 70, 9.55)]
)
def test_the_rtl_reaches_the_coding_gain(design, measure, through_rtl, size, budget, least):
    bank, height = design(*size).quantize(max_adders=budget), 1 << 18
    cores = Design.of(bank, "dut", input_bits=20)
    forward, inverse = (
        measure.responses(
            lambda x, core=core: through_rtl(core, x), 8, size[2] // 8, height >> k
        ).astype(float)
        / (height >> k)
        for core, k in ((cores.forward, 0), (cores.inverse, 2))
    )
    assert measure.gain_of(measure.analysis_of(forward), inverse.reshape(8, -1)) >= least
    assert Core(cores.forward).adders <= budget


@pytest.mark.parametrize("name", catalogue())
def test_a_preset_keeps_its_budget_and_its_figures(measure, name):
    bank, command = preset(name), catalogue()[name]["command"]
    assert bank.adders <= command["max_adders"]
    assert bank.metrics["coding_gain_db"] == pytest.approx(measure.coding_gain(bank))
    if command["objective"] == "stopband":
        assert measure.stopband(bank.response.taps) > 27
    else:
        assert bank.coding_gain() > bank.metrics["ideal_coding_gain_db"] - 0.1
