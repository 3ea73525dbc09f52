"""CIC filters: SciPy's integers from integrators that wrap, and pruning within its bound."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import upfirdn

from shiftbank.hdl import Core
from shiftbank.hdl.streams.cic import CicFilter
from shiftbank.models import Design, InputError, chain, cic, fir, requantize
from shiftbank.models.core.cascade import Cascade
from shiftbank.models.core.stages import Cic
from shiftbank.sim.runner import Rtl, verify
from shiftbank.sim.trials import noise


def boxcars(order, span):
    return reduce(np.convolve, [np.ones(span, np.int64)] * order)


def scipy_cic(x, order, up, down, delay=1):
    h = boxcars(order, up * down * delay)
    return upfirdn(h, np.r_[x, 0], up, down)[: math.ceil(len(x) * up / down)]


def test_the_rtl_equals_upfirdn_while_its_integrators_wrap_many_times(through_rtl):
    datapath = Design.of(cic(4, decimate=8), "dut", input_bits=8).forward
    x = np.r_[np.full(900, -128), np.full(900, 127), np.tile(np.repeat([127, -128], 20), 10)]
    third = reduce(lambda y, _: np.cumsum(y), range(3), x)
    assert np.ptp(third) > 10_000 * 2**datapath.output.bits
    y = through_rtl(datapath, x).ravel()
    assert y.tolist() == scipy_cic(x, 4, 1, 8).tolist()
    assert (y.min(), y.max()) == (-128 * 8**4, 127 * 8**4)


@pytest.mark.parametrize("bits", [16, 50])
def test_the_model_is_exact_on_long_worst_case_input(bits):
    model, top = cic(5, decimate=16), 2 ** (bits - 1)
    x = np.repeat([-1, 1, -1], 100_000)
    assert model(x * top).tolist() == [int(y) * top for y in scipy_cic(x, 5, 1, 16)]


shapes = {
    "order": st.integers(1, 5),
    "factor": st.integers(2, 9),
    "delay": st.sampled_from([1, 1, 2, 3]),
}


@given(**shapes, up=st.booleans())
def test_any_model_and_its_response(order, factor, delay, up):
    rates = (factor, 1) if up else (1, factor)
    model = cic(order, interpolate=rates[0], decimate=rates[1], differential_delay=delay)
    x = np.random.default_rng(0).integers(-99, 100, 70)
    h = boxcars(order, factor * delay)
    assert model(x).tolist() == scipy_cic(x, order, *rates, delay).tolist()
    assert model.coefficients == h.tolist()
    assert model.response.taps[0] == pytest.approx(h / h.sum() * rates[0])
    after = chain(model, fir([1, 2, 4], decimate=2)).response
    wanted = np.convolve(h, np.kron([1, 2, 4], np.eye(1, rates[1])[0])) / h.sum() * rates[0]
    step = math.gcd(2, rates[0])
    assert after.taps[0] == pytest.approx(np.trim_zeros(wanted[::step], "b"))


@given(**shapes, shift=st.integers(1, 12), allowed=st.sampled_from([None, 0.1, 3]))
def test_pruning_keeps_its_bound(order, factor, delay, shift, allowed):
    model = cic(order, decimate=factor, differential_delay=delay)
    keys = {"output_fraction_bits": model.fraction_bits - shift, "truncation_error": allowed}
    datapath = Design.of(model, "dut", input_bits=10, **keys).forward
    x = noise(datapath.input, 1500, seed=0)
    unrounded = replace(datapath.cascade, stages=datapath.cascade.stages[:-1]).run(x).ravel()
    error = np.abs(unrounded - scipy_cic(x.ravel(), order, 1, factor, delay)).max() / 2**shift
    assert error <= datapath.truncation_error < (allowed or 0.5)


def test_pruning_and_shared_combs_save_cells():
    def cells(model, **keys):
        return Core(model, input_bits=16, output_bits=16, **keys).cost.cells

    assert cells(cic(5, decimate=64)) < 0.8 * cells(cic(5, decimate=64), truncation_error=0)
    # Five integrators, one of which dumps; and one subtractor, or four where there is no time.
    assert [Core(cic(5, decimate=rate)).adders for rate in (4, 3)] == [6, 9]


cores = {
    **shapes,
    "up": st.booleans(),
    "complex_input": st.booleans(),
    "hardware": st.fixed_dictionaries(
        {"channels": st.sampled_from([1, 1, 2, 3]), "output_bits": st.sampled_from([None, 4])}
    ),
    "word": st.sampled_from(
        [{"input_bits": 5}, {"input_bits": 3, "input_signed": False}, {"input_encoding": "pdm"}]
    ),
}
any_core = given(**cores)


def check_core(order, factor, delay, up, complex_input, hardware, word):
    rate = {"interpolate" if up else "decimate": factor}
    model = cic(order, **rate, differential_delay=delay, complex_input=complex_input)
    design = Design.of(model, "dut", **hardware, **word)
    verdict = verify(Rtl(design.forward, "dut", [], None), length=12, design=design)
    assert verdict.latency == Core(design.forward).latency and verdict.equals_coefficients
    assert up or verdict.clocks_per_beat == 1


@settings(max_examples=6)
@any_core
def test_any_core(**drawn):
    check_core(**drawn)


@pytest.mark.slow
@settings(max_examples=30)
@any_core
def test_many_cores(**drawn):
    check_core(**drawn)


@settings(max_examples=8)
@given(parts=st.integers(2, 6), drawn=st.fixed_dictionaries(cores))
def test_cut_carry_chains_change_no_result(parts, drawn):
    def cut(_, stage, ranges):
        return CicFilter(stage, ranges, parts) if isinstance(stage, Cic) else None

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("shiftbank.hdl.segments._Section._own", cut)
        check_core(**drawn)


def test_carry_chains_are_cut_only_for_a_clock_that_needs_it():
    plain, slow, fast = (
        Core(cic(5, decimate=64), input_bits=16, device="hx8k", clock_mhz=clock)
        for clock in (None, 50, 130)
    )
    assert plain.latency == slow.latency < fast.latency and slow.mhz < 130 <= fast.mhz


@pytest.mark.parametrize(
    ("model", "hardware"),
    [
        (cic(4, interpolate=5), {"input_bits": 6}),
        (cic(4, decimate=9), {"input_bits": 16, "device": "hx8k", "clock_mhz": 140}),
        (cic(2, decimate=2), {"input_bits": 12, "channels": 24}),
        (
            chain(cic(4, decimate=6), requantize(output_fraction_bits=6), fir([3, -1, 2])),
            {"input_encoding": "pdm"},
        ),
    ],
)
def test_verilog(cosimulate, model, hardware):
    cosimulate(model, length=20, **hardware)


@pytest.mark.parametrize("channels", [1, 3])
def test_an_interpolator_gives_a_sample_every_clock(gaps_in_the_output, channels):
    datapath = Design.of(cic(4, interpolate=3), "dut", input_bits=4, channels=channels).forward
    assert gaps_in_the_output(datapath, 80) == 0


def test_pdm_silence_reads_zero_and_full_scale_is_one():
    datapath = Design.of(cic(4, decimate=8), "dut", input_encoding="pdm").forward
    settled = [datapath(np.tile(bits, 40))[-1] for bits in ([0, 1], [1, 1], [0, 0])]
    assert settled == [0, 2**datapath.output.fraction_bits, -(2**datapath.output.fraction_bits)]
    assert (datapath.input.bits, datapath.input.signed) == (1, False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cic(3), "either decimate or interpolate"),
        (lambda: cic(3, decimate=2, interpolate=3), "resampler"),
        (lambda: cic(11, decimate=2), "works is 10"),
        (lambda: cic(10, decimate=65536, differential_delay=2), "times delay"),
        (lambda: Core(cic(3, decimate=4), samples_per_clock=2), "one sample a clock.*works is 1"),
        (lambda: Core(cic(3, decimate=4), input_encoding="pdm", input_bits=8), "Remove input_bits"),
        (lambda: Core(cic(3, decimate=4, sample_rate=8e7), clock_mhz=50), "works is 80"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@given(**shapes, bits=st.sampled_from([12, 60]), cuts=st.lists(st.integers(1, 60), max_size=6))
def test_blocks_of_a_pruned_filter_give_what_the_whole_gives(order, factor, delay, bits, cuts):
    model = cic(order, decimate=factor, differential_delay=delay)
    datapath = Design.of(model, "dut", input_bits=bits, output_bits=5).forward
    x = noise(datapath.input, 70 * factor, seed=0)
    x[: 20 * factor] >>= 11
    blocks = np.split(x, [factor * cut for cut in sorted(set(cuts))])
    (pruned,) = (Cascade(1, (stage,)) for stage in datapath.cascade.stages if stage.tag == "cic")
    assert np.concatenate(list(map(pruned.stream(), blocks))).tolist() == pruned.run(x).tolist()
