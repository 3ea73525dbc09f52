"""The results on the page are those of the files in the folder."""

import hashlib
from pathlib import Path

import pytest

from shiftbank.cli.folder import open_folder
from shiftbank.models.report.page import with_results

USAGE = {"cells": 1234, "luts": 900, "registers": 700, "ram": 2, "dsp": 0, "fmax_mhz": 91.26}


@pytest.fixture
def shown(shiftbank, parse):
    """Generates a small core into `out`, and reads the chips and the results of its page."""
    Path("tiny.toml").write_text('kind = "fir"\n[design]\ncoefficients = [1, 3, 1]\n')
    assert shiftbank("generate", "tiny.toml", "-o", "out").status == 0

    def read():
        root = parse(Path("out/report.html").read_text("utf-8"))
        chips = [x.text for x in root.all("header")[0].all("span.chip")]
        return chips[1:], root.all("section", id="results")[0].words

    return read


def digest():
    content = Path("out/design.json").read_bytes() + Path("out/tiny.v").read_bytes()
    return hashlib.sha256(content).hexdigest()[:32]


def test_a_pass_is_shown_with_its_digest_until_the_verilog_changes(shiftbank, shown):
    assert shown()[0] == ["Not verified yet"]
    assert shiftbank("verify", "out", "--length", 20).status == 0
    chips, text = shown()
    assert "PASS" in text and digest() in text and "cat design.json tiny.v | sha256sum" in text
    assert "Also equal to what the coefficients give" in text
    assert chips == ["Partly verified" if "NOT what ran" in text else "Verilog verified"]

    verified = Path("out/report.html").read_bytes()
    assert shiftbank("generate", "tiny.toml", "-o", "out").status == 0
    assert Path("out/report.html").read_bytes() == verified

    with Path("out/tiny.v").open("a") as file:
        file.write("// edited\n")
    open_folder(Path("out"))
    chips, text = shown()
    assert chips == ["Not verified yet", "Edited since generate"]
    assert "PASS" not in text and digest() in text


def test_another_design_drops_the_results(shiftbank, shown):
    open_folder(Path("out")).record("synth", "tiny, ice40 hx8k", USAGE)
    assert "1,234" in shown()[1] and "91.3 MHz" in shown()[1]
    Path("tiny.toml").write_text('kind = "fir"\n[design]\ncoefficients = [1, 5, 1]\n')
    assert shiftbank("generate", "tiny.toml", "-o", "out").status == 0
    assert "1,234" not in shown()[1]


def test_failures_stand_out(shown):
    folder = open_folder(Path("out"))
    folder.record("verify", "tiny, Verilog, icarus", {"passed": True, "simulated": "Verilog"})
    folder.record("verify", "tiny, ice40 netlist, icarus", {"passed": False, "message": "beat 3"})
    late = USAGE | {"margin": -0.087, "clock_mhz": 100.0, "bitstream": "build/top.bin"}
    folder.record("build", "tiny, icebreaker, uart", late)
    chips, text = shown()
    assert chips == ["Verification FAILED"] and "coefficients" not in text
    assert all(x in text for x in ("FAIL beat 3", "MISSED: -9% to 100 MHz", "build/top.bin"))


@pytest.mark.parametrize(
    "report, run",
    [({"inverse": {}}, {"simulated": "Verilog"}), ({}, {"simulated": "Amaranth design"})],
)
def test_verified_means_the_verilog_of_every_core(report, run):
    results = {"fingerprint": "0", "verify": {"a, what, how": run | {"passed": True}}}
    text = with_results("<!--status 0--><!--/status-->", report | {"name": "a", "results": results})
    assert "Partly verified" in text


@pytest.mark.parametrize(
    "results", [None, [], {"verify": 3}, {"synth": {"a": 1}, "verify": {"": []}}]
)
def test_a_damaged_report_shows_no_pass(results):
    text = with_results("<p><!--results 0-->PASS<!--/results--></p>", {"results": results})
    assert "PASS" not in text and text.startswith("<p><!--results 0-->")
