# amaranth: UnusedElaboratable=no
"""The page of every kind, and what users' text can and cannot do to it."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shiftbank.cli.spec import Spec
from shiftbank.hdl import Core, verilog
from shiftbank.hdl.facts import facts
from shiftbank.hdl.outline import outline
from shiftbank.models import fir
from shiftbank.models.core.design import Design
from shiftbank.models.core.formats import Format
from shiftbank.models.core.summary import Band, Section, Summary
from shiftbank.models.families.registry import FAMILIES
from shiftbank.models.report.page import page, with_results

FILTER = {"Magnitude response", "Passband detail", "Impulse response"}
BANK = {"Response of each channel", "Basis functions", "Flow graph"}
PLANAR = {"Integer kernel", "Cuts through the response"}
FIGURES = {
    "fir": FILTER,
    "mth_band": FILTER,
    "compaction": FILTER,
    "chain": FILTER,
    "matrix": {"Integer matrix"},
    "itft": {"Error of each bin", "Integer matrix, real part", "Integer matrix, imaginary part"},
    "genlot": BANK,
    "lattice": BANK,
    "fir2d": PLANAR,
    "quincunx": PLANAR | {"Response, quantised", "Response, before quantisation"},
}
HOSTILE = [
    '</title></style></pre></code></svg><script>alert(1)</script><img src=x onerror="alert(1)">',
    "<!--/results--><!--results 0--><!--status 0--> <!-- ]]> \\g<0> \\1",
    "\" onmouseover='alert(1)' &lt;b&gt; {{ 7 * 7 }} {0} %s",
    "a\u202eb\x00c\x1b[2J\ud800\r\u2028",
    "W" * 100_000,
]


@cache
def built(kind):
    design = Spec.check(Path(f"{kind}.toml"), tomllib.loads(FAMILIES[kind].template)).design()
    cores = [Core(datapath) for datapath in design.cores.values()]
    report = facts(design, cores) | {"results": {"fingerprint": "0" * 32}}
    return design, cores, page(design, report, [*map(outline, cores)])


@pytest.mark.parametrize("kind", FAMILIES)
def test_each_kind_has_its_figures_and_needs_nothing_else(kind, parse):
    design, cores, text = built(kind)
    root = parse(text)
    assert "Made by shiftbank" in text[:2000]
    assert set(root.captions) >= FIGURES.get(kind, set()) | {"Block diagram", "Adders"}
    assert root.all("svg.graph")
    assert bool(root.all("section", id="inverse")) == bool(design.inverse)
    assert root.all("div.tiles")[0].all("b")[0].text == f"{cores[0].adders}"
    ids = [x.attributes["id"] for x in root.walk() if "id" in x.attributes]
    anchors = {f"#{name}" for name in ids}
    assert len(anchors) == len(ids) and anchors >= set(re.findall(r"url\((.*?)\)", text))
    # A palette is not linear, and so has no response.
    responses = ["The peak gain is" in x.words for x in root.all("section", id="response")]
    assert responses == [True] * (kind != "palette")
    for element in root.walk():
        assert element.name not in ("script", "link", "iframe", "object", "img")
        if link := element.attributes.get("href"):
            assert link in anchors or link.startswith("data:image/png;")
    assert not any(word in text for word in ("@import", "http:", "https:"))
    assert len(text) < 200_000


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
@pytest.mark.parametrize("kind", ["fir", "lattice", "quincunx"])
def test_the_instantiation_compiles_with_every_port_at_its_width(kind, parse, tmp_path):
    design, cores, text = built(kind)
    listings = [x.text for x in parse(text).all("pre")]
    assert len(listings) == len(cores)
    modules = [verilog(core, name) for name, core in zip(design.cores, cores, strict=True)]
    top = "`default_nettype none\nmodule top(input wire clk, input wire rst);\n"
    (tmp_path / "all.v").write_text("".join([*modules, top, *listings, "endmodule\n"]))
    command = ["iverilog", "-g2005", "-Wportbind", "-s", "top", "-o", "all", "all.v"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    for listing, module in zip(listings, modules, strict=True):
        assert set(re.findall(r"[sm]_axis_t\w+", listing)) == set(
            re.findall(r"(?:input|output) .*?([sm]_axis_t\w+)", module)
        )


@pytest.mark.parametrize("met, words", [(True, "Spec met"), (False, "Spec NOT met")])
def test_the_verdict_and_what_was_reached(met, words, parse, page_of):
    design = built("fir")[0]
    summary = replace(design.summary, met=met, metrics={"stopband_ripple_db": 57.25})
    spec = {"design": {"stopband_ripple_db": 60}}
    root = parse(page_of(replace(design, summary=summary, spec=spec)))
    assert root.all("span.chip")[0].text == words
    row = root.all("section", id="spec")[0].all("tr")[1]
    assert [cell.text for cell in row.children] == ["stopband_ripple_db", "60", "57.25"]


CHAIN = """kind = "chain"
[design]
sample_rate = 48000
stages = [
  { kind = "fir", coefficients = [1, 2, 1], decimate = 2, output_bits = 9 },
  { kind = "fir", coefficients = [3, 5, 5, 3], decimate = 3 },
]
"""


def test_a_colour_matrix_states_no_group_delay(shiftbank):
    spec = 'kind = "matrix"\n[design]\npreset = "rgb_to_bt601_full"\nwidth = 8\nheight = 8\n'
    Path("colour.toml").write_text(spec)
    printed = shiftbank("generate", "colour.toml", "-o", "out").out
    assert "3 planes" in printed
    assert "group delay" not in printed + Path("out/report.html").read_text("utf-8")


def test_a_chain_shows_the_whole_and_each_stage(shiftbank, parse):
    Path("two.toml").write_text(CHAIN)
    printed = shiftbank("generate", "two.toml", "-o", "out").out
    # Sums of taps multiply, and the second stage's 1.5 samples are 3 at the input.
    assert "gain 64, group delay 4 input samples" in printed
    assert re.findall(r"stage (\d): .* (\d+) Hz in", printed) == [("1", "48000"), ("2", "24000")]
    root = parse(Path("out/report.html").read_text("utf-8"))
    spec, whole, stages = (root.all("section", id=x)[0] for x in ("spec", "response", "stages"))
    assert "gain is 64 (36.12 dB), and the group delay is 4 input samples" in whole.words
    assert [[cell.words for cell in row.children] for row in spec.all("table")[2].all("tr")] == [
        ["Stage 2", "Asked"],
        ["kind", "fir"],
        ["coefficients", "[3, 5, 5, 3]"],
        ["decimate", "3"],
    ]
    rows = [[cell.words for cell in row.all("td")] for row in stages.all("tbody")[0].all("tr")]
    assert [row[:3] for row in rows] == [["1/2", "48000", "1"], ["1/3", "24000", "2"]]
    assert rows[0][3].startswith("1\N{MULTIPLICATION SIGN}9b signed")
    assert sum(int(row[5]) for row in rows) == int(root.all("div.tiles")[0].all("b")[0].text)
    report = json.loads(Path("out/report.json").read_text())
    cells, own = report["estimate"]["cells"], [x["estimate"]["cells"] for x in report["stages"]]
    # An adder takes a cell for each bit, and none here has fewer than 8.
    assert all(count >= 8 * int(row[5]) for count, row in zip(own, rows, strict=True))
    assert [row[6:] for row in rows] == [[f"{count:,}", "0"] for count in own] and sum(own) < cells
    mhz = report["estimate"]["mhz"]
    assert f"{cells:,} logic cells, 0 RAM blocks and {mhz:.0f} MHz on the iCE40 hx8k" in root.words
    assert stages.captions.count("Magnitude response") == 2
    assert "1, 2, 1" in stages.words and "3, 5, 5, 3" in stages.words


def page_with(text):
    """The page in which `text` stands wherever a user's words can."""
    design, cores, _ = built("chain")
    words = {"kind": text, "title": text, "notes": (text,), "metrics": {f"m{text}": [text]}}
    # No text reaches a chart, and without responses the page is quicker.
    words |= {"responses": [[[[1]]]], "dimensions": 3}
    sections = [replace(x, summary=replace(x.summary, **words)) for x in design.summary.sections]
    summary = replace(design.summary, sections=tuple(sections), **words)
    keys = {f"k{text}": {text: [text]}}
    spec = {"name": text, "design": keys | {"stages": [keys]}, f"t{text}": {"key": text}}
    design = replace(design, summary=summary, spec=spec)
    report = facts(design, cores) | {"results": {"fingerprint": "0" * 32}}
    run = dict.fromkeys(("cells", "seed", "bitstream", "beats", "trials", "coverage"), f"r{text}")
    results = {
        "fingerprint": f"f{text}",
        "verify": {f"a{text}": run | {"passed": True}, f"b{text}": {"message": text}},
        "synth": {text: run},
        "build": {text: run},
    }
    later = report | {"name": text, "results": results}
    return with_results(with_results(page(design, report, [*map(outline, cores)]), later), later)


def assert_only_text_differs(text, parse):
    hostile, plain = page_with(text), page_with("plain")
    hostile.encode()
    one, other = ([(x.name, x.attributes) for x in parse(p).walk()] for p in (hostile, plain))
    assert one == other
    assert hostile.count("<!--") == plain.count("<!--")
    assert not set(hostile) & set("\x00\x1b\r\u202e\u2028")
    assert len(hostile) < len(plain) + 200_000


@pytest.mark.parametrize("text", HOSTILE, ids=range(len(HOSTILE)))
def test_hostile_text_changes_nothing_but_text(text, parse):
    assert_only_text_differs(text, parse)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.text(st.sampled_from("<>&\"'-!/\\;=") | st.characters(), max_size=30))
def test_any_text_changes_nothing_but_text(parse, text):
    assert_only_text_differs(text, parse)


def test_markup_is_shown_as_it_was_typed(parse):
    assert parse(page_with(HOSTILE[0])).all("p.title")[0].text == HOSTILE[0]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids these names")
def test_hostile_file_names_and_design_names(shiftbank, parse, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    (tmp_path / f"{name}.txt").write_text("1 2 1")
    spec = f'kind = "fir"\n[design]\ncoefficients = "{name}.txt"\n'
    (tmp_path / f"{name}.toml").write_text(spec)
    assert shiftbank("generate", f"{name}.toml", "-o", "out").status == 0
    root = parse((tmp_path / "out/report.html").read_text("utf-8"))
    assert not root.all("img") and f"{name}.txt" in root.text
    (tmp_path / "named.toml").write_text(f'name = "{name}"\n{spec}')
    assert shiftbank("generate", "named.toml", "-o", "named").status != 0
    assert not (tmp_path / "named").exists()


@pytest.mark.parametrize(
    "changes",
    [
        {"responses": [["<b>", 1]]},
        {"responses": [[1], [1, 2]], "ideal": [{}]},
        {"responses": [[0, 0]], "ideal": [[0]], "sample_rate": -1.0},
        {"responses": [[1e300, 1]], "coefficients": [10**400]},
        {"responses": [[0, 0], [0, 0]], "ideal": [[0], [0]], "coefficients": [[0, 0], [0, 0]]},
        {"responses": [[[0]]], "dimensions": 2, "metrics": {"bin_errors": [0]}},
        {"responses": [[1, 2]], "mask": (Band(2, 1, -1, -1),), "sample_rate": 1e300},
        {"sections": (Section(Summary("a", "b", responses=[{}]), True, True, Format(1, 8)),) * 2},
        {"dimensions": 7, "metrics": {"bin_errors": "none"}},
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_edited_summary_still_gives_a_page(changes, parse, page_of):
    design = Design.of(fir([1, 2, 1]), "edited")
    design = Design.from_json(replace(design, summary=replace(design.summary, **changes)).to_json())
    assert "Block diagram" in parse(page_of(design)).captions


def test_another_process_writes_the_same_bytes_and_swaps_results_cheaply(tmp_path):
    design, _, text = built("lattice")
    (tmp_path / "design.json").write_text(design.to_json())
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 9\ntext.usetex: True\n")
    script = """if True:
        import json, sys
        from shiftbank.models.report.page import page, with_results
        with_results("<!--results 0--><!--/results-->", {})
        heavy = sorted({"amaranth", "matplotlib", "scipy.linalg"} & sys.modules.keys())
        from shiftbank.hdl.facts import facts
        from shiftbank.hdl.outline import outline
        from shiftbank.hdl import Core
        from shiftbank.models.core.design import Design
        design = Design.from_json(open("design.json").read())
        cores = [Core(datapath) for datapath in design.cores.values()]
        report = facts(design, cores) | {"results": {"fingerprint": "0" * 32}}
        text = page(design, report, [*map(outline, cores)])
        print(json.dumps([heavy, text, "matplotlib.pyplot" in sys.modules]))
    """
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert json.loads(output) == [[], text, False]
