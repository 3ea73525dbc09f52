"""`shiftbank run` on recordings. SciPy writes the inputs, reads the outputs and filters."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import upfirdn

H = [-1, 0, 9, 16, 9, 0, -1]


def spec(design, hardware="input_bits = 16", kind="fir"):
    Path("f.toml").write_text(f'kind = "{kind}"\n[design]\n{design}\n[hardware]\n{hardware}\n')


def noise(*shape, top=9000):
    return np.random.default_rng(0).integers(-top, top, shape)


@pytest.mark.parametrize("on", ["model", "rtl"])
def test_stereo_audio_keeps_its_loudness_and_gets_the_new_rate(shiftbank, on):
    spec(f"coefficients = {H}\nfraction_bits = 4\ninterpolate = 2\ndecimate = 3")
    wavfile.write("in.wav", 48000, x := noise(100, 2).astype(np.int16))
    assert shiftbank("run", "f.toml", "in.wav", "-o", "out.wav", "--on", on).status == 0
    rate, y = wavfile.read("out.wav")
    assert rate == 32000 and y.dtype == np.int16
    assert np.array_equal(y, np.rint(upfirdn(H, x, 2, 3, axis=0)[:67] / 16))


@pytest.mark.parametrize(
    ("kind", "scale", "offset"),
    [(np.uint8, 127, 128), (np.int32, 2**31 - 1, 0), (np.float32, 1, 0)],
)
def test_every_depth_is_scaled_to_the_input_word(shiftbank, kind, scale, offset):
    spec("coefficients = [1]", "input_bits = 12")
    tone = 0.9 * np.sin(np.arange(50))
    wavfile.write("in.wav", 8000, (tone * scale + offset).astype(kind))
    assert shiftbank("run", "f.toml", "in.wav", "-o", "out.npy").status == 0
    assert np.load("out.npy") == pytest.approx(tone * 2048, abs=32 if kind is np.uint8 else 0.51)


def test_integer_taps_with_no_binary_point_do_not_clip_audio(shiftbank):
    spec(f"coefficients = {H}")
    wavfile.write("in.wav", 8000, np.full(20, 20000, np.int16))
    assert "2^5" in shiftbank("run", "f.toml", "in.wav", "-o", "out.wav").out
    assert wavfile.read("out.wav")[1][-1] == 20000


def test_csv_is_exact_and_flush_gives_the_tail(shiftbank):
    spec(f"coefficients = {H}")
    np.savetxt("in.csv", x := noise(30), "%d")
    assert shiftbank("run", "f.toml", "in.csv", "-o", "out.csv", "--flush").status == 0
    assert np.array_equal(np.loadtxt("out.csv"), np.convolve(H, x))


def test_a_transform_and_its_inverse(shiftbank):
    spec("", "input_bits = 10", kind="itft")
    np.save("in.npy", x := noise(32, top=500) + 1j * noise(32, top=400))
    assert shiftbank("run", "f.toml", "in.npy", "-o", "bins.npy").status == 0
    assert np.array_equal(
        np.load("bins.npy")[:, 0::2], np.rint(np.fft.fft(x.reshape(4, 8))[:, 0::2])
    )
    assert shiftbank("run", "f.toml", "bins.npy", "-o", "back.npy", "--inverse").status == 0
    assert np.array_equal(np.load("back.npy"), x)


@pytest.mark.parametrize(
    ("samples", "arguments", "words"),
    [
        ([1, 40000], ["-o", "out.npy"], "in.npy, sample 2 of column 1 is 40000"),
        ([1.5, 2], ["-o", "out.npy"], "has fractions"),
        ([1j], ["-o", "out.npy"], "complex_input"),
        ([1], ["-o", "out.wav"], "--rate"),
        ([1], ["-o", "out.mp3"], "must end in"),
        ([1], ["-o", "in.npy"], "is the input too"),
        ([1], ["-o", "out.npy", "--inverse"], "has no inverse"),
        ([1], ["-o", "out.npy", "--on", "board"], "--port"),
    ],
)
def test_bad_input(shiftbank, samples, arguments, words):
    spec(f"coefficients = {H}")
    np.save("in.npy", samples)
    done = shiftbank("run", "f.toml", "in.npy", *arguments)
    assert done.status == 2 and words in done.err and not list(Path().glob("out*"))


def test_integer_taps_into_a_word_of_the_input_are_warned_of_and_counted(shiftbank):
    Path("b.h").write_text("/* were truncated */\nconst int16_T B[3] = {8192, 16384, 8192};")
    spec('coefficients = "b.h"', word := "output_bits = 16\noutput_fraction_bits = 0")
    wavfile.write("in.wav", 8000, np.full(9, 7000, np.int16))
    made = shiftbank("generate", "f.toml", "--json")
    assert "warning" in made.err and "fraction_bits = 15" in made.err
    assert (
        made.json["clipping"]["possible"] and made.json["clipping"]["warning"] in made.json["notes"]
    )
    assert made.json["clipping"]["overshoot_db"] == pytest.approx(20 * np.log10(2**15), abs=0.01)
    for name in ("out.csv", "out.npy", "out.s16", "out.wav"):
        assert "9 of 9 values clipped" in shiftbank("run", "f.toml", "in.wav", "-o", name).out
    assert wavfile.read("out.wav")[1][-1] == 32767
    spec('coefficients = "b.h"\nfraction_bits = 15', word)
    assert shiftbank("run", "f.toml", "in.wav", "-o", "out.wav", "--json").json["clipped"] == 0
    assert wavfile.read("out.wav")[1][-1] == 7000
