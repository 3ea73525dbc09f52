"""Errors and exact inverses of the transforms, measured on their Verilog, for docs/transforms.md.

python benchmarks/transforms.py [dft:64:stream rdft:8 dct:32 ...] [--max-error E] [--bits B]

With no names, every transform, size and form runs. `rdft` is the DFT of real input.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy import fft

from shiftbank.hdl import Core, verilog
from shiftbank.models import Design, itft
from shiftbank.models.families.transforms.itft import DEFAULT_ERRORS, SIZES, choose_method
from shiftbank.models.wordlength.worst_case import worst_cases
from shiftbank.sim.runner import Rtl, simulate
from shiftbank.sim.simulators import choose
from shiftbank.sim.trials import Trial

REFERENCES = {
    "dft": np.fft.fft,
    "rdft": np.fft.rfft,
    "dct": lambda x: fft.dct(x, norm="ortho"),
    "dst": lambda x: fft.dst(x, norm="ortho"),
    "dht": lambda x: ((1 + 1j) * np.fft.fft(x)).real,
}
NOISE_SAMPLES = 1024


def every_case():
    for name in REFERENCES:
        small, lifted = (sizes[name.lstrip("r")] for sizes in SIZES.values())
        yield from (f"{name}:{points}" for points in sorted({*small, *lifted}))
        yield from (f"{name}:{points}:stream" for points in lifted)


def on_rtl(datapath, blocks):
    """The core, and what its Verilog gives for rows of blocks."""
    core = Core(datapath)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "dut.v")
        source.write_text(verilog(core, "dut"))
        trial = Trial("blocks", blocks.reshape(-1, datapath.input.lanes))
        (seen,) = simulate(Rtl(datapath, "dut", [source], choose(None, [source])), [trial])
    return core, datapath.output.unpack([beat.data for beat in seen.received])


def as_samples(lanes, port, count):
    x = lanes.astype(float).reshape(-1, port.lanes) / (port.gains or 1) / 2.0**port.fraction_bits
    return (x.view(complex) if port.complex else x).reshape(count, -1)


def measure(case, max_error, bits):
    name, size, *form = case.split(":")
    options = {"points": int(size), "transform": name.lstrip("r"), "streaming": bool(form)}
    max_error = max_error or DEFAULT_ERRORS[choose_method(**options, method=None)]
    model = itft(**options, max_error=max_error, real_input=name != "dft", input_bits=bits)
    design = Design.of(model, "dut", input_bits=bits)
    forward, lanes = design.forward, design.block[0]

    word, frames = forward.input.range, max(NOISE_SAMPLES // int(size), 4)
    noise = np.random.default_rng(1).integers(*word, (frames, lanes), endpoint=True)
    budget = 32 * lanes // forward.input.lanes
    extremes = np.concatenate(worst_cases(forward, budget)).reshape(-1, lanes)
    blocks = np.concatenate([word.high * np.eye(lanes, dtype=int), noise, extremes])
    core, output = on_rtl(forward, blocks)
    back_core, back = on_rtl(design.inverse, output.reshape(len(blocks), -1)[-len(extremes) :])

    true = REFERENCES[name](as_samples(blocks, forward.input, len(blocks)))
    wrong = np.abs(as_samples(output, forward.output, len(blocks)) - true)
    error = wrong[:lanes].max() / np.abs(true[:lanes]).max()
    share = np.divide(*(np.linalg.norm(x[lanes : lanes + frames]) for x in (wrong, true)))
    decibels = f"{-20 * np.log10(share):.1f}" if share > 1e-12 else "exact"
    exact = np.array_equal(back.ravel(), extremes.ravel())
    cells = [case, max_error, f"{error:.5f}", decibels, core.adders, back_core.adders]
    cells += [forward.output.bits, core.latency, "yes" if exact else "NO"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return exact and error <= max_error


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(every_case()))
    parser.add_argument("--max-error", type=float)
    parser.add_argument("--bits", type=int, default=12)
    arguments = parser.parse_args()
    titles = [
        "Case",
        "Asked",
        "Error",
        "Noise (dB)",
        "Adders",
        "Inverse's",
        "Output bits",
        "Latency",
        "Undone",
    ]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    passed = [measure(case, arguments.max_error, arguments.bits) for case in arguments.cases]
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
