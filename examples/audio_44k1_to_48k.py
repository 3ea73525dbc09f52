"""Converts a tone in each ear from 44.1 to 48 kHz in the current folder, and measures the result.

Arguments go on to `shiftbank run`.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.io import wavfile

TONES = (1000, 15_000)

phases = 2 * np.pi * np.outer(np.arange(11_025) / 44_100, TONES)
wavfile.write("tones_44k1.wav", 44_100, np.rint(2e9 * np.sin(phases)).astype(np.int32))
spec = Path(__file__).with_suffix(".toml")
command = ["shiftbank", "run", spec, "tones_44k1.wav", "-o", "tones_48k.wav", *sys.argv[1:]]
if status := subprocess.run(command).returncode:
    sys.exit(status)

rate, samples = wavfile.read("tones_48k.wav")
for tone, channel in zip(TONES, samples[100:].T.astype(float), strict=True):
    phase = 2 * np.pi * tone * np.arange(len(channel)) / rate
    waves = np.column_stack((np.sin(phase), np.cos(phase)))
    fitted = waves @ np.linalg.lstsq(waves, channel)[0]
    rest = 20 * np.log10(np.std(channel - fitted) / np.std(fitted))
    print(f"{tone} Hz at {rate} Hz: images and noise together are at {rest:.1f} dB")
