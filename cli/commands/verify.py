"""`shiftbank verify`."""

from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

import click

from ...models.runtime.errors import InputError, ToolError
from .. import console

NO_VERILOG = (
    "Amaranth's simulator ran the design. The Verilog text was NOT what ran; install Icarus "
    "Verilog, or a C++ compiler for Verilator, to check the text itself."
)
_TITLES = {"verilog": "Verilog", "vhdl": "VHDL"}


@click.command()
@console.target_argument
@click.option(
    "--sim",
    metavar="NAME",
    help="icarus, verilator, amaranth, or ghdl for the VHDL; by default, the quickest found for "
    "each language.",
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
    type=click.Choice(["ice40", "ecp5", "gowin", "xc7"]),
    default="ice40",
    show_default=True,
    help="The FPGA family of the netlist.",
)
@console.json_option
def command(
    target: Path, sim: str | None, seed: int, length: int, netlist: bool, family: str, as_json: bool
) -> None:
    """Co-simulate the RTL in DIR against the model, and against the report's coefficients.

    DIR is a folder that `generate` wrote, or a spec.
    """
    from ...models.core.languages import languages
    from ...sim.runner import Mismatch, Rtl, verify
    from ...sim.simulators import CURES, choose, installed
    from ..folder import open_folder

    simulator = choose(sim)
    if netlist and (simulator is None or simulator.language != "verilog"):
        raise (InputError if sim else ToolError)(
            f"A netlist needs an HDL simulator for Verilog. {CURES['icarus']}"
        )
    folder = open_folder(target)
    if simulator:
        simulator.check_language(folder.design)
    if not (netlist or sim):
        simulator = choose(None, [folder.verilog(name) for name in folder.design.cores])
    simulators, notes = [simulator], [NO_VERILOG] * (simulator is None)
    if "vhdl" in languages(folder.design) and not (netlist or sim):
        if ghdl := installed().get("ghdl"):
            simulators.append(ghdl)
        else:
            notes.append(f"The VHDL was NOT simulated. {CURES['ghdl']}")
    results: dict[str, dict[str, Any]] = {}
    lines = []
    for simulator, (name, datapath) in product(simulators, folder.design.cores.items()):
        language = simulator.language if simulator else "verilog"
        what = _TITLES[language] if simulator else "Amaranth design"
        sources = [folder.source(name, language)]
        if netlist:
            from ...boards.netlist import synthesize_netlist

            what = f"{family} netlist"
            sources = synthesize_netlist(sources[0], name, family, folder.path / "netlist" / name)
        key = f"{name}, {what}, {simulator.name if simulator else 'amaranth'}"
        try:
            folder.check_coefficients()
            rtl = Rtl(datapath, name, sources, simulator)
            waves = folder.path / "waves" / name
            # Only Verilator gets through large frames in a useful time.
            streams = language == "verilog" and not netlist and sim in (None, "verilator")
            verdict = verify(
                rtl,
                seed=seed,
                length=length,
                waveform=waves,
                design=folder.design,
                long_runs=installed().get("verilator") if streams else None,
            )
        except ToolError as error:
            folder.record("verify", key, {"passed": False, "message": str(error)})
            if language == "vhdl" and isinstance(error, Mismatch):
                raise Mismatch(f"{sources[0]}: {error}") from None
            raise
        result = {"passed": True, "simulated": what, "seed": seed} | asdict(verdict)
        folder.record("verify", key, result)
        lines.append(
            f"{name}: PASS. The {what} equals the model on {verdict.beats} output beats in "
            f"{len(verdict.trials)} trials under {verdict.simulator}."
        )
        if name in results:
            results[name][language] = result
            continue
        results[name] = result
        if verdict.equals_coefficients:
            lines.append("  It also equals what the report's coefficients give by themselves.")
        lines += [f"  {verdict.coverage}"] if verdict.coverage else []
    for note in notes:
        console.note(note) if as_json else lines.append(note)
    forward = folder.design.forward
    family_option = ["--family", "xc7" if forward.target == "lut6" else "ice40"]
    following = ["synth", str(folder.path), *([] if forward.device else family_option)]
    console.finish({"passed": True, "cores": results}, lines, following, as_json=as_json)
