import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shiftbank.models import Design, InputError, fir, itft
from shiftbank.models.core.names import check_name, legal_name

TEXT = Design.of(fir([0.5, 0.3j], decimate=2), "f", output_bits=9).to_json()


def test_a_design_survives_its_file():
    for design in (
        Design.from_json(TEXT),
        Design.of(itft(), "t"),
        Design.of(fir([2**63 - 1]), "w"),
    ):
        assert Design.from_json(design.to_json()) == design


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        Design.from_json(json.dumps(json.loads(TEXT) | {"format": 99}))


@given(st.data())
def test_a_damaged_file_gets_a_message_or_still_runs(data):
    tree = node = json.loads(TEXT)
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 5))):
            break
        node = node[key]
    junk = data.draw(st.sampled_from(["drop", None, -1, 0, 3, 0.5, "x", [], {}, [[]]]))
    node.pop(key) if junk == "drop" else node.__setitem__(key, junk)
    try:
        datapath = Design.from_json(json.dumps(tree)).forward
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert datapath.run([[0] * datapath.input.lanes] * 8).shape[1] == datapath.output.lanes


@pytest.mark.parametrize(
    "name", ["input", "2x", "my-fir", "", "a b", "a__b", "clk", "é", "a\n", "x" * 101]
)
def test_names_that_verilog_cannot_take(name):
    with pytest.raises(InputError, match=f'Try name = "{legal_name(name)}"'):
        check_name(name)


@given(st.text())
def test_the_suggested_name_is_always_legal(text):
    name = legal_name(text)
    assert name.isascii() and name.isidentifier() and legal_name(name) == name
