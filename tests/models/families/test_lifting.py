import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import dct

from shiftbank.models.families.lifting import dct_factors, rotation_lifts, three_lifts


def product(p, u, q):
    return np.array([[1, q], [0, 1]]) @ [[1, 0], [u, 1]] @ [[1, p], [0, 1]]


@given(st.floats(-3, 3))
def test_three_lifts_make_a_rotation(angle):
    cos, sin = np.cos(angle), np.sin(angle)
    assert np.allclose(product(*rotation_lifts(angle)), [[cos, -sin], [sin, cos]])


def test_three_lifts_make_any_matrix_of_determinant_one():
    matrix = np.array([[2, 1 + 1j], [1 - 1j, 1.5]])
    assert np.allclose(product(*three_lifts(matrix)), matrix)


@pytest.mark.parametrize("kind", [2, 4])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 6, 8, 10, 16, 32])
def test_factors_make_the_dct(size, kind):
    factors, bins = dct_factors(range(size), kind)
    lanes = np.eye(size)
    for first, second, matrix in factors:
        lanes[[first, second]] = matrix @ lanes[[first, second]]
    assert np.allclose(lanes[bins], dct(np.eye(size), kind, axis=0, norm="ortho"))


def test_eight_points_take_thirteen_factors():
    assert len(dct_factors(range(8), 2)[0]) == 13
