from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import pytest
from amaranth import Module
from amaranth.lib import io, wiring
from amaranth.sim import Simulator

from shiftbank.boards.catalog import find_board
from shiftbank.boards.pins import OnBoard

HZ, SECONDS = 48, 16


class Result(wiring.Component):
    passed: wiring.Out(1)
    failed: wiring.Out(1)

    def elaborate(self, platform):
        return Module()


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    ("passed", "failed", "least", "most"), [(1, 0, 0.25, 0.5), (0, 1, 4, 8), (0, 0, 0, 0)]
)
def test_each_result_has_its_own_rate_of_blinking(invert, count, passed, failed, least, most):
    top, leds = Result(), [io.SimulationPort("o", 1, invert=invert) for _ in range(count)]
    ports = SimpleNamespace(good=leds[0], bad=leds[1] if count == 2 else None, spare=None)
    levels = []

    async def watch(ctx):
        ctx.set(top.passed, passed)
        ctx.set(top.failed, failed)
        for _ in range(HZ * SECONDS):
            await ctx.tick()
            levels.append(ctx.get(leds[-failed].o))

    simulator = Simulator(OnBoard(top, replace(find_board("icestick"), clock_hz=HZ), ports, 1))
    simulator.add_clock(1 / HZ)
    simulator.add_testbench(watch)
    simulator.run()
    assert least <= sum(a != b for a, b in pairwise(levels)) / 2 / SECONDS <= most
