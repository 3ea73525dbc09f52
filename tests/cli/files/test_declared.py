"""Files that declare their format, and the keys for those that cannot."""

# ruff: noqa: E501
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from shiftbank.cli.files.coefficients import read_coefficients, read_matrix
from shiftbank.cli.files.reading import FileKeys, Reading
from shiftbank.models.runtime.errors import InputError

REW = "* Impulse Response data saved by REW\n0.75 // Peak value\n1 // Peak index\n{} // Response length\n2.0E-5 // Sample interval (seconds)\n0.0 // Start time (seconds)\n{} Data start\n"
FTR = "# profile\nTX 3 GAIN -6 INT 4\nRX 3 GAIN 0 DEC 1\nRTX 8 4 2 2 1 1\nBWRX 900000\n"
MIF = "-- a ROM\nWIDTH=10;\nDEPTH={};\nADDRESS_RADIX=UNS;\nDATA_RADIX={};\nCONTENT BEGIN\n{}END;\n"
OCTAVE = (
    "# Created by Octave\n# name: {}\n# type: {}\n{}\n\n\n# name: rate\n# type: scalar\n44100\n"
)
VHDL = "type rom_t is array ({}) of {};\nconstant ROM : rom_t := ({}); -- (1, 2)\n"
PAIR = "const short lo[] = {3, 8, 3};\nconst short hi[] = {-3, 8, -3};"
SETS = "radix=10;\ncoefdata=2,9,2,\n-4,11,-4;"


def read(path, **keys):
    reading = Reading(FileKeys.of({"file": path.name, **keys}))
    return read_coefficients(path, reading), reading.summary(path)


@pytest.mark.parametrize(
    ("text", "keys", "values", "said"),
    [
        ("typedef struct { float im, re; } z_t;\nz_t h[2] = {{1, .5}, {-2, 3}};", {}, (0.5 + 1j, 3 - 2j), "2 complex taps"),
        ("cint16_complex h[] = {{1, 5}, {-2, 3}};", {}, (1 + 5j, -2 + 3j), "2 complex"),
        ("int h[][2] = {{4, 5}, {-2, 3}, {7, 1}};", {"select": [0, 1]}, (4 + 5j, -2 + 3j, 7 + 1j), "3 complex"),
        ("int h[2][3] = {{4, 5, 6}, {-2, 3, 9}};", {"select": 1}, (-2, 3, 9), "row 1 of 2"),
        ("int16_t h[] = {65533, 50, 65533};", {}, (-3, 50, -3), "3 integer taps"),
        ("uint16_t h[] = {0xFFFD, 0x50, 0xFFFD};", {}, (65533, 80, 65533), "stands for -3"),
        ("uint16_t h[] = {0xFFFD, 0x50, 0xFFFD};", {"bits": 16}, (-3, 80, -3), "at 16 bits"),
        ("_Q15 h[] = {0xff00, 0x2000};", {"bits": 16}, (-256, 8192), "at 16 bits"),
        ("#if 0\nint h[] = {1, 9};\n#else\nint lp[] = {2, 7};\n#endif", {}, (2, 7), "'h' (disabled)"),
        ("#if 1\nint lp[] = {2, 7};\n#else\nint h[] = {1, 9};\n#endif", {}, (2, 7), "'h' (disabled)"),
        ("#ifndef H\n#define H\nint h[] = {2, 7};\nint x[] = {5, 6};\n#endif", {}, (2, 7), "left out: 'x'"),
        ("#ifdef A\nint h[] = {1, 9};\n#else\nint h[] = {2, 7};\n#endif", {"select": 1}, (2, 7), "left out: 'h'"),
        ("float section[] = {0.2, 0.4, 0.2, 0.9, -0.3};", {}, (0.2, 0.4, 0.2, 0.9, -0.3), "array 'section', 5 real taps"),
        (PAIR, {"select": "HI"}, (-3, 8, -3), "array 'hi'"),
        (PAIR, {"select": 0}, (3, 8, 3), "left out: 'hi'"),
        ("q15_t h[] = {10, 20, 70};", {"reverse": True}, (70, 20, 10), "reversed"),
        (SETS, {"sets": 2, "select": 1}, (-4, 11, -4), "set 1 of 2"),
        ("Radix = 10;\nCoefData = -5,61,-5", {}, (-5, 61, -5), "no closing semicolon"),
        ("0009\n0031\n0009", {"radix": 16}, (9, 49, 9), "radix 16"),
        ("0009\n0031\n0009", {"radix": 10}, (9, 31, 9), "3 integer"),
        ("FC\n21\n70", {"radix": 16, "bits": 8}, (-4, 33, 112), "at 8 bits"),
        ("// rom\n@0 ffd 0_4a\n@2 ffd", {"radix": 16, "bits": 12}, (-3, 74, -3), "at 12 bits"),
        ("111101\n010010\n", {"radix": 2, "bits": 6}, (-3, 18), "radix 2"),
        (MIF.format(4, "HEX", "[0..3] : 3FD;\n1 : 05A 0FF; % two %\n"), {}, (-3, 90, 255, -3), "at 10 bits"),
        (MIF.format(8, "DEC", "1 : 90;\n0 : -3;\n"), {}, (-3, 90), "6 unset addresses"),
        (FTR + "-9,-2\n77,31\n", {"select": "TX"}, (-9, 77), "interpolate = 4"),
        (FTR + "-9,-2\n77,31\n", {"select": "rx"}, (-2, 31), "RX gain of 0 dB"),
        (FTR + "-9\n77\n", {}, (-9, 77), "AD9361"),
        (REW.format(2, "*") + "0.125\n0.75\n", {}, (0.125, 0.75), "5 header values"),
        (REW.format(2, "#") + "0.125\n0.75\n", {}, (0.125, 0.75), "5 header values"),
        (OCTAVE.format("lp", "matrix", "# rows: 2\n# columns: 1\n 0.125\n 0.75"), {}, (0.125, 0.75), "left out: 'rate'"),
        (OCTAVE.format("lp", "int16 matrix", "# ndims: 2\n 1 3\n 4\n 9\n 4"), {}, (4, 9, 4), "Octave"),
        (OCTAVE.format("lp", "complex matrix", "# rows: 1\n# columns: 2\n (1,-2) (0.5,3)"), {}, (1 - 2j, 0.5 + 3j), "complex"),
        ("% Interpolation Factor : 3\nNumerator:\n0.5\n0.25", {}, (0.5, 0.25), "interpolates by 3"),
        (VHDL.format("0 to 2", "integer", "-3, 50, 8"), {}, (-3, 50, 8), "VHDL, array 'rom'"),
        (VHDL.format("2 downto 0", "integer", "-3, 50, 8"), {}, (8, 50, -3), "VHDL"),
        (VHDL.format("0 to 1", "signed(7 downto 0)", 'x"FD", "00000101"'), {}, (-3, 5), "VHDL"),
        (VHDL.format("0 to 1", "word", "1 => to_signed(-3, 8), 0 => to_signed(6, 8)"), {}, (6, -3), "VHDL"),
    ],
)  # fmt: skip
def test_what_is_read_and_said(saved, text, keys, values, said):
    taps, summary = read(saved(text), **keys)
    assert taps.values == values and said in summary


def test_the_scale_belongs_to_the_array_of_taps(saved):
    taps, _ = read(saved("q31_t state[9] = {0};\nconst q15_t lp[] = {700, 9000};"))
    assert (taps.values, taps.fraction_bits) == ((700, 9000), 15)


def test_an_impulse_response_in_a_wav_file(tmp_path):
    wavfile.write(path := tmp_path / "ir.wav", 8000, np.array([[4096, 0], [-24576, 1024]], "i2"))
    assert read(path, select=0)[0].values == (0.125, -0.75)
    with pytest.raises(InputError, match='select = "channel_1"'):
        read(path)


def test_a_matrix_of_words(saved):
    reading = Reading(FileKeys.of({"file": "", "radix": 16, "bits": 8}))
    assert read_matrix(saved("ff 02\n10 fe"), reading) == ((-1, 2), (16, -2))


@pytest.mark.parametrize(
    ("name", "text", "keys", "values"),
    [
        ("a.mem", "12\n40\n12", {}, (18, 64, 18)),
        ("a.txt", "0009\n0031\n0009", {}, (9, 49, 9)),
        ("a.txt", "taps\nFC\n21\n70", {}, (-4, 33, 112)),
        ("a.txt", "fc\n21\n7\n21", {}, (-4, 33, 7, 33)),
        ("a.txt", "FC 21 70", {}, (-4, 33, 112)),
        ("a.txt", "3fffd\n001e2\n3fffd", {}, (-3, 482, -3)),
        ("a.txt", "0xfffd,\n0x004a,\n", {}, (-3, 74)),
        ("a.txt", "11111101\n11110000\n", {}, (-3, -16)),
        ("a.h", "_Q15 h[] = {0xff00, 0x2000};", {}, (-256, 8192)),
        ("a.h", PAIR, {}, (3, 8, 3)),
        ("a.h", "#ifdef A\nint x[] = {1, 9};\n#else\nint h[] = {2, 7};\n#endif", {}, (1, 9)),
        ("a.h", "float h[] = {.5, .25};\nfloat loop[] = {1, -.5};", {}, (0.5, 0.25)),
        ("a.csv", "low,high\n3,-3\n8,9\n3,-3", {}, (3, 8, 3)),
        ("a.coe", SETS, {"sets": 2}, (2, 9, 2)),
        ("a.coe", "radix=10;coefficient_width=8;coefdata=253,80;", {}, (-3, 80)),
        ("a.mif", MIF.format(2, "UNS", "0 : 1021;\n1 : 90;\n"), {}, (-3, 90)),
        ("a.ftr", FTR + "-9,-2\n77,31\n", {}, (-2, 31)),
    ],
)
def test_a_refusal_shows_a_line_that_works(saved, name, text, keys, values):
    with pytest.raises(InputError) as refusal:
        read(path := saved(text, name), **keys)
    line = tomllib.loads(str(refusal.value).rpartition("write: ")[2])["coefficients"]
    assert line.pop("file") == name and read(path, **line)[0].values == values


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("always @* case (n)\n0: c = 5;\n1: c = -2;\nendcase", {}, "Verilog.*Export"),
        ("short h[] = {Q15(0.3), (short)(0.7 * 32768)};", {}, "C expression.*Export"),
        ("#if X\nint h[] = {\n#else\nshort h[] = {\n#endif\n3, 4};", {}, "preprocessor.*Export"),
        ("0.0+0-\n0.+00+\n", {}, "signed digits.*export"),
        ("#if 0\nint h[] = {1, 2};\n#endif", {}, "outside '#if 0'"),
        ("int8_t h[] = {1, 300};", {}, "does not fit a word of 8"),
        ("int h[][2] = {{1, 2, 3}, {4}};", {}, "rows differ"),
        ("float coef_b[] = {.5, .25};\nfloat coef_a[] = {.9, -.2};", {}, "denominator"),
        ("# b\n0.5\n0.25\n\n# g\n1\n0.5\n", {}, "line 5.*another variable"),
        ("0.5\n0.25\n# a\n1\n0.5\n", {}, "line 3.*another variable"),
        ("7 // peak\n2 // count\n# data\n0.5\n0.25\n", {}, "line 3.*end a header"),
        (REW.format(3, "*") + "0.125\n0.75\n", {}, "3 values are declared"),
        (MIF.format(4, "HEX", "0 : 1;\n2 : 1;\n"), {}, "no word at address 1"),
        (MIF.format(2, "HEX", "0 : 1;\n2 : 1;\n"), {}, "line 8.*not one of 2"),
        (MIF.format(2, "HEX", "0 : 1;\n")[:-5], {}, "cut short"),
        (MIF.format(999999999, "HEX", "[0..999999998] : 1;\n"), {}, "limit of 131,072"),
        (VHDL.format("0 to 3", "integer", "1, 2, 3"), {}, "4 values are declared"),
        (VHDL.format("0 to 3", "integer", "1, others => 0"), {}, "not a list of literals"),
        ("01\n@4 02", {"radix": 16}, "line 2.*gap"),
        (SETS, {"radix": 16}, "declares radix 10"),
        ("int h[] = {10, 20};", {"radix": 16}, "radix of its own"),
        (SETS, {"sets": 4, "select": 0}, "4 equal sets"),
        (SETS, {"select": 1}, "no '1' to select"),
        (PAIR, {"select": "mid"}, "one of 'lo', 'hi'"),
        ("0.5 0.25", {"bits": 8}, "leave out bits"),
    ],
)
def test_refusals(saved, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(saved(text), **keys)


def layouts(taps, other, bits):
    """Each layout as its text, and the keys with which it must give `taps`."""

    def joined(values, glue=", "):
        return glue.join(map(str, values))

    def words(values, form):
        digits = bits if form == "b" else -(-bits // 4)
        return [f"{value % 2**bits:0{digits}{form}}" for value in values]

    n, hexadecimal, down = len(taps), {"radix": 16, "bits": bits}, joined(taps, "\n")
    beside = np.resize(other, n).tolist()
    pairs = [f"{a},{b}" for a, b in zip(beside, taps, strict=True)]
    rom = "".join(f"{k} : {word};\n" for k, word in enumerate(words(taps, "X")))
    variable = "# name: {}\n# type: matrix\n# rows: {}\n# columns: 1\n{}\n\n\n".format
    c, decoy = f"const int lp[{n}] = {{{joined(taps)}}};\n", f"int h[] = {{{joined(other)}}};\n"
    return {
        "hex.mem": (joined(words(taps, "x"), "\n"), hexadecimal),
        "titled.hex": ("// 3 of 8\n@0\n" + joined(words(taps, "X"), " "), hexadecimal),
        "binary.mem": (joined(words(taps, "b"), "\n"), {"radix": 2, "bits": bits}),
        "a.coe": (f"; 1, 2\nradix=16;coefficient_width={bits};\ncoefdata={joined(words(taps, 'x'))}", {}),
        "a.mif": (MIF.format(n, "HEX", rom).replace("WIDTH=10", f"WIDTH={bits}"), {}),
        "disabled.h": (f"#if 0\n{decoy}#else\n{c}#endif\nint state[9] = {{0}};", {}),
        "commented.h": (f"/* {decoy} */\n// {decoy}#define N 7\n{c}", {}),
        "either.h": (f"#ifdef FAST\n{decoy}#else\n{c}#endif\n", {"select": "lp"}),
        "two.h": (decoy.replace("h[]", "hp[]") + c, {"select": 1}),
        "rows.h": (f"int lp[2][{n}] = {{{{{joined(beside)}}}, {{{joined(taps)}}}}};", {"select": 1}),
        "a.vhd": (f"constant N : integer := 7;\n-- {decoy}" + VHDL.format(f"0 to {n - 1}", "integer", joined(taps)), {}),
        "a.ftr": (FTR + joined(pairs, "\n"), {"select": "rx"}),
        "a.fcf": (f"% Filter Length : {n}\n% Decimation Factor : 2\nNumerator:\n{down}", {}),
        "rew.txt": (REW.format(n, "*") + down, {}),
        "a.mat": (variable("x", len(other), joined(other, "\n")) + variable("y", n, down), {"select": "y"}),
        "columns.csv": ("left,right\n" + joined(pairs, "\n"), {"select": "right"}),
        "radio.csv": (f"restype,fir\nfs,{other[0]}\nntaps,{n}\ntaps,{joined(taps, ',')}", {}),
    }  # fmt: skip


@settings(max_examples=30)
@given(data=st.data(), bits=st.integers(8, 20))
def test_random_taps_come_back_or_are_refused(saved, data, bits):
    word = st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) | st.integers(0, 9)
    taps, other = (data.draw(st.lists(word, min_size=3, max_size=9).filter(any)) for _ in "ab")
    for name, (text, keys) in layouts(taps, other, bits).items():
        path = saved(text, name)
        assert read(path, **keys)[0].values == tuple(taps), text
        try:
            unaided = read(path)[0].values
        except InputError:
            assert keys
        else:
            assert unaided == tuple(taps), text
