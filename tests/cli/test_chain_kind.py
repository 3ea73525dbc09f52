import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import upfirdn

from shiftbank.models import Design, chain, fir, requantize

FIR = 'kind = "fir"\ncoefficients = [1, 2, 1]'


def spec(*stages, design="", hardware="input_bits = 8", name="chain.toml"):
    tables = "".join(f"[[design.stages]]\n{stage}\n" for stage in stages)
    Path(name).write_text(f'kind = "chain"\n[design]\n{design}\n{tables}[hardware]\n{hardware}\n')
    return name


def test_stages_from_keys_specs_and_saved_designs(shiftbank):
    Path("parts").mkdir()
    Path("parts/taps.txt").write_text("3\n-1\n4\n")
    Path("parts/up.toml").write_text(
        'kind = "fir"\n[design]\ncoefficients = "taps.txt"\ninterpolate = 2\n'
        "[hardware]\noutput_bits = 4\n"
    )
    assert shiftbank("generate", "parts/up.toml", "-o", "kept").status == 0
    stages = f"{FIR}\ndecimate = 3\noutput_bits = 9", 'spec = "parts/up.toml"', 'spec = "kept"'
    made = shiftbank("generate", spec(*stages, design="sample_rate = 9000"), "-o", "out", "--json")
    assert made.status == 0, made.err
    rows = [(s["kind"], s["rate"], s["sample_rate"]) for s in made.json["stages"]]
    assert rows == [("fir", [1, 3], 9000), ("fir", [2, 1], 3000), ("fir", [2, 1], 6000)]
    assert sum(stage["adders"] for stage in made.json["stages"]) == made.json["adders"]["total"]
    assert sum("is exact here" in note for note in made.json["notes"]) == 2
    assert "coefficients give" in shiftbank("verify", "out", "--length", 30).out

    x = np.random.default_rng(0).integers(-128, 128, 60)
    np.save("x.npy", x)
    assert shiftbank("run", "out", "x.npy", "-o", "y.npy").status == 0
    y = np.rint(upfirdn([1, 2, 1], x, 1, 3)[:20] / 2)
    y = upfirdn([3, -1, 4], upfirdn([3, -1, 4], y, 2)[:40], 2)[:80]
    assert np.load("y.npy").tolist() == y.tolist()

    up = fir([3, -1, 4], interpolate=2)
    model = chain(fir([1, 2, 1], decimate=3), requantize(output_bits=9), up, up)
    saved = Design.from_json(Path("out/design.json").read_text())
    assert Design.of(model, "chain", input_bits=8).forward == saved.forward

    swept = shiftbank("explore", "chain.toml", "-s", "input_bits=6,8", "-j", 1, "--json")
    assert [point["error"] for point in swept.json["points"]] == [None, None]


def test_rate_and_format_reach_later_stages(shiftbank):
    first = f"{FIR}\ndecimate = 2\ncomplex_input = true\nsample_rate = 16000"
    bands = 'kind = "fir"\neffort = 0\npassband_ripple = 0.05\nstopband_ripple = 0.05\n'
    hertz, fractions = "passband = 800\nstopband = 2400", "passband = 0.2\nstopband = 0.6"
    made = shiftbank("generate", spec(first, bands + hertz, bands + fractions), "--json")
    assert made.status == 0, made.err
    assert made.json["coefficients"][1] == made.json["coefficients"][2]
    assert made.json["met"] and made.json["output"]["complex"]


def test_analysis_and_synthesis_in_one_core(shiftbank):
    bank = 'kind = "genlot"\npreset = "genlot_4x8"'
    name = spec(FIR, bank, f"{bank}\ninverse = true", FIR, design="reblock = true")
    x = np.arange(32) % 7
    np.save("x.npy", x)
    assert shiftbank("run", name, "x.npy", "-o", "y.npy").status == 0
    assert np.load("y.npy").tolist() == np.convolve(x, [0, 0, 0, 0, 1, 4, 6, 4, 1])[:32].tolist()


@pytest.mark.parametrize(
    ("stages", "design", "message"),
    [
        ([], "stages = []", "The chain is empty"),
        ([], "", "'stages' is missing"),
        ([], "stages = 3", "list of tables"),
        ([FIR, 'spec = "chain.toml"'], "", "stage 2: chain.toml would include itself"),
        (['spec = "other.toml"'], "", "stage 1: other.toml, [design]: stage 1: chain.toml would"),
        ([FIR, 'spec = "lost.toml"'], "", "stage 2: lost.toml"),
        ([FIR, "decimate = 2"], "", "stage 2: Give a table with either"),
        (
            [FIR, f"{FIR}\ndecimat = 2"],
            "",
            "stage 2: The key 'decimat' in the stage is unknown. Did",
        ),
        ([f"{FIR}\ninput_bits = 2"], "", "It belongs under [hardware]"),
        ([f'{FIR}\nrounding = "flor"'], "", "stage 1: rounding cannot be 'flor'. Did you mean"),
        ([FIR, f"{FIR}\ninverse = true"], "", "stage 2: This fir design has no inverse"),
        ([FIR, 'kind = "matrix"\nmatrix = [[1, 1]]'], "", "stage 2: It takes 2 lanes"),
        ([FIR, 'kind = "mth_band"'], "", "stage 2: The key 'm' is missing"),
        (['kind = "fir"\npassband = 0.2\nstopband = 0.5'], "sample_rate = 4", "could be hertz"),
    ],
)
def test_a_bad_chain_gets_one_message(shiftbank, stages, design, message):
    spec('spec = "chain.toml"', name="other.toml")
    done = shiftbank("generate", spec(*stages, design=design), "-o", "out", "--json")
    assert done.status == 2 and message in json.loads(done.out)["error"]
    assert done.err.count("error:") == 1 and not Path("out").exists()


def test_a_resampler_takes_its_rate_from_the_chain(shiftbank):
    stage = (
        'kind = "resampler"\noutput_rate = 1000\npassband = 200\npassband_ripple_db = 1\n'
        "stopband_ripple_db = 30\neffort = 0\noutput_bits = 8"
    )
    stages = f"{FIR}\ndecimate = 2\noutput_bits = 8", stage
    made = shiftbank("generate", spec(*stages, design="sample_rate = 8000"), "-o", "out", "--json")
    assert made.json["rate"] == [1, 8] and made.json["stages"][1]["sample_rate"] == 4000
    assert "stage 2: The key 'sample_rate' is missing" in shiftbank("generate", spec(*stages)).err
