"""`shiftbank run` on captures and I/Q recordings, and in blocks."""

# ruff: noqa: E501
import json
import shlex
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import upfirdn

from shiftbank.cli import recordings

H = [3, -7, 20, 41, 20, -7, 3]
ILA = "Sample in Buffer,Sample in Window,TRIGGER,u/valid,"


def spec(design="coefficients = [1]", hardware="", kind="fir"):
    Path("f.toml").write_text(f'kind = "{kind}"\n[design]\n{design}\n[hardware]\n{hardware}\n')
    return "f.toml"


def noise(*shape, top=9000):
    return np.random.default_rng(0).integers(-top, top, shape)


def sigmf(name, samples, capture=(), **fields):
    samples.tofile(f"{name}.sigmf-data")
    core, first = ({f"core:{k}": x for k, x in dict(f).items()} for f in (fields, capture))
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": core, "captures": [first]}))


@pytest.mark.parametrize(
    ("text", "samples", "rate", "said"),
    [
        ("x-axis,2\nsecond,Volt\n-4E-4,0.5\n-2E-4,-0.125\n0,0.25\n", [16384, -4096, 8192], 5000, "column 'second'"),
        ("Time,Channel A\n(us),(V)\n\n0,0.5\n2,0.25\n4,0.25\n", [16384, 8192, 8192], 500000, "column '(us)'"),
        ("X,CH1,Start,Increment,\nSequence,Volt,-1e-3,4e-6,\n0,0.5,\n1,-0.25,\n", [16384, -8192], 250000, "Rigol"),
        ("count,trigger,x\n7,0,50\n8,1,-3\n9,0,4\n", [50, -3, 4], None, "column 'trigger'"),
        (ILA + "u/d[9:0]\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,SIGNED\n0,0,1,1,-90\n1,1,0,1,12\n", [-90, 12], None, "'u/valid'"),
        (ILA + "u/d[9:0]\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX\n0,0,1,1,3fd\n1,1,0,1,012\n", [-3, 18], None, "at 10 bits"),
        ("d[3:0], Sample in Window ,TRIGGER\nSIGNED,Radix - UNSIGNED,UNSIGNED\n-4,0,1\n6,1,0\n", [-4, 6], None, "ILA"),
        ("1651 2 8000 0 3\n640\n-17\n5\n", [640, -17, 5], None, "Code Composer"),
        ("-1.0\n0.0\n1.0\n", [-1, 0, 1], None, "taken as integers"),
    ],
)  # fmt: skip
def test_only_the_signal_is_a_channel(shiftbank, text, samples, rate, said):
    Path("in.csv").write_text(text)
    result = shiftbank("run", spec(), "in.csv", "-o", "out.npy", "--json").json
    assert np.load("out.npy").tolist() == samples and result["sample_rate"] == rate
    assert said in " ".join(result["notes"])


@pytest.mark.parametrize(
    ("name", "content", "samples"),
    [
        ("in.csv", "0.001,40\n0.002,-7\n0.003,9\n0.004,2\n", [40, -7, 9, 2]),
        ("in.csv", "elapsed,adc\n10,40\n20,-7\n30,9\n40,2\n", [40, -7, 9, 2]),
        ("in.csv", ILA + "a[3:0],b[3:0]\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,HEX\n0,0,0,1,e,1\n", [-2]),
        ("in.csv", ILA + "a[7:0]\n0,0,0,1,10\n", [16]),
        ("in.dat", "1651 1 800 1 2\n0xFFFD\n0x0010\n", [-3, 16]),
        ("in.txt", "fffd\n0010\n", [-3, 16]),
        ("in.bin", struct.pack("<4h", 5, -3, 0, 2), [5 - 3j, 2j]),
    ],
)  # fmt: skip
def test_a_refusal_shows_options_that_work(shiftbank, name, content, samples):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    refused = shiftbank(*(command := ["run", spec(), name, "-o", "out.npy"]))
    assert refused.status == 2
    assert shiftbank(*command, *shlex.split(refused.err.rpartition("add: ")[2])).status == 0
    assert np.load("out.npy").tolist() == samples


def test_full_scale_can_be_given(shiftbank):
    Path("in.txt").write_text("2.5\n-5.0\n7\n")
    assert "--full-scale" in shiftbank("run", spec(), "in.txt", "-o", "out.npy").err
    done = shiftbank("run", spec(), "in.txt", "-o", "out.npy", "--full-scale", 5)
    assert np.load("out.npy").tolist() == [16384, -32768, 32767] and "1 input sample" in done.out


def test_a_wav_header_that_counts_too_much(shiftbank):
    wavfile.write("in.wav", 8000, np.array([5, -9, 70], np.int16))
    data = Path("in.wav").read_bytes()
    Path("in.wav").write_bytes(data[:40] + struct.pack("<I", 6 + 36) + data[44:])
    assert "declares 21 frames" in shiftbank("run", spec(), "in.wav", "-o", "out.npy").out
    assert np.load("out.npy").tolist() == [5, -9, 70]


@pytest.mark.parametrize("complex_input", ["true", "false"])
def test_sigmf_in_and_out(shiftbank, complex_input):
    x = noise(40, 2)
    sigmf("in", x.astype(">i2"), {"frequency": 9e7}, datatype="ci16_be", sample_rate=48000)
    spec(f"coefficients = {H}\nfraction_bits = 6\ndecimate = 2\ncomplex_input = {complex_input}")
    assert shiftbank("run", "f.toml", "in.sigmf-meta", "-o", "out.sigmf-data").status == 0
    wanted = upfirdn(H, x, 1, 2, axis=0)[:20]
    assert np.array_equal(np.fromfile("out.sigmf-data", ">i2"), np.rint(wanted / 64).ravel())
    meta = json.loads(Path("out.sigmf-meta").read_text())
    assert (meta["global"]["core:datatype"], meta["global"]["core:sample_rate"]) == (
        "ci16_be",
        24000,
    )
    assert meta["captures"][0]["core:frequency"] == 9e7
    assert shiftbank("run", "f.toml", "in.sigmf-data", "-o", "out.npy").status == 0
    assert np.array_equal(np.load("out.npy"), wanted @ [1, 1j])
    assert "input too" in shiftbank("run", "f.toml", "in.sigmf-meta", "-o", "in.sigmf-data").err


def test_a_channel_of_a_recording_between_a_header_and_a_trailer(shiftbank):
    x = np.array([99, 1, 2, 3, 4, 99, 99], "<i2")
    sigmf("in", x, {"header_bytes": 2}, datatype="ri16_le", num_channels=2, trailing_bytes=4)
    assert shiftbank("run", spec(), "in.sigmf-data", "-o", "out.npy", "--select", 1).status == 0
    assert np.load("out.npy").tolist() == [2, 4]


RAW = {
    "cs8": np.array([64, -128, 0, 1], "i1"),
    "cu8": np.array([192, 0, 128, 129], "u1"),
    "cs16": np.array([16384, -32768, 0, 256], "<i2"),
    "cf32": np.array([0.5, -1, 0, 1 / 128], "<f4"),
}


@pytest.mark.parametrize("source", RAW)
def test_raw_formats_have_one_full_scale(shiftbank, source):
    RAW[source].tofile("in.iq")
    for name, wanted in [*RAW.items(), ("bin", RAW[source])]:
        assert shiftbank("run", spec(), "in.iq", "--format", source, "-o", f"o.{name}").status == 0
        assert Path(f"o.{name}").read_bytes() == wanted.tobytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["in.cs16", "-o", "o.s16"], "--output-format ci16_le"),
        (["in.cs16", "-o", "o.npy", "--format", "cs12"], "no sample format"),
        (["in.cs16", "-o", "o.npy", "--bits", "12"], "--bits 12 allows -2048 to 2047"),
        (["in.cs16", "-o", "o.npy", "--select", "1"], "no channel '1'"),
        (["in.cs16", "-o", "o.npy", "--output-format", "cs8"], "format of its own"),
        (["nan.cf32", "-o", "o.npy"], "frame 2: the value is NaN"),
        (["bad.sigmf-meta", "-o", "o.npy"], "bad.sigmf-meta, global, core:dataset"),
        (["none.sigmf-data", "-o", "o.npy"], "none.sigmf-meta does not exist"),
    ],
)
def test_bad_raw_input_writes_nothing(shiftbank, arguments, message):
    RAW["cs16"].tofile("in.cs16")
    np.array([0, 0, np.nan, 0], "<f4").tofile("nan.cf32")
    sigmf("bad", RAW["cs16"], datatype="ci16_le", dataset="../in.cs16")
    done = shiftbank("run", spec(), *arguments)
    assert done.status == 2 and message in done.err and not list(Path().glob("o.*"))


CHAIN = f"""stages = [
    {{ kind = "fir", coefficients = {H}, decimate = 3, output_bits = 15, output_fraction_bits = -4 }},
    {{ kind = "fir", coefficients = {H}, interpolate = 2 }},
]"""


@pytest.mark.parametrize(
    ("kind", "design", "hardware", "suffix"),
    [
        ("fir", f"coefficients = {H}\ninterpolate = 2\ndecimate = 3", "channels = 2", "csv"),
        ("fir", f"coefficients = {H}\ncomplex_input = true", "samples_per_clock = 4", "npy"),
        ("fir", f"coefficients = {H}", "output_bits = 16\noutput_fraction_bits = -3", "wav"),
        ("chain", CHAIN, "", "sigmf-data"),
        ("itft", "", "samples_per_clock = 2", "npy"),
        ("cic", "order = 4\ndecimate = 3", "output_fraction_bits = -3\nchannels = 2", "npy"),
        ("cic", "order = 2\ninterpolate = 3", "", "npy"),
        ("genlot", "channels = 4\nlength = 8", "", "npy"),
    ],
)
def test_blocks_give_what_the_whole_gives(shiftbank, monkeypatch, kind, design, hardware, suffix):
    np.save("in.npy", noise(301, 2))
    results = []
    for size in (10**6, 16):
        monkeypatch.setattr(recordings, "BLOCK_VALUES", size)
        options = ["-o", f"out.{suffix}", "--flush", "--rate", 9000, "--json"]
        done = shiftbank("run", spec(design, hardware, kind), "in.npy", *options)
        assert done.status == 0
        results.append((done.json, Path(f"out.{suffix}").read_bytes()))
    assert results[0] == results[1]


def test_a_table_in_the_place_of_a_path(shiftbank):
    Path("t.mem").write_text("fd\n20\n50\n")
    table = '{ file = "t.mem", radix = 16, bits = 8, fraction_bits = 7, reverse = true }'
    spec(f'stages = [{{ kind = "fir", coefficients = {table} }}]', kind="chain")
    done = shiftbank("generate", "f.toml", "-o", "core")
    report = json.loads(Path("core/report.json").read_text())
    assert report["coefficients"] == [[80, 32, -3]] and report["output"]["fraction_bits"] == 7
    assert "radix 16" in report["notes"][0] and report["notes"][0] in done.out
    np.save("in.npy", [1])
    assert report["notes"][0] in shiftbank("run", "core", "in.npy", "-o", "out.npy").out
    for wrong, message in [("radx = 2", "Did you mean 'radix'"), ('bits = "8"', "an integer")]:
        spec(f'coefficients = {{ file = "t.mem", {wrong} }}')
        assert message in shiftbank("generate", "f.toml").err


def test_the_files_of_a_table_travel_with_a_point_of_a_sweep(shiftbank):
    from shiftbank.cli.explore.evaluate import Job, evaluate
    from shiftbank.cli.explore.sweep import points
    from shiftbank.cli.spec import Spec

    sigmf("in", np.cumsum(noise(400, top=90)).astype("<i2"), datatype="ri16_le")
    checked = Spec.read(
        Path(spec('signal = { file = "in.sigmf-data" }\nm = 2\norder = 3', kind="compaction"))
    )
    job = Job.of(checked, points(checked, [])[0], {})
    for file in Path().glob("in.*"):
        file.unlink()
    outcome = evaluate(job)
    assert outcome.error is None and "SigMF ri16_le" in outcome.design


def test_pdm_bits_become_audio_at_the_designs_rate(shiftbank):
    cic = spec("order = 3\ndecimate = 8\nsample_rate = 64000", kind="cic")
    Path(cic).write_text(
        Path(cic).read_text().split("[hardware]")[0] + '[hardware]\ninput_encoding = "pdm"'
    )
    np.save("in.npy", np.tile([1, 1, 1, 0], 100))
    assert shiftbank("run", cic, "in.npy", "-o", "out.wav", "--flush").status == 0
    rate, y = wavfile.read("out.wav")
    assert rate == 8000 and set(y[3:50]) == {2**14} and abs(y[-1]) < 2**10
    assert (
        "but the design is for 64000"
        in shiftbank("run", cic, "in.npy", "-o", "out.npy", "--rate", 48000).out
    )
    assert "sigma-delta" in shiftbank("run", cic, "out.wav", "-o", "again.npy").err
