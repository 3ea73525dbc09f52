import struct
import wave

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.io import savemat, wavfile

from shiftbank.cli.files.signals import Recording, read_signal, write_signal
from shiftbank.models.runtime.errors import InputError


def extremes(bits, channels):
    top = 2 ** (bits - 1)
    return np.resize([-top, top - 1, 0, -1, 1], (5, channels))


@pytest.mark.parametrize("channels", [1, 2, 6])
@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_pcm_as_the_standard_library_writes_it(tmp_path, bits, channels):
    samples = extremes(bits, channels)
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((channels, bits // 8, 44100, 0, "NONE", ""))
        stored = (samples + 128 * (bits == 8)) % 2**bits
        file.writeframes(b"".join(int(x).to_bytes(bits // 8, "little") for x in stored.flat))
    found = read_signal(tmp_path / "x.wav")
    assert (found.samples.tolist(), found.bits, found.sample_rate) == (
        samples.tolist(),
        bits,
        44100,
    )


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("bits", [8, 12, 16, 20, 24, 26, 32])
def test_written_pcm_is_what_scipy_reads(tmp_path, bits, channels):
    samples = extremes(bits, channels)
    write_signal(tmp_path / "x.WAV", Recording(samples, bits, 48000.0))
    rate, theirs = wavfile.read(tmp_path / "x.WAV")
    expected = samples + 128 if bits == 8 else samples << (8 * theirs.itemsize - bits)
    assert (rate, theirs.reshape(5, -1).tolist()) == (48000, expected.tolist())
    ours = read_signal(tmp_path / "x.WAV")
    assert (ours.samples.tolist(), ours.bits) == (samples.tolist(), bits)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_float_wav_both_ways(tmp_path, dtype):
    samples = np.array([[0.1, -1.0, 0], [1.5, 0.0, 1]], dtype)
    wavfile.write(tmp_path / "x.wav", 8000, samples)
    found = read_signal(tmp_path / "x.wav")
    assert (found.samples.tolist(), found.bits) == (samples.tolist(), None)
    write_signal(tmp_path / "y.wav", found)
    theirs = wavfile.read(tmp_path / "y.wav")[1]
    assert (theirs.tolist(), theirs.dtype) == (samples.tolist(), dtype)


def wav(body, *, size=None, code=1, bits=16, order="<", before=b""):
    form = struct.pack(order + "4sIHHIIHH", b"fmt ", 16, code, 1, 8000, 0, bits // 8, bits)
    chunks = b"WAVE" + before + form + b"data" + struct.pack(order + "I", size or len(body)) + body
    return (b"RIFF" if order == "<" else b"RIFX") + struct.pack(order + "I", len(chunks)) + chunks


@pytest.mark.parametrize(
    "data",
    [
        wav(b"\x01\x00\xfe\xff", before=b"LIST\x03\0\0\0abc\0"),
        wav(b"\x01\x00\xfe\xff", size=0xFFFFFFFF),
        wav(b"\x00\x01\xff\xfe", order=">"),
    ],
)
def test_odd_chunks_streams_and_byte_order(saved, data):
    assert read_signal(saved(data, "x.wav")).samples.tolist() == [[1], [-2]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (wav(bytes(20))[:-16], "declares 10 frames and holds 2"),
        (wav(b""), "no samples"),
        (wav(bytes(4))[:30], "damaged or cut short"),
        (wav(bytes(4), code=7, bits=8), "compressed"),
        (wav(struct.pack("<2f", 0, np.nan), code=3, bits=32), "frame 2.*NaN"),
        (b"ID3\x03", "not a WAV file"),
    ],
)
def test_wav_refusals(saved, data, message):
    with pytest.raises(InputError, match=message):
        read_signal(saved(data, "x.wav"))


@pytest.mark.parametrize(
    ("text", "samples", "rate"),
    [
        ("1,2,3", [[1], [2], [3]], None),
        ("0\n0\n", [[0], [0]], None),
        ("1,2\n3,4", [[1, 2], [3, 4]], None),
        ("left,right\n0,5\n0,7", [[0, 5], [0, 7]], None),
        ("0,5\n-0,25", [[0.5], [-0.25]], None),
        (",x\n0,5\n1,7", [[5], [7]], None),
        ("Time (ms);CH1\n0;1,5\n0,125;2\n0,25;3", [[1.5], [2], [3]], 8000),
        ("t,x\n0,5\n0.1,7", [[5], [7]], None),
        ("I,Q\n1,2\n3,4", [[1 + 2j], [3 + 4j]], None),
        (f"{2**80 + 1}\n-1", [[2**80 + 1], [-1]], None),
    ],
)
def test_text(saved, text, samples, rate):
    found = read_signal(saved(text, "x.csv"))
    assert (found.samples.tolist(), found.bits, found.sample_rate) == (samples, None, rate)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5\n1,7\n2,9\n3,4", "index or a channel"),
        ("12,5\n-3,25\n7,5\n-1,75", "decimal"),
        ("time,x\n0,1\n1,1\n2,1\n4,1", "line 5.*evenly"),
        ("1,2\n3\n5,6", "line 2"),
    ],
)
def test_text_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_signal(saved(text, "x.csv"))


def test_mat_with_its_sample_rate(tmp_path):
    savemat(tmp_path / "x.mat", {"y": [0.5, -1], "Fs": 8192})
    found = read_signal(tmp_path / "x.mat")
    assert (found.samples.tolist(), found.sample_rate) == ([[0.5], [-1]], 8192)


SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=6)
FINITE = {"allow_nan": False, "allow_infinity": False}


@given(
    arrays(np.int64, SHAPES)
    | arrays(np.int64, SHAPES, elements=st.integers(-2, 3))
    | arrays(float, SHAPES, elements=st.floats(-1e15, 1e15))
    | arrays(complex, SHAPES, elements=st.complex_numbers(max_magnitude=1e15, **FINITE)),
    st.sampled_from([".csv", ".tsv", ".txt"]),
)
def test_text_round_trip(saved, samples, suffix):
    path = saved("old", "x" + suffix)
    write_signal(path, Recording(samples, None, None))
    assert read_signal(path).samples.tolist() == samples.tolist()
    delimiter = "," if suffix == ".csv" else None
    assert (np.loadtxt(path, samples.dtype, delimiter=delimiter, ndmin=2) == samples).all()


def test_npy_round_trip(tmp_path):
    write_signal(tmp_path / "x.npy", Recording(np.array([[2**64 - 1], [0]], object), None, None))
    assert np.load(tmp_path / "x.npy").tolist() == [2**64 - 1, 0]
    assert read_signal(tmp_path / "x.npy").samples.tolist() == [[2**64 - 1], [0]]


@pytest.mark.parametrize(
    ("name", "recording", "message"),
    [
        ("x.wav", Recording(np.array([[32768]]), 16, 8000), "17 bits"),
        ("x.wav", Recording(np.array([[2**40]]), None, 8000), "output_bits"),
        ("x.wav", Recording(np.array([[1]]), 16, None), "sample rate"),
        ("x.wav", Recording(np.array([[1j]]), None, 8000), "complex"),
        ("x.npy", Recording(np.array([[2**70]], object), None, None), r"\.csv"),
        ("x.mp3", Recording(np.array([[1]]), 16, 8000), "must end in"),
    ],
)
def test_what_cannot_be_written_leaves_the_old_file(saved, name, recording, message):
    path = saved("old", name)
    with pytest.raises(InputError, match=message):
        write_signal(path, recording)
    assert path.read_text() == "old"
