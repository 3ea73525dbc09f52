"""Imports point one way, and the mathematics does without Amaranth."""

import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "models": set(),
    "hdl": {"models", "amaranth"},
    "sim": {"models", "hdl", "amaranth"},
    "boards": {"models", "hdl", "amaranth"},
    "cli": {"models", "hdl", "sim", "boards", "amaranth"},
}


def imported_layers(file):
    package = ("shiftbank", *file.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level = getattr(node, "level", 0)
            base = [*package[: len(package) - level + 1]] if level else []
            base += filter(None, [getattr(node, "module", None)])
            for alias in node.names:
                yield ".".join([*base, alias.name]).removeprefix("shiftbank.").split(".")[0]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    forbidden = {*MAY_IMPORT, "amaranth"} - MAY_IMPORT[layer] - {layer}
    found = {file: set(imported_layers(file)) for file in (ROOT / layer).rglob("*.py")}
    assert set().union(*found.values()) >= {"models"}
    assert not {file: names & forbidden for file, names in found.items() if names & forbidden}


def test_no_two_classes_share_a_name():
    files = [file for layer in MAY_IMPORT for file in (ROOT / layer).rglob("*.py")]
    nodes = [node for file in files for node in ast.parse(file.read_text("utf-8")).body]
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
