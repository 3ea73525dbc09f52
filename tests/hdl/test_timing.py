"""Cores that are planned for a device and a clock. benchmarks/closure.py places many of them."""

import numpy as np
import pytest
from amaranth import Cat, Module, Signal
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import firwin

from shiftbank.boards.catalog import ALIASES, boards, find_board
from shiftbank.hdl import Core
from shiftbank.hdl.lowering.dispatch import Style
from shiftbank.hdl.pipelining.cells import AddCell
from shiftbank.hdl.pipelining.layout import Layout
from shiftbank.hdl.pipelining.planner import build_graph
from shiftbank.hdl.segments import is_folded, segments_of
from shiftbank.hdl.streams.sequence import sequence
from shiftbank.models import Design, InputError, chain, cic, fir
from shiftbank.models.core.devices import named_device
from shiftbank.models.core.integers import Interval
from shiftbank.models.cost.fabric import FABRICS
from shiftbank.sim.runner import Rtl, simulate, verify
from shiftbank.sim.trials import Trial, noise

LOWPASS = fir(firwin(21, 0.3), coefficient_bits=10)
FAST_ECP5 = {"device": "25k", "clock_mhz": 150}


def check(datapath, beats=40):
    """In Amaranth's simulator, under stalls, and after a reset that leaves old state behind."""
    x = noise(datapath.input, beats, seed=1)
    extremes = np.repeat([datapath.input.range], 12).reshape(-1, 1) * np.ones_like(x[:1])
    trials = [Trial("noise", x, 0.2, 0.2, prelude=x[::-1]), Trial("extremes", extremes)]
    simulate(Rtl(datapath, "dut", [], None), trials)


@settings(max_examples=16)
@given(
    taps=st.lists(st.just(0) | st.integers(-200, 200), min_size=3, max_size=9).filter(any),
    structure=st.sampled_from(["transposed", "direct"]),
    family=st.sampled_from(["ice40", "ecp5"]),
    time=st.sampled_from([0, 5]),
    cut=st.integers(2, 6),
    signed=st.booleans(),
)
def test_saved_carries_and_sums_ahead_of_time_keep_every_bit(
    taps, structure, family, time, cut, signed
):
    def forced(stages, ranges, *_, from_port, least_period):
        graph = build_graph(stages, ranges, Style(structure, effort=0))
        return Layout(graph, FABRICS[family], logic_time=time, chain=cut, from_port=from_port)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("shiftbank.hdl.segments.plan", forced)
        check(Design.of(fir(taps), "dut", input_bits=6, input_signed=signed).forward, 24)


def laid_out(taps, structure, **cuts):
    graph = build_graph(fir(taps).cascade.stages, [Interval(-2048, 2047)], Style(structure))
    return Layout(graph, FABRICS["ice40"], logic_time=0, from_port=True, **cuts)


def test_a_cut_tap_chain_needs_no_skew():
    """Every part of every structural adder stays in one stage, however long the filter."""
    layout = laid_out([1] * 40, "transposed", chain=6)
    stages = [
        stage
        for cell, stage in zip(layout.netlist.cells, layout.stages, strict=True)
        if isinstance(cell, AddCell) and any(bit.delay for bit in cell.reads())
    ]
    assert len(stages) > 2 * 39 and len(set(stages)) == 1


def test_no_term_of_a_direct_form_waits():
    """Eleven taps make a lopsided tree, whose deep branches are summed a beat ahead."""
    layout = laid_out([1] * 11, "direct", chain=None)
    adders = sum(cell.width for cell in layout.netlist.cells if isinstance(cell, AddCell))
    assert layout.cost.cells <= adders + 11 * 12


def test_a_slower_clock_takes_fewer_cells_and_each_estimate_keeps_its_clock():
    clocks = (40, 110, 170)
    cores = [Core(LOWPASS, input_bits=12, device="hx8k", clock_mhz=clock) for clock in clocks]
    assert all(core.mhz >= clock for core, clock in zip(cores, clocks, strict=True))
    slow, middling, fast = (core.cost.cells for core in cores)
    assert slow < middling < fast and slow <= 0.85 * fast
    assert cores[0].latency <= 2


def test_a_margin_or_a_slower_device_makes_a_deeper_pipeline():
    def latency(**keys):
        return Core(LOWPASS, input_bits=12, clock_mhz=50, **keys).latency

    plain = latency(device="hx8k")
    assert plain < latency(device="hx8k", clock_margin=1) and plain < latency(device="icebreaker")


@pytest.mark.parametrize(("clock", "folds"), [(60, True), (175, False)])
def test_a_filter_folds_only_if_the_folded_core_keeps_the_clock(clock, folds):
    keys = {"device": "hx8k", "clock_mhz": clock, "clocks_per_sample": 64}
    datapath = Design.of(LOWPASS, "dut", input_bits=12, **keys).forward
    assert any(map(is_folded, segments_of(datapath))) == folds


@pytest.mark.parametrize(
    "model", [fir([3, 5, -7, 2, 9], decimate=2), chain(fir([1, 1]), fir([3, 5, 1]))]
)
def test_a_beat_just_after_a_reset_finds_an_inner_delay_line_cleared(model):
    """A slow clock's shallow pipelines let it arrive after one clock, and after two."""
    keys = {"handshake": "valid", "device": "hx8k", "clock_mhz": 10}
    verify(Rtl(Design.of(model, "dut", input_bits=6, **keys).forward, "dut", [], None), length=10)


def test_with_a_sample_rate_the_clock_still_gives_the_throughput():
    model = fir(firwin(21, 0.3), sample_rate=48_000)
    datapath = Design.of(model, "dut", device="icebreaker", clock_mhz=12).forward
    assert (datapath.clocks_per_beat, datapath.clock_mhz, datapath.target) == (250, 12, "ice40")


@pytest.mark.parametrize(
    ("model", "hardware", "beats"),
    [
        (fir([3, *[0] * 20, -5, *[0] * 40, 7]), {}, 90),
        (chain(cic(order=2, decimate=3), LOWPASS), {"clocks_per_sample": 9}, 30),
    ],
)
def test_output_registers_change_no_result(model, hardware, beats):
    check(Design.of(model, "dut", input_bits=12, **FAST_ECP5, **hardware).forward, beats)


@pytest.mark.parametrize("output_register", [False, True])
def test_a_long_table_is_read_in_order_after_each_restart(output_register):
    m, table, step, restart = Module(), [5, 1, 6, 2, 7, 3, 4], Signal(), Signal()
    entry = sequence(m, "table", table, step, restart, output_register=output_register)

    async def bench(context):
        for length in (3, 17):
            context.set(Cat(step, restart), 3)
            await context.tick()
            for k in range(length):
                for moves in [0] * (k % 2) + [1]:
                    assert context.get(entry) == table[k % len(table)]
                    context.set(Cat(step, restart), moves)
                    await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def test_every_board_of_the_catalogue_names_its_device():
    for name in (*ALIASES, *(board.name for board in boards())):
        assert named_device(name) == find_board(name).device


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"device": "hx8"}, "Did you mean 'hx8k'"),
        ({"device": "icebraker"}, "Did you mean 'icebreaker'"),
        ({"device": "LFE5U-45F-8BG381C"}, "Did you mean '45k-8'"),
        ({"device": "xc7a35t"}, 'target = "lut6"'),
        ({"device": "25k", "target": "ice40"}, "Remove target"),
        ({"device": "25k", "clock_margin": 0.1}, "needs both device and clock_mhz"),
        ({"device": "25k", "clock_mhz": 50, "clock_margin": 10}, "from 0 to 1"),
        ({"device": "25k", "clock_mhz": float("nan")}, "in megahertz"),
    ],
)
def test_bad_keys_get_their_cure(keys, message):
    with pytest.raises(InputError, match=message):
        Design.of(LOWPASS, "dut", **keys)
