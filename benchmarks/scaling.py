"""CPU time and peak memory of whole commands, at a usual size and at ten times that.

python benchmarks/scaling.py
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import wavfile
from scipy.signal import firwin


def measure(label: str, *arguments: str) -> None:
    command = [sys.executable, "-m", "shiftbank.cli.main", *arguments]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(f"| {label} | {seconds:.1f} s | {megabytes:.0f} MB |", flush=True)


def main() -> None:
    chance = np.random.default_rng(0)
    print("| Command | CPU time | Peak memory |\n|---|---|---|")
    for taps in (255, 2550):
        np.savetxt(f"taps{taps}.txt", firwin(taps, 0.21))
        design = f'coefficients = "taps{taps}.txt"\ncoefficient_bits = 18'
        Path(f"fir{taps}.toml").write_text(f'kind = "fir"\n[design]\n{design}\n')
        measure(f"`generate`, {taps:,} taps of 18 bits", "generate", f"fir{taps}.toml")
    for frames in (480_000, 4_800_000):
        wavfile.write("in.wav", 48000, chance.integers(-9000, 9000, frames, np.int16))
        label = f"`run`, {frames:,} samples through 255 taps"
        measure(label, "run", "build/fir255", "in.wav", "-o", "out.wav")
    design = f"coefficients = {firwin(63, 0.1).tolist()}\ndecimate = 8\ncomplex_input = true"
    Path("radio.toml").write_text(f'kind = "fir"\n[design]\n{design}\n')
    for megabytes in (100, 1000):
        with open("in.cs16", "wb") as file:
            for _ in range(megabytes):
                chance.integers(-9000, 9000, 500_000, np.int16).tofile(file)
        label = f"`run`, {megabytes:,} MB of `cs16` to SigMF, decimated by 8 with 63 taps"
        measure(label, "run", "radio.toml", "in.cs16", "-o", "out.sigmf-data")
    for width, height in ((640, 480), (2048, 1500)):
        Image.fromarray(chance.integers(0, 256, (height, width), np.uint8)).save("in.png")
        kernel = np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]).tolist()
        design = f"coefficients = {kernel}\nwidth = {width}\nheight = {height}"
        hardware = "input_bits = 8\ninput_signed = false"
        Path("blur.toml").write_text(
            f'kind = "fir2d"\n[design]\n{design}\n[hardware]\n{hardware}\n'
        )
        label = f"`run`, {width}x{height} pixels through a 5x5 kernel"
        measure(label, "run", "blur.toml", "in.png", "-o", "out.npy")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
