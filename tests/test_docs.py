"""The manual's examples run, its links lead somewhere, and it names every key and export."""

import importlib
import re
import shlex
from pathlib import Path

import pytest

from shiftbank.models.core.hardware import Hardware
from shiftbank.models.families.registry import FAMILIES

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
# Place and route has tests of its own, and LiteX is not installed.
COMMANDS = {"new", "generate", "verify", "run", "explore"}
NEW_FAMILY = ROOT / "docs" / "families.md"
NOT_RUN = ("--on board", "--netlist", "from litex")


def steps(text):
    for language, body in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "sh":
            lines = [
                shlex.split(line, comments=True)
                for line in body.splitlines()
                if not any(word in line for word in NOT_RUN)
            ]
            yield from (
                ("sh", words[1:])
                for words in lines
                if words[:1] == ["shiftbank"] and words[1] in COMMANDS
            )
        elif language in ("toml", "python") and not any(word in body for word in NOT_RUN):
            yield language, body


def run_line(shiftbank, words):
    arguments, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    done = shiftbank(*arguments)
    assert done.status == 0, (words, done.err)
    if target:
        Path(target).write_text(done.out)
    return done.out


def test_the_example_of_a_new_family(shiftbank, cosimulate, monkeypatch):
    (_, unit), (_, template), *lines, (_, test) = steps(PAGES[NEW_FAMILY])
    (folder := Path("unit").resolve()).mkdir()
    (folder / "comb.py").write_text(unit)
    (folder / "comb.toml").write_text(template)
    monkeypatch.syspath_prepend(folder)
    module = importlib.import_module("comb")
    monkeypatch.setitem(FAMILIES, "comb", module.COMB)
    monkeypatch.setattr("shiftbank.models.comb", module.comb, raising=False)
    printed = [run_line(shiftbank, words) for _, words in lines]
    assert "PASS" in printed[-1] and "coefficients give" in printed[-1]
    assert "Magnitude response" in Path("comb/report.html").read_text("utf-8")
    exec(test, names := {})
    names["test_comb"](cosimulate)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if p != NEW_FAMILY and any(steps(PAGES[p]))], ids=lambda p: p.stem
)
def test_examples_run(shiftbank, page):
    names, specs = {}, []
    for language, body in steps(PAGES[page]):
        if language == "python":
            exec(compile(body, page.name, "exec"), names)
        elif language == "toml":
            if found := re.match(r"# (\S+\.toml)", body):
                Path(found[1]).write_text(body)
                specs.append(found[1])
        else:
            run_line(shiftbank, body)
            specs = [spec for spec in specs if spec not in body]
    for spec in specs:
        done = shiftbank("generate", spec)
        assert done.status == 0, done.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", PAGES[page], flags=re.MULTILINE | re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = (page.parent / file).resolve() if file else page.resolve()
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_every_key_and_export_is_documented():
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", " ".join(PAGES.values())))))
    names = set(Hardware.spec_keys())
    for kind, family in FAMILIES.items():
        names |= {kind, *family.parameters.spec_keys()}
    for package in ("models", "models.shiftadd", "models.coding", "hdl", "sim"):
        names |= set(importlib.import_module(f"shiftbank.{package}").__all__)
    assert names - words == set()


def test_source_paths_exist():
    pattern = r"`((?:models|hdl|sim|boards|cli|tests|benchmarks|examples)/[\w/.]*)`"
    paths = {path for text in PAGES.values() for path in re.findall(pattern, text)}
    assert paths and {path for path in paths if not (ROOT / path).exists()} == set()
