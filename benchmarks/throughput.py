"""Cells, RAM and Fmax of the throughput options, after place and route.

python benchmarks/throughput.py [CASE ...] [--device NAME] [--estimate | --pack] [--verify]
    [--audio]
"""

import argparse
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from peers.cases import CASES as PEER_CASES
from scipy.fft import dct
from scipy.signal import chirp, firwin

from shiftbank.boards.synthesis import synthesize, synthesize_seeds
from shiftbank.hdl import Core, verilog
from shiftbank.models import Design, Model, chain, fir, genlot, lattice, matrix
from shiftbank.models.core.datapath import Datapath
from shiftbank.models.core.devices import named_device
from shiftbank.sim.runner import Rtl, simulate_long, verify
from shiftbank.sim.simulators import choose
from shiftbank.sim.trials import Trial

Case = tuple[Callable[[], Model], dict[str, Any]]


def lowpass(taps: int = 127, cutoff: float = 0.25, **rates: int) -> Model:
    return fir(firwin(taps, cutoff), coefficient_bits=16, **rates)


def noise() -> Model:
    """The hardest taps: no symmetry, and every one as wide as the word."""
    return fir(np.random.default_rng(0).integers(-(2**15), 2**15, 127))


def half_band(**rates: int) -> Model:
    """As long as `lowpass`, but every other tap rounds to zero."""
    return lowpass(cutoff=0.5, **rates)


def resampler() -> Model:
    return lowpass(3200, 1 / 160, interpolate=160, decimate=147)


def audio_bank() -> Model:
    return lattice(preset="cmfb_32x128")


def lapped() -> Model:
    return genlot(preset="genlot_8x32")


def dct_matrix() -> Model:
    return matrix(dct(np.eye(8), norm="ortho", axis=0), coefficient_bits=12)


def with_and_without_truncation(
    name: str, model: Callable[[], Model], bits: int
) -> dict[str, Case]:
    words = {"input_bits": bits, "output_bits": bits}
    return {name: (model, words), f"{name}-truncated": (model, words | {"truncation_error": 0.5})}


def one_and_two_samples(suffix: str, **hardware: Any) -> dict[str, Case]:
    case = PEER_CASES["fir63"]
    keys = {"input_bits": case.input_bits, **hardware}
    return {f"fir63x{n}{suffix}": (case.model, keys | {"samples_per_clock": n}) for n in (1, 2)}


def serial(clocks: int, **others: int) -> dict[str, int]:
    return {"samples_per_clock": 1, "clocks_per_sample": clocks, **others}


CASES: dict[str, Case] = {
    "full": (lowpass, {}),
    **{f"fold{n}": (lowpass, {"clocks_per_sample": n}) for n in (16, 32, 128, 512, 2048)},
    **{f"noise{n}": (noise, {"clocks_per_sample": n}) for n in (32, 512)},
    "half-band32": (half_band, {"clocks_per_sample": 32}),
    "half-band-up32": (lambda: half_band(interpolate=2), {"clocks_per_sample": 32}),
    "channels8": (lowpass, {"clocks_per_sample": 128, "channels": 8}),
    "resampler": (resampler, {"clocks_per_sample": 256, "channels": 2}),
    **with_and_without_truncation("short", lambda: lowpass(31), 16),
    **with_and_without_truncation("decimator", lambda: lowpass(32, 0.2, decimate=4), 12),
    **with_and_without_truncation("dct", dct_matrix, 12),
    **with_and_without_truncation("chain", lambda: chain(lowpass(15), lowpass(21)), 12),
    **one_and_two_samples(""),
    **one_and_two_samples("-adders", optimize="adders"),
    **one_and_two_samples("-100", device="hx8k", clock_mhz=100),
    **one_and_two_samples("-ecp5", device="45k"),
    "short-twice": (lambda: lowpass(31), {"output_bits": 16, "samples_per_clock": 2}),
    "cmfb250": (audio_bank, serial(250)),
    "cmfb-stereo": (audio_bank, serial(125, channels=2)),
    "cmfb16": (audio_bank, serial(16)),
    "cmfb-blocks": (audio_bank, {"clocks_per_sample": 250}),
    "genlot32": (lapped, serial(32)),
}


def measure(name: str, datapath: Datapath, arguments: argparse.Namespace) -> None:
    core = Core(datapath)
    line = f"{name}: {core.adders} adders, estimate {core.cost.cells} + {core.cost.blocks} RAM"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "dut.v")
        if arguments.verify or not arguments.estimate:
            source.write_text(verilog(core, "dut"))
        work = Path(folder, "synth")
        if arguments.pack:
            synthesize_seeds(source, "dut", "ice40", work, seeds=[], device=arguments.device)
            cells = re.findall(r"ICESTORM_LC: *(\d+)", (work / "area.log").read_text())[0]
            line += f", {cells} cells"
        elif not arguments.estimate:
            chip = named_device(datapath.device or arguments.device)
            usage = synthesize(source, "dut", chip.family, work, device=chip.name)
            line += f", {usage.cells} cells, {usage.ram} RAM, {usage.fmax_mhz:.0f} MHz"
        if arguments.verify:
            verdict = verify(Rtl(datapath, "dut", [source], choose(None, [source])))
            line += f", verified at {verdict.clocks_per_beat:.1f} clocks a beat"
    print(line, *core.notes, sep="\n    ", flush=True)


def round_trip(design: Design) -> str:
    """A second of a full-scale sweep with noise, through the Verilog of a bank and its inverse."""
    source, channels = design.forward.input, design.forward.channels
    time = np.arange(48_000 * channels) / (48_000 * channels)
    hiss = np.random.default_rng(0).normal(0, 2000, len(time))
    audio = np.clip(32767 * chirp(time, 20, 1, 20_000) + hiss, *source.range).astype(np.int64)
    beats = audio.reshape(-1, source.lanes)
    with tempfile.TemporaryDirectory() as folder:
        for name, datapath in design.cores.items():
            path = Path(folder, f"{name}.v")
            path.write_text(verilog(Core(datapath), name))
            rtl = Rtl(datapath, name, [path], choose("verilator", [path]))
            beats = simulate_long(rtl, Trial("audio", beats, idle=0.2, stall=0.2))
    lag = design.delay * design.forward.cascade.inputs * channels
    wrong = np.count_nonzero(beats.ravel()[lag:] != audio[: len(audio) - lag])
    return f"    {wrong} of {len(audio) - lag} samples differ after the inverse"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--device", default="hx8k", help="an iCE40, such as up5k")
    effort = parser.add_mutually_exclusive_group()
    effort.add_argument("--estimate", action="store_true", help="do not synthesise")
    effort.add_argument("--pack", action="store_true", help="pack, but do not place and route")
    parser.add_argument("--verify", action="store_true", help="co-simulate each core too")
    parser.add_argument("--audio", action="store_true", help="pass audio through a bank and back")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    for name in arguments.cases or CASES:
        model, hardware = CASES[name]
        design = Design.of(model(), "dut", **{"input_bits": 16, **hardware})
        measure(name, design.forward, arguments)
        if design.inverse:
            measure(f"{name}, inverse", design.inverse, arguments)
            if arguments.audio:
                print(round_trip(design), flush=True)


if __name__ == "__main__":
    main()
