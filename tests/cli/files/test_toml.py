import json
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shiftbank.cli.files.toml import read_toml
from shiftbank.models.runtime.errors import InputError


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("\u22123", -3),
        ("\u00a0\uff11\uff12", 12),
        ("0,125", 0.125),
        ("44,1 # kHz", 44.1),
        ("-.5", -0.5),
        ("[.5, 1., 2.e-1]", [0.5, 1.0, 0.2]),
        ("[1 -2 3]", [1, -2, 3]),
        ("[[1 2], [3 4]]", [[1, 2], [3, 4]]),
        ("[\n  .5, # =\n  \u22121,\n]", [0.5, -1]),
        ("[0,25]", [0, 25]),
        ("[\n1,2,\n3,4]", [1, 2, 3, 4]),
        ("True", True),
        ("{a = FALSE, b = .5}", {"a": False, "b": 0.5}),
        ("\u201cfir\u201d", "fir"),
        ("\u2018a # b\u2019", "a # b"),
        ('"fir\u201d', "fir"),
        (r'"C:\Users\me\taps.coe"', r"C:\Users\me\taps.coe"),
        (r'"filters\new\taps.coe"', r"filters\new\taps.coe"),
        (r'"C:\\filters\\taps.coe"', r"C:\filters\taps.coe"),
        (r'"caf\u00e9.coe"', "café.coe"),
        (r'"two\nlines"', "two\nlines"),
        ('"\u2212 \u201cTrue\u201d\u00a0.5 0,5 nan"', "\u2212 \u201cTrue\u201d\u00a0.5 0,5 nan"),
        ('"""a\n= .5\n"""', "a\n= .5\n"),
    ],
)
def test_values_as_people_type_them(saved, typed, value):
    text = f"[design]\nx = {typed}\n\n[hardware]\ny = 1\n"
    assert read_toml(saved(text)) == {"design": {"x": value}, "hardware": {"y": 1}}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x = 44,100", "decimals or thousands"),
        ("x = [0,25, 0,5]", "decimal"),
        ("x = [0,2; 0,3]", "decimal"),
        ("x = [1 2; 3 4]", r"\[\[1, 2\], \[3, 4\]\]"),
        ("x = [1, ..., 2]", "left out"),
        ("x = fir", "'fir'"),
        ("x = inf.coe", "'inf.coe'"),
        ("x =", "no value"),
        ("x: 3", "needs '='"),
        ("x = 60 dB", "no unit"),
        ("x = [1, nan]", "finite"),
        ("x = 1e999", "finite"),
        ('x = "fir', "never closed"),
        ("a = 2", "twice"),
        ("[design", "heading"),
    ],
)
def test_refusals_name_the_line_and_the_cure(saved, line, message):
    with pytest.raises(InputError, match=rf"file\.txt, line 3: .*{message}"):
        read_toml(saved(f'a = """\n"""\n{line}\n'))


def test_a_code_page_is_not_guessed_where_it_matters(saved):
    assert read_toml(saved("# Größe\nx\u00a0= 1".encode("cp1252"))) == {"x": 1}
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_toml(saved('x = 1\ny = "фильтр.coe"'.encode("cp1251")))


TEXT = st.text(st.sampled_from("aT.5,0 #=[]'\"\\\u2212\u00a0\u201c\u201d\u2019é"))
VALUES = st.recursive(
    st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.booleans() | TEXT,
    st.lists,
)


@given(st.dictionaries(TEXT, VALUES, min_size=1), st.sampled_from([None, 2]))
def test_valid_toml_is_read_as_tomllib_reads_it(saved, table, indent):
    text = "\n".join(
        " = ".join(json.dumps(part, ensure_ascii=False, indent=indent) for part in pair)
        for pair in table.items()
    )
    assert read_toml(saved(text)) == tomllib.loads(text) == table
