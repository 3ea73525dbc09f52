"""How often a core that is planned for a device and a clock meets it, and how good its estimate is.

    python benchmarks/closure.py [--jobs 2] [--designs gaussian folded] [--estimates]

The estimates were not fitted on these designs, but for one term of a CIC filter's delay, which came
from `cic`. Each plan is placed as it is, with no second try, and its clock rate is the median of
three seeds.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np
from scipy.signal import firwin

from shiftbank import models
from shiftbank.boards.synthesis import synthesize_seeds
from shiftbank.hdl import Core, verilog
from shiftbank.models.core.devices import named_device

# A slow, a middling and a fast clock for each device. Cores of one pipeline get a faster third.
CLOCKS = {
    "hx8k": (40, 85, 120, 170),
    "up5k": (16, 32, 48, 64),
    "25k": (50, 100, 148.5, 220),
    "25k-8": (60, 125, 185, 270),
    "gw1n-9": (27, 70, 100, 140),
}
BINOMIAL = np.array([1, 4, 6, 4, 1])
PIXELS = {"input_bits": 8, "input_signed": False, "output_bits": 8, "output_signed": False}
PIXELS |= {"output_fraction_bits": 0}


def lowpass(taps: int, cutoff: float, bits: int = 12, **keys: int) -> models.Model:
    return models.fir(firwin(taps, cutoff), coefficient_bits=bits, **keys)


def random(*shape: int) -> np.ndarray:
    return np.random.default_rng(1).integers(-128, 128, shape)


# The device, whether the core is one pipeline, the model and its `[hardware]`.
DESIGNS = {
    "lowpass": ("hx8k", True, lambda: lowpass(23, 0.3), {"input_bits": 14}),
    "bandpass": (
        "25k",
        True,
        lambda: models.fir(firwin(45, [0.2, 0.4], pass_zero=False), coefficient_bits=10),
        {"output_bits": 16},
    ),
    "asymmetric": ("gw1n-9", True, lambda: models.fir(random(20)), {"input_bits": 8}),
    "complex": ("25k-8", True, lambda: models.fir(random(2, 8).T @ [1, 1j]), {"input_bits": 10}),
    "parallel": ("25k", True, lambda: lowpass(19, 0.25), {"input_bits": 8, "samples_per_clock": 2}),
    "matrix": ("hx8k", True, lambda: models.matrix(random(5, 5)), {"input_bits": 10}),
    "dct": ("25k", True, lambda: models.itft(transform="dct", points=8), {"input_bits": 9}),
    "genlot": ("up5k", True, lambda: models.genlot(preset="genlot_8x16"), {"input_bits": 8}),
    "decimator": ("25k", False, lambda: lowpass(29, 1 / 3, decimate=3), {"input_bits": 12}),
    "interpolator": ("hx8k", False, lambda: lowpass(27, 0.25, interpolate=4), {"input_bits": 10}),
    "rational": (
        "up5k",
        False,
        lambda: lowpass(25, 1 / 3, interpolate=3, decimate=2),
        {"input_bits": 12, "output_bits": 12},
    ),
    "folded": ("up5k", False, lambda: lowpass(101, 0.1, 16), {"clocks_per_sample": 40}),
    "channels": (
        "25k",
        False,
        lambda: lowpass(91, 0.2, 14),
        {"channels": 4, "clocks_per_sample": 32, "output_bits": 18},
    ),
    "engine": (
        "hx8k",
        False,
        lambda: models.genlot(preset="genlot_8x16"),
        {"samples_per_clock": 1, "clocks_per_sample": 32},
    ),
    "cic": ("hx8k", False, lambda: models.cic(order=4, decimate=25), {"input_bits": 12}),
    "chain": (
        "gw1n-9",
        False,
        lambda: models.chain(models.cic(order=3, decimate=10), lowpass(41, 0.4, decimate=2)),
        {"input_bits": 8, "output_bits": 16},
    ),
    "gaussian": (
        "25k",
        False,
        lambda: models.fir2d(
            np.outer(BINOMIAL, BINOMIAL), fraction_bits=8, width=1920, height=1080
        ),
        PIXELS,
    ),
    "scaler": (
        "25k-8",
        False,
        lambda: models.scaler(
            width=640, height=480, output_width=480, output_height=360, method="bilinear"
        ),
        PIXELS,
    ),
    "colour": (
        "hx8k",
        False,
        lambda: models.matrix(preset="bt601_full_to_rgb", width=720, height=576),
        {},
    ),
    "dft": (
        "hx8k",
        False,
        lambda: models.itft(points=32, max_error=0.01, hardware={"samples_per_clock": 1}),
        {"input_bits": 8},
    ),
}


def measure(name: str, clock: float, place: bool) -> tuple[int, float, int, float]:
    """The estimated cells and MHz, and then the placed ones."""
    device, _, model, hardware = DESIGNS[name]
    core = Core(model(), device=device, clock_mhz=clock, **hardware)
    text, chip = verilog(core, "core"), named_device(device)
    if not place:
        return core.cost.cells, core.mhz, core.cost.cells, core.mhz
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "core.v")).write_text(text)
        options = {"seeds": (1, 2, 3), "device": device, "datapath": core.datapath}
        runs = synthesize_seeds(source, "core", chip.family, Path(folder), **options)
    return core.cost.cells, core.mhz, runs[0].cells, median(run.fmax_mhz for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--estimates", action="store_true", help="Place nothing.")
    options = parser.parse_args()
    met, errors = [], []
    print("| Design | Device |" + " Clock: placed MHz, cells (estimate) |" * 3)
    print("|---" * 5 + "|")
    with ProcessPoolExecutor(options.jobs) as pool:
        jobs = {}
        for name in options.designs:
            device, plain, *_ = DESIGNS[name]
            clocks = (*CLOCKS[device][:2], CLOCKS[device][2 + plain])
            jobs[name] = {x: pool.submit(measure, name, x, not options.estimates) for x in clocks}
        for name, row in jobs.items():
            texts = []
            for clock, job in row.items():
                guess, _, cells, mhz = job.result()
                met.append(mhz >= clock)
                errors.append(abs(guess / cells - 1))
                shown = f"{mhz:.0f}" if met[-1] else f"**{mhz:.1f}**"
                texts.append(f"{clock:g}: {shown}, {cells} ({guess / cells - 1:+.0%})")
            print(f"| {name} | {DESIGNS[name][0]} | {' | '.join(texts)} |", flush=True)
    if not options.estimates:
        print(f"\n{sum(met)} of {len(met)} meet their clock.")
        print(f"{sum(error <= 0.1 for error in errors)} estimates are within 10 % of the cells.")
        print(f"The median error is {median(errors):.1%}, and the worst {max(errors):.1%}.")


if __name__ == "__main__":
    main()
