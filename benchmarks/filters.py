"""The filter designs against published figures.

python benchmarks/filters.py [adders] [mth_band] [compaction] [long]
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import freqz

from shiftbank.cli.main import run
from shiftbank.models import compaction, design_fir, mth_band

# Edges, ripples, and the adders of Shi and Yu's coefficients.
LOW_PASS = {
    "X1": (0.2, 0.8, 0.0001, 0.0001, 13),
    "G1": (0.2, 0.5, 0.01, 0.01, 15),
    "Y1": (0.3, 0.5, 0.0031, 0.0031, 29),
    "Y2": (0.3, 0.5, 0.001, 0.001, 37),
    "S2": (0.042, 0.14, 0.012, 0.001, 77),
    "L2": (0.2, 0.28, 0.028, 0.00101, 74),
}
SPEC = """kind = "fir"
[design]
passband = {}
stopband = {}
passband_ripple = {}
stopband_ripple = {}
[hardware]
input_bits = 12
optimize = "adders"
"""
# Tables 3.1 and 3.2 of Wu's thesis: m, regularity, edges, and the peak error at each length.
THESIS = [
    (4, 0, 0.8, 0.7, {119: 2.11e-5, 99: 1.03e-4, 79: 4.90e-4, 59: 2.7e-3, 39: 0.0123}),
    (5, 1, 0.18, 0.22, {95: 0.0227, 85: 0.0283, 75: 0.0365, 65: 0.0492, 55: 0.0698}),
]


def ripples(h, passband, stopband):
    """The largest deviations from 1 and from 0, on 20,000 points of each band."""
    ends = (0, 1) if passband < stopband else (1, 0)
    passing, stopping = (
        np.abs(freqz(h, worN=np.pi * np.linspace(end, edge, 20_000))[1])
        for end, edge in zip(ends, (passband, stopband), strict=True)
    )
    return np.abs(passing - 1).max(), stopping.max()


def adders():
    lines, total = ["name taps bits structure adders published ripples/asked CPU-s"], 0
    for name, (*keys, published) in LOW_PASS.items():
        with tempfile.TemporaryDirectory() as folder:
            (spec := Path(folder, f"{name}.toml")).write_text(SPEC.format(*keys))
            start = time.process_time()
            assert run(["generate", str(spec), "-o", f"{folder}/out"]) == 0
            seconds = time.process_time() - start
            report = json.loads(Path(folder, "out", "report.json").read_text())
        port, count = report["output"], report["adders"]["total"]
        h = np.array(report["coefficients"]) / 2 ** port["fraction_bits"] / port["gains"][0]
        shares = np.divide(ripples(h, *keys[:2]), keys[2:]).round(4)
        bits, structure = (report["metrics"][key] for key in ("coefficient_bits", "structure"))
        lines.append(
            f"{name} {len(h)} {bits} {structure} {count} {published} {shares} {seconds:.0f}"
        )
        total += count
    print(*lines, f"total {total}, published {sum(v[-1] for v in LOW_PASS.values())}", sep="\n")


def nyquist():
    print("m taps thesis gp minimax")
    for m, regularity, *edges, published in THESIS:
        for taps, theirs in published.items():
            models = (
                mth_band(m, taps, *edges, regularity=regularity, method=method)
                for method in ("gp", "minimax")
            )
            errors = (max(ripples(model.response.taps[0], *edges)) for model in models)
            print(m, taps, theirs, *(f"{error:.4g}" for error in errors), flush=True)


def gains():
    print("compaction gain = 1 + c * rho, for MA(1) with order 5 and m = 4")
    for method in ("window", "lp"):
        for optimize in (False, True):
            model = compaction(4, 5, [1, 0.5], method=method, optimize_window=optimize)
            c = 2 * (model.metrics["compaction_gain"] - 1)
            print(f"{method}, optimize_window = {optimize}: c = {c:.4f}")


def long():
    for design, options in ((mth_band, {"m": 160, "regularity": 1}), (design_fir, {})):
        start = time.process_time()
        model = design(
            passband=18_000,
            stopband=26_100,
            passband_ripple=0.003,
            stopband_ripple_db=70,
            sample_rate=44_100,
            interpolate=160,
            decimate=147,
            **options,
        )
        print(f"{model.summary.title}: {time.process_time() - start:.0f} CPU-s", flush=True)


if __name__ == "__main__":
    parts = {"adders": adders, "mth_band": nyquist, "compaction": gains, "long": long}
    for part in sys.argv[1:] or parts:
        parts[part]()
