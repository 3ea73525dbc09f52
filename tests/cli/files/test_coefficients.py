import io
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shiftbank.cli.files.coefficients import read_coefficients, read_matrix
from shiftbank.models.core.limits import MAX_TAPS
from shiftbank.models.runtime.errors import InputError

TAPS = (0.25, -0.5, 0.125)


@pytest.mark.parametrize(
    "text",
    [
        "0.25\n-0.5\n0.125",
        "0.25 -0.5\t.125\n",
        "0.25, -0.5, 0.125,",
        "0.25,\n-0.5,\n0.125\n",
        "0.25, -0.5,\n0.125,\n",
        "0.25;\n-0.5;\n0.125;\n",
        "0,25\n-0,5\n0,125\n",
        "0,25;-0,5;0,125",
        "# low-pass, by hand\n0,25\n-0,5\n0,125",
        "0,25 -0,5 0,125",
        "0,25\t-0,5\t0,125",
        '"0,25"\n"-0,5"\n"0,125"\n',
        '"0,25","-0,5","0,125"\n',
        "2.5E-01\n\u22125.0e\u221201\n\n1.25D-01\n",
        "\uff10.25\u00a0\u20130.5\u00a00.125",
        "# by hand\n0.25 # first\n% more\n-0.5 // second\n/* a\nb */ 0.125\n",
        "Low-pass filter, 3 taps\n\nh\n0.25\n-0.5\n0.125\n",
        "3-tap low-pass\n0.25\n-0.5\n0.125\n",
        "Taps for 48000 Hz\n0.25 -0.5 0.125\n",
        "coefficient_set_1\n0.25\n-0.5\n0.125\n",
        "Коэффициенты\n0.25\n-0.5\n0.125\n",
        "b = 0.25, -0.5, 0.125;",
        "Fs = 48000\n0.25\n-0.5\n0.125",
        "tap,note\n0.25,fine\n-0.5,fine\n0.125,fine",
        "n,h\n-,V\n0,0.25\n1,-0.5\n2,0.125",
        "h0,h1,h2\n0.25,-0.5,0.125\n",
        "n,h[n]\n-1,0.25\n0,-0.5\n1,0.125\n",
        "value,index,note\n0.25,1,first\n-0.5,2,\n0.125,3,last\n",
        "Exported,2024-01-31\nRate,48000\nn,h\n0,0.25\n1,-0.5\n2,0.125\n",
        "sep=;\nn;h\n1;0,25\n2;-0,5\n3;0,125\n;\n",
        ",0\n0,0.25\n1,-0.5\n2,0.125\n",
        "0 0.25\n1 -0.5\n2 0.125\n",
        "1,2,3\n0.25,-0.5,0.125\n",
        "h[0] = 0.25\nh[1] = -0.5\nh[2] = 0.125\n",
        "| n | h |\n|---|---|\n| 0 | 0.25 |\n| 1 | -0.5 |\n| 2 | 0.125 |\n",
        "0.25,-0.5,0.125\n1.0,0.0,0.0",
        "0.25,1\n-0.5,0\n0.125,0",
        "b,0.25,-0.5,0.125\na,1,0,0",
        "b,a\n0.25,1\n-0.5,0\n0.125,0",
        "h =\n\n    0.2500   -0.5000    0.1250\n",
        "h =\n  Columns 1 through 2\n\n  0.2500  -0.5000\n\n  Column 3\n\n  0.1250\n",
        "h = [0.25 -0.5 ...\n 0.125];",
        "fs = 48000;\nb = [0.25; -0.5; 0.125]'; a = 1;",
        "b = [0.25, -0.5, 0.125];\na = [1];",
        "[\n0.25\n-0.5\n0.125\n]",
        "array([ 0.25 , -0.5  ,\n        0.125], dtype=float32)",
        "import numpy as np\nh = np.array([[0.25, -0.5, 0.125]])\n",
        "[np.float64(0.25), np.float64(-0.5), np.float64(0.125)]",
        "(0.25, -0.5, 0.125)",
        '{"fs": 8000, "taps": [0.25, -0.5, 0.125]}',
        '{\n  "taps": [\n    0.25,\n    -0.5,\n    0.125\n  ]\n}',
    ],
)
def test_ways_of_writing_taps(saved, text):
    assert read_coefficients(saved(text)).values == TAPS


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.0 -3.0e+00 2", (1, -3, 2)),
        ("1,2,1", (1, 2, 1)),
        ("0 1 2 3", (0, 1, 2, 3)),
        ("0\n1\n2\n3", (0, 1, 2, 3)),
        ("7", (7,)),
        ("9007199254740993.0 1", (2**53 + 1, 1)),
        (f"{-(2**63)} {2**63 - 1}", (-(2**63), 2**63 - 1)),
        ("1 0.5", (1.0, 0.5)),
        ("0,5\n1\n0,5", (0.5, 1.0, 0.5)),
        ('"1,234.5"\n2', (1234.5, 2.0)),
        ("1.234,5;2,5", (1234.5, 2.5)),
        ("1\u202f234,5;2,5", (1234.5, 2.5)),
        ("1 + 2i\n3 - 4.5i", (1 + 2j, 3 - 4.5j)),
        ("[1.+2.j  0.-4.5j]", (1 + 2j, -4.5j)),
        ("[(1+2j), 3j]", (1 + 2j, 3j)),
        (" (1e+00+2e+00j)\n (3e+00+-4e+00j)", (1 + 2j, 3 - 4j)),
        ("I,Q\n0,2\n1,4", (2j, 1 + 4j)),
        ("n,imag,real\n0,1,2\n1,3,4", (2 + 1j, 4 + 3j)),
        ("(1+0j),(2+0j)", (1, 2)),
    ],
)
def test_values_and_their_types(saved, text, values):
    found = read_coefficients(saved(text)).values
    assert found == values
    assert list(map(type, found)) == list(map(type, values))


@pytest.mark.parametrize(
    "damaged",
    ["nan", "-Inf", "1e999", "n/a", "#DIV/0!", "#N/A", "0.5x", "O.5", "1/3", "(0.5)", "0.5-",
     "50%", "0.x25",
     "ca. 12", "approx 0.5", "1.2.3", "ffe6", "0x12", "...", '""', "?", "-", "£\u00ad0.5"],
)  # fmt: skip
@pytest.mark.parametrize("line", [1, 2, 3])
@pytest.mark.parametrize("header", ["", "h\n"])
@pytest.mark.parametrize("indexed", [False, True])
def test_a_damaged_value_is_never_skipped(saved, damaged, line, header, indexed):
    cells = ["0.25", "-0.5", "0.125"]
    cells[line - 1] = damaged
    rows = [f"{k},{cell}" if indexed else cell for k, cell in enumerate(cells)]
    text = ("n," if indexed and header else "") + header + "\n".join(rows)
    with pytest.raises(InputError, match=rf"file\.txt, line {line + bool(header)}\b"):
        read_coefficients(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0.0 0", "all taps are zero"),
        ("only words", "no row of numbers"),
        ("# 1 2 3", "no row of numbers"),
        ("1,,2", "value is missing"),
        ("x,2,3,y", "'y' is not a number"),
        ("n,h\n0,\n1,\n", "value is missing"),
        ("n\n0\n1\n2\n", "no column of values"),
        ("n,h\n0,5\n2,6\n3,7", "line 3: the index"),
        ("[0.1 0.2 ... 0.2 0.1]", "left out"),
        ("array([0.1, ..., 0.1], shape=(2000,))", "left out"),
        ("[[1 2]\n ...\n [3 4]]", "left out"),
        ("h = [1 2 1] / 4;", "expressions"),
        ("h = 0.25 * [1 2 1];", "expressions|not a number"),
        ("h = [1 2 1];\nh = h / sum(h);", "line 2.*expressions"),
        ("h = [1 - 2 1];", "expressions"),
        ("h =\n  1.0e-03 *\n\n  0.25  0.5\n", "line 2.*scales"),
        ("[1 2 3", "never closed"),
        ("[0,25 0,5]", "decimal"),
        ("[0,25, 0,5]", "decimal"),
        ("0,25,\n0,5,\n0,25", "decimal"),
        (",2,3", "value is missing"),
        ("ca. 1,2,3", "not a number"),
        ("0.25 first tap\n0.5\n0.25", "line 1"),
        ("b = 0.25\n0.5\n0.25", "line 1"),
        ("b = 0.25 0.5\n0.5 0.25", "line 1"),
        ("[1.1e-05 1.2e-05 1.3e-05 ...\n 1.3e-05 1.2e-05 1.1e-05]", "left out"),
        ("0,25, 0,5, 0,25", "decimal"),
        ("0,25,0,05", "inside a number"),
        ("1,024\n2,048\n512", "decimals or thousands"),
        ("1,5\n7,25\n3,5", "decimal ones"),
        ("1,5;1.234", "decimal commas too"),
        ("0101\n1100\n", "binary words"),
        ("1 2 3\n4 5 6\n7 8 9", "3 rows of 3"),
        ("0.2,0.4,0.2\n1,-0.3,0.1", "IIR"),
        ("b,a\n1,1\n2,5", "IIR"),
        ("b = [1 2 1];\na = [1 0.5];", "IIR"),
        ("b,1,2,1\na,1,0.5", "IIR|row 2"),
        ("1 2 1 1 0.5 0.2\n1 2 1 1 0.4 0.1", "SOS"),
        ("1 2 1 1 0.5 0.2\n" * 3, "SOS"),
        ("z,p,k\n1,0,1\n2,0,0", "zeros and poles"),
        ("x = [1 2]\ny = [3 4]", "several arrays"),
        ("fs,48000\ngain,2", "labels"),
        (f"1\n{2**63}", "line 2.*64 bits"),
        pytest.param("1\n" * (MAX_TAPS + 1), "limit is 8,192", id="too many"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_coefficients(saved(text))


@given(
    st.lists(st.integers(-(2**40), 2**40), min_size=1, max_size=60).filter(any),
    st.sampled_from([1, 2**20]),
    st.sampled_from(["\n", ",", ", ", ";", " ", "\t", ",\n", "str", "repr", "list", "savetxt"]),
)
def test_what_numpy_and_python_print_reads_back(saved, integers, divisor, style):
    taps = np.array(integers) / divisor if divisor > 1 else np.array(integers)
    with np.printoptions(precision=17, threshold=sys.maxsize):
        np.savetxt(file := io.StringIO(), taps, header="taps")
        printed = {"str": str(taps), "repr": repr(taps), "list": str(list(taps))}
    printed["savetxt"] = file.getvalue()
    text = printed.get(style) or style.join(map(str, taps.tolist()))
    try:
        assert read_coefficients(saved(text)).values == pytest.approx(taps.tolist(), rel=1e-10)
    except InputError as error:
        pytest.fail(f"{text!r}: {error}")


@pytest.mark.parametrize(
    "text",
    [
        "0 1 -2\n1 5 6",
        "0,1,-2,\n1,5,6,\n",
        "Kernel\n\nx;y;z\n0;1,0;-2\n1;5;6",
        "Kernel,,\n0,1,-2\n1,5,6",
        ",0,1,2\n0,0,1,-2\n1,1,5,6",
        ",x,y,z\ntop,0,1,-2\nbottom,1,5,6",
        "K = [0 1 -2; 1 5 6];",
        "K = [0 1 -2\n     1 5 6];",
        "[0 1; 1 5; -2 6]'",
        "[[ 0.  1. -2.]\n [ 1.  5.  6.]]",
        "[0, 1, -2],\n[1, 5, 6]",
        "0 1 -2;\n1 5 6;",
        "static const int k[2][3] = {{0, 1, -2}, {1, 5, 6}};",
    ],
)
def test_ways_of_writing_a_matrix(saved, text):
    assert read_matrix(saved(text)) == ((0, 1, -2), (1, 5, 6))


def test_a_padded_title_names_no_index(saved):
    assert read_matrix(saved("Kernel,\n7,1\n9,2")) == ((7, 1), (9, 2))


def test_a_matrix_of_two_columns_is_not_taken_for_decimals(saved):
    assert read_matrix(saved("0,1\n0,2")) == ((0, 1), (0, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n\n4 5\n6 7 8", "line 3: row 2 has 2 values, but row 1 has 3"),
        ("1,2\n3,4,5\n6,7,8", "line 1: row 1 has 2 values, but row 2 has 3"),
        ("[[1, 2],\n [3]]", "line 2: row 2 has 1 value,"),
        ("x,2,3\n4,5,6\n7,8,9", "line 1.*'x'"),
        ("x 2 3\n4 5 6\n7 8 9", "line 1.*'x'"),
        ("x,y,3\n4,5,6\n7,8,9", "line 1.*'x'"),
        ("1,x,y\n4,5,6\n7,8,9", "line 1.*'x'"),
        ("1,2,\n4,5,6\n7,8,9", "line 1.*missing"),
        (",2,3\n4,5,6\n7,8,9", "line 1.*missing"),
        ("1,,3\n4,,6", "line 1.*missing"),
        ("1 2\n3 4j", "line 2.*complex"),
        ("0 0\n0 0", "all values are zero"),
        ("1 " * 65, "limit is 64"),
        ("[[[1]]]", "two dimensions"),
    ],
)
def test_matrix_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(text))
