"""`shiftbank verify`."""

from dataclasses import asdict
from pathlib import Path

import click

from ...models.runtime.errors import InputError, ToolError
from .. import console

NO_VERILOG = (
    "Amaranth's simulator ran the design. The Verilog text was NOT what ran; install Icarus "
    "Verilog, or a C++ compiler for Verilator, to check the text itself."
)


@click.command()
@console.target_argument
@click.option(
    "--sim", metavar="NAME", help="icarus, verilator or amaranth; by default, the quickest found."
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, help="The seed of the noise and the pauses."
)
@click.option(
    "--length",
    type=click.IntRange(1, 10**7),
    default=400,
    show_default=True,
    help="Clocks of noise beyond the design's memory.",
)
@click.option("--netlist", is_flag=True, help="Simulate the synthesised netlist.")
@click.option(
    "--family",
    type=click.Choice(["ice40", "ecp5", "gowin"]),
    default="ice40",
    show_default=True,
    help="The FPGA family of the netlist.",
)
@console.json_option
def command(
    target: Path, sim: str | None, seed: int, length: int, netlist: bool, family: str, as_json: bool
) -> None:
    """Co-simulate the Verilog in DIR against the model, and against the report's coefficients.

    DIR is a folder that `generate` wrote, or a spec.
    """
    from ...sim.runner import Rtl, verify
    from ...sim.simulators import CURES, choose
    from ..folder import open_folder

    simulator = choose(sim)
    if netlist and simulator is None:
        raise (InputError if sim else ToolError)(
            f"A netlist needs an HDL simulator. {CURES['icarus']}"
        )
    folder = open_folder(target)
    if not netlist:
        simulator = choose(sim, [folder.verilog(name) for name in folder.design.cores])
    what = f"{family} netlist" if netlist else "Verilog" if simulator else "Amaranth design"
    results, lines = {}, []
    for name, datapath in folder.design.cores.items():
        sources = [folder.verilog(name)]
        if netlist:
            from ...boards.netlist import synthesize_netlist

            sources = synthesize_netlist(sources[0], name, family, folder.path / "netlist" / name)
        key = f"{name}, {what}, {simulator.name if simulator else 'amaranth'}"
        try:
            folder.check_coefficients()
            rtl = Rtl(datapath, name, sources, simulator)
            waves = folder.path / "waves" / name
            verdict = verify(rtl, seed=seed, length=length, waveform=waves, design=folder.design)
        except ToolError as error:
            folder.record("verify", key, {"passed": False, "message": str(error)})
            raise
        results[name] = {"passed": True, "simulated": what, "seed": seed} | asdict(verdict)
        folder.record("verify", key, results[name])
        lines.append(
            f"{name}: PASS. The {what} equals the model on {verdict.beats} output beats in "
            f"{len(verdict.trials)} trials under {verdict.simulator}."
        )
        if verdict.equals_coefficients:
            lines.append("  It also equals what the report's coefficients give by themselves.")
        lines += [f"  {verdict.coverage}"] if verdict.coverage else []
    if simulator is None:
        console.note(NO_VERILOG) if as_json else lines.append(NO_VERILOG)
    console.finish(
        {"passed": True, "cores": results},
        lines,
        ["synth", folder.path, "--family", "ice40"],
        as_json=as_json,
    )
