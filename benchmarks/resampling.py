"""Rate converters on an iCE40: the examples after place and route, and a dozen other ratios.

python benchmarks/resampling.py [CASE ...] [--estimate]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import upfirdn

from shiftbank.boards.synthesis import synthesize
from shiftbank.cli.spec import load_design
from shiftbank.hdl import Core, verilog
from shiftbank.models import Design, InputError, resampler

EXAMPLES = ("down_converter", "pdm_microphone", "audio_44k1_to_48k", "audio_48k_to_44k1")
# The rates in and out in hertz, and the clock in MHz.
RATIOS = {
    "down2": (2e6, 1e6, 2),
    "down7": (7e6, 1e6, 28),
    "down10": (10e6, 1e6, 10),
    "down97": (9.7e6, 1e5, 48.5),
    "down625": (30e6, 48e3, 30),
    "down16384": (16.384e6, 1e3, 16.384),
    "up5": (1e6, 5e6, 20),
    "up31": (1e6, 31e6, 31),
    "up64": (1e6, 64e6, 64),
    "up1000": (48e3, 48e6, 48),
    "3over2": (32e3, 48e3, 12),
    "6over25": (200e3, 48e3, 12),
    "147over8000": (2.4e6, 44100, 24),
}


def tone_error_db(design: Design, source: float, sink: float, tones: np.ndarray) -> float:
    """The worst that is left of the bit-true output of a tone once that tone is taken out of it."""
    word, worst = design.forward.input, 0.0
    count = int(2000 * source / sink)
    for tone in tones:
        x = np.rint(0.9 * word.range.high * np.sin(2 * np.pi * tone / source * np.arange(count)))
        y = np.real(design.forward.single(x.astype(np.int64)))[400:].astype(float)
        phase = 2 * np.pi * tone / sink * np.arange(len(y))
        waves = np.column_stack((np.sin(phase), np.cos(phase)))
        fitted = waves @ np.linalg.lstsq(waves, y)[0]
        worst = max(worst, np.std(y - fitted) / np.std(fitted))
    return float(-20 * np.log10(worst))


def against_scipy(design: Design) -> float:
    """The rms by which the output of noise differs from SciPy's in floating point, in steps."""
    word = design.forward.input
    count = int(2000 / design.forward.cascade.rate)
    low, high = word.range if word.bits == 1 else (limit // 4 for limit in word.range)
    x = np.random.default_rng(0).integers(low, high + 1, count)
    exact = word.decoded(x).astype(float)
    for section in design.summary.sections:
        equation, taps = section.summary.equation, np.array(section.summary.coefficients, float)
        exact = upfirdn(taps, exact, equation.up, equation.down)
    y = np.real(design.forward.single(x)).astype(float)
    exact = exact[: len(y)]
    return float(np.std(y - exact * 2.0 ** np.rint(np.log2(np.std(y) / np.std(exact)))))


def example(name: str, place: bool) -> str:
    start = time.process_time()
    design = load_design(Path(__file__).parents[1] / "examples" / f"{name}.toml")
    core = Core(design.forward)
    text, seconds = verilog(core, "dut"), time.process_time() - start
    metrics = design.summary.metrics
    line = f"{design.summary.title}; {seconds:.0f} s, {metrics['stopband_ripple_db']:.1f} dB"
    line += f", {against_scipy(design):.2f} steps from SciPy"
    if name.startswith("audio"):
        rates = design.model.sample_rate, metrics["output_rate"]
        line += f", tones {tone_error_db(design, *rates, np.linspace(1e3, 20e3, 20)):.1f} dB"
    if not place:
        return f"{line}, estimate {core.cost.cells} cells, {core.cost.blocks} RAM"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "dut.v")
        source.write_text(text)
        usage = synthesize(source, "dut", "ice40", Path(folder, "synth"))
    return f"{line}, {usage.cells} cells, {usage.ram} RAM, {usage.fmax_mhz:.0f} MHz"


def ratio(source: float, sink: float, clock_mhz: float) -> str:
    """The estimates for the best split and for the best single stage, from the same spec."""
    keys = {"passband_ripple_db": 0.1, "stopband_ripple_db": 70}
    keys["hardware"] = {"input_bits": 12, "output_bits": 16, "clock_mhz": clock_mhz}
    results = []
    for limit in ({}, {"max_stages": 1}):
        start = time.process_time()
        try:
            model = resampler(source, sink, 0.4 * min(source, sink), **keys, **limit)
        except InputError:
            results.append("no single stage can do it")
            continue
        seconds, cost = time.process_time() - start, Core(model).cost
        stages = model.metrics["candidates"][0]["stages"]
        results.append(f"{stages}: {cost.cells} cells, {cost.blocks} RAM ({seconds:.0f} s)")
    return " | ".join(results)


def main() -> None:
    cases = [*EXAMPLES, *RATIOS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(cases)}")
    parser.add_argument("--estimate", action="store_true", help="do not place and route")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"there is no case {min(unknown)}")
    for name in arguments.cases or cases:
        line = ratio(*RATIOS[name]) if name in RATIOS else example(name, not arguments.estimate)
        print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
