"""Any bytes give a sound result or an InputError that names the file, and nothing else."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from shiftbank.cli.files.coefficients import read_coefficients, read_matrix
from shiftbank.cli.files.images import Picture, read_image, write_image
from shiftbank.cli.files.reading import FileKeys, Reading
from shiftbank.cli.files.signals import Recording, read_signal, write_signal
from shiftbank.cli.files.toml import read_toml
from shiftbank.models.runtime.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

PIECES = [
    *" \n\n\t,,;;.-+0011925eij[]{}()\"'#%=:|\\/*ab\u2212\u00a0\u201c\u0663\u00b2\x85\u2028",
    *("0.5", "0,5", "1e308", "1e999", "nan", "...", "9" * 25, "0x", "ff", "n", "t", "real", "imag"),
    *("radix=16;", "coefdata=", "Numerator:", "s8,7", "taps,", "h[2]", "array(", '"""', "/*"),
]
TEXTS = [
    "Title\n\nn;h\n0;0,25\n1;-0,5\n2;1\n",
    "time [s],real,imag\n0,1,2\n1,3,4\n2,5,6\n",
    "b,1,2,3\na,1,0,0\n",
    "1 2\n3 4\n5 6\n7 8\n",
    "fs = 8;\nb = [1 2; 3 4]';\na = np.array([[1], [0]])\n",
    "; c\nRadix = 16;\nCoefficient_Width = 8;\nCoefData = ff,\n01;\n",
    "% Coefficient Format: Hexadecimal\n% Numerator : s8,7\nNumerator:\nff\n01\n",
    "% Filter Length : 2\n% Numerator : s8,7\nNumerator:\n0.5\n-0.25\n",
    "#define N 2\nconst int16_t h[N][1] = {{0xffff},\n{2}};\n",
    "restype,fir\nntaps,2\ntaps,(1+2j),3\n",
    "WIDTH=8;DEPTH=4;DATA_RADIX=HEX;\nCONTENT BEGIN\n[0..1] : ff;\n2 : 1 2;\nEND;\n",
    "TX 3 GAIN 0 INT 2\nRX 3 GAIN -6 DEC 2\nBWTX 9\n1,1\n2,2\n",
    "# name: b\n# type: int8 matrix\n# ndims: 2\n 1 2\n 3\n 4\n# name: fs\n# type: scalar\n8\n",
    "* REW\n2 // Response length\n1E-3 // Sample interval\n* Data start\n0.5\n1\n",
    "Sample in Buffer,TRIGGER,a[7:0]\nRadix - UNSIGNED,UNSIGNED,HEX\n0,1,ff\n1,0,02\n",
    "X,CH1,Start,Increment,\nSequence,Volt,0,1e-3\n0,0.5,\n1,0.25,\n",
    "1651 9 0 0 2 2\n5\n-6\n",
    'type t is array (1 downto 0) of w;\nconstant c : t := (0 => x"ff", 1 => to_signed(2, 8));\n',
    "struct z {int re, im;};\n#if 0\n#else\nstruct z h[2] = {{1, 2}, {3, 4}};\n#endif\n",
    "// words\n@0 ff 01\n0x7f, 80\n",
    'name = "a\\b.c" # c\n[design]\nx = [.5, [1 2]]\ny = {z = True}\n',
]


def check(reader, path, **keys):
    try:
        result = reader(path, Reading(FileKeys.of({"file": "", **keys}))) if keys else reader(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        str(error).encode()
        return
    if reader is read_coefficients:
        assert any(result.values) and np.isfinite(np.array(result.values, complex)).all()
    elif reader is read_matrix:
        assert len(set(map(len, result))) == 1
    elif reader is read_signal:
        assert result.samples.ndim == 2 and result.samples.size
    elif reader is read_image:
        assert result.pixels.shape[2] in (1, 3) and result.pixels.max() < 2**result.bits


def edited(original, pieces):
    """`original` with a few stretches replaced."""

    def apply(edits):
        content = original
        for start, length, piece in edits:
            content = content[:start] + piece + content[start + length :]
        return content

    edit = st.tuples(st.integers(0, len(original)), st.sampled_from([0, 1, 1, 1, 4, 999]), pieces)
    return st.lists(edit, min_size=1, max_size=4).map(apply)


@settings(max_examples=1500)
@given(
    st.binary(max_size=40)
    | st.lists(st.sampled_from(PIECES), max_size=25).map("".join)
    | st.one_of([edited(text, st.sampled_from(PIECES)) for text in TEXTS])
)
def test_text(saved, content):
    path = saved(content)
    for reader in (read_coefficients, read_matrix, read_signal, read_toml):
        check(reader, path)


@settings(max_examples=200)
@given(
    st.one_of([edited(text, st.sampled_from(PIECES)) for text in TEXTS]),
    st.fixed_dictionaries(
        {},
        optional={
            "radix": st.sampled_from([2, 10, 16]),
            "bits": st.sampled_from([1, 8, 64]),
            "select": st.sampled_from([0, 1, -1, "b", "rx", [0, 1], [1, 1, 0], []]),
            "sets": st.integers(1, 2),
            "reverse": st.booleans(),
        },
    ),
)
def test_text_with_keys(saved, content, keys):
    for reader in (read_coefficients, read_matrix, read_signal):
        check(reader, saved(content), **keys)


SIGMF = (
    '{"global": {"core:datatype": "cf32_le", "core:sample_rate": 8, "core:num_channels": 2, '
    '"core:trailing_bytes": 0}, "captures": [{"core:header_bytes": 4, "core:frequency": 1}]}'
)


@settings(max_examples=150)
@given(edited(SIGMF, st.sampled_from(PIECES)) | st.just(SIGMF), st.binary(max_size=60))
def test_sigmf(saved, metadata, samples):
    saved(samples, "x.sigmf-data")
    check(read_signal, saved(metadata, "x.sigmf-meta"))


@pytest.mark.parametrize("name", ["x.wav", "x.npy", "x.npz", "x.mat", "zipped.mat", "old.mat"])
@settings(max_examples=150)
@given(data=st.data())
def test_arrays_and_audio(saved, name, data):
    samples, file = np.arange(12).reshape(4, 3), io.BytesIO()
    if name.endswith(".mat"):
        version = "4" if name == "old.mat" else "5"
        variables = {"b": samples * 1j, "fs": 8.0}
        savemat(file, variables, format=version, do_compression=name == "zipped.mat")
    elif name == "x.npz":
        np.savez(file, b=samples)
    else:
        write_signal(path := saved(b"", name), Recording(samples, 20, 8000))
        file.write(path.read_bytes())
    path = saved(data.draw(edited(file.getvalue(), st.binary(min_size=1, max_size=1))), name)
    check(read_signal, path)
    check(read_coefficients, path)


@pytest.mark.parametrize(
    ("name", "bits"),
    [("x.png", 8), ("x.png", 16), ("x.tif", 8), ("x.tif", 16), ("x.bmp", 8), ("x.ppm", 16)],
)
@settings(max_examples=100)
@given(data=st.data())
def test_pictures(saved, name, bits, data):
    write_image(path := saved(b"", name), Picture(np.arange(36).reshape(3, 4, 3), bits))
    content = data.draw(edited(path.read_bytes(), st.binary(min_size=1, max_size=1)))
    check(read_image, saved(content, name))
