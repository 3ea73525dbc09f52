import pytest
from amaranth.sim import Simulator

from shiftbank.hdl import Core
from shiftbank.sim.trials import noise


@pytest.fixture(scope="session")
def check_on_an_even_source():
    def check(datapath, core, count=None):
        """A converter offers each sample for one clock, so the core must always be ready for it."""
        beats, got = noise(datapath.input, count or 5 * datapath.period + 6, seed=2), []
        lanes = [
            end.payload.data if datapath.input.framing else end.payload for end in (core.i, core.o)
        ]

        async def bench(context):
            context.set(core.o.ready, 1)
            await context.tick().repeat(3)
            for beat in beats.tolist():
                context.set(lanes[0], beat)
                assert context.get(core.i.ready)
                for clock in range(datapath.clocks_per_beat):
                    context.set(core.i.valid, clock == 0)
                    if context.get(core.o.valid):
                        got.append([context.get(lane) for lane in lanes[1]])
                    await context.tick()

        simulator = Simulator(core)
        simulator.add_clock(1e-8)
        simulator.add_testbench(bench)
        simulator.run()
        assert got and got == datapath.run(beats)[: len(got)].tolist()

    return check


@pytest.fixture(scope="session")
def gaps_in_the_output():
    def count(datapath, clocks):
        """The clocks with no output in the second half of a run whose source is always valid."""
        core, valid = Core(datapath), []

        async def bench(context):
            context.set(core.o.ready, 1)
            context.set(core.i.valid, 1)
            for _ in range(clocks):
                valid.append(context.get(core.o.valid))
                await context.tick()

        simulator = Simulator(core)
        simulator.add_clock(1e-8)
        simulator.add_testbench(bench)
        simulator.run()
        return valid[clocks // 2 :].count(0)

    return count
