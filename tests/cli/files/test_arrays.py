import numpy as np
import pytest
from scipy.io import savemat

from shiftbank.cli.files.coefficients import read_coefficients, read_matrix
from shiftbank.models.runtime.errors import InputError


@pytest.mark.parametrize("dtype", ["i1", ">i4", "f2", "f4", ">f8", "c8"])
@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 1), (1, 1, 3)])
def test_whole_numbers_of_any_type_and_shape_are_integers(tmp_path, dtype, shape):
    np.save(tmp_path / "h.npy", np.array([3, -2, 5], dtype).reshape(shape))
    assert repr(read_coefficients(tmp_path / "h.npy").values) == "(3, -2, 5)"


def test_fortran_order(tmp_path):
    np.save(tmp_path / "m.npy", np.asfortranarray([[1, 2, 3], [4, 5, 6.5]]))
    assert read_matrix(tmp_path / "m.npy") == ((1, 2, 3), (4, 5, 6.5))


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize(
    "variables",
    [
        {"anything": [0.5, 2j], "Fs": 8000.0, "note": "text"},
        {"Num": [0.5, 2j], "w": [1.0, 2, 3]},
        {"b": [0.5, 2j], "a": 1.0},
        {"ba": [[0.5, 2j], [1, 0]]},
    ],
)
def test_the_taps_are_found_among_variables(tmp_path, options, variables):
    savemat(tmp_path / "h.mat", variables, **options)
    assert read_coefficients(tmp_path / "h.mat").values == (0.5, 2j)


def test_npz_and_text_under_a_mat_name(tmp_path, saved):
    np.savez_compressed(tmp_path / "h.npz", ba=[[0.5, 2, 3], [1, 0, 0]])
    assert read_coefficients(tmp_path / "h.npz").values == (0.5, 2, 3)
    octave = saved("# name: h\n# type: matrix\n# rows: 1\n# columns: 2\n 0.5 2\n", "h.mat")
    assert read_coefficients(octave).values == (0.5, 2)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"b": [1, 2], "a": [1, 0.5]}, "IIR"),
        ({"SOS": [[1, 2, 1, 1, 0.5, 0.2]], "G": 1}, "IIR"),
        ({"x": [1, 2], "y": [3, 4]}, "'x', 'y'"),
        ({"Hd": {"Numerator": [1, 2]}}, "Hd.Numerator"),
        ({"h": [1, np.nan]}, "value 2.*NaN"),
    ],
)
def test_mat_refusals(tmp_path, variables, message):
    savemat(tmp_path / "h.mat", variables)
    with pytest.raises(InputError, match=message):
        read_coefficients(tmp_path / "h.mat")


def test_a_nan_in_another_variable_does_no_harm(tmp_path):
    savemat(tmp_path / "h.mat", {"h": [1, 2], "response_db": [0, -np.inf]})
    assert read_coefficients(tmp_path / "h.mat").values == (1, 2)


def test_version_7_3_gets_its_cure(saved):
    with pytest.raises(InputError, match="'-v7'"):
        read_coefficients(saved(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", "h.mat"))


def test_a_type_code_that_would_crash_scipy(tmp_path, saved):
    savemat(tmp_path / "h.mat", {"h": [0.5, 2]})
    data = bytearray((tmp_path / "h.mat").read_bytes())
    assert data[-24] == 9
    data[-24] = 8
    with pytest.raises(InputError, match="damaged"):
        read_coefficients(saved(bytes(data), "h.mat"))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([1, None]), "never loaded"),
        (np.array(["1"]), "no numbers"),
        (np.ones((2, 2, 2)), "two dimensions"),
        (np.zeros(0), "no array of numbers"),
    ],
)
def test_npy_refusals(tmp_path, array, message):
    np.save(tmp_path / "h.npy", array)
    with pytest.raises(InputError, match=message):
        read_coefficients(tmp_path / "h.npy")


def test_npy_cut_short(tmp_path, saved):
    np.save(tmp_path / "h.npy", np.ones(9))
    with pytest.raises(InputError, match="cut short"):
        read_coefficients(saved((tmp_path / "h.npy").read_bytes()[:-8], "h.npy"))
