import numpy as np
import pytest

from shiftbank.models.families.fir.seed_matrices import inverse_transform, transform


def test_matrices_are_the_thesis_ones():
    """Equations 3.10 and 3.13."""
    assert transform(5).tolist() == [
        [1, 1, 1, 1, 1],
        [1, 1, 0, -1, -1],
        [1, 0, -1, 0, 1],
        [1, -1, 0, 1, -1],
        [1, -1, 1, -1, 1],
    ]
    inverse, shift = inverse_transform(5)
    assert (inverse[:2].tolist(), shift) == ([[1, 2, 2, 2, 1], [2, 2, 0, -2, -2]], 3)
    assert transform(6)[4].tolist() == [1, 0, -1, -1, 0, 1]
    assert inverse_transform(6)[0][5].tolist() == [1, -2, 1, -1, 2, -1]


@pytest.mark.parametrize("order", range(1, 65))
def test_every_order_is_simple_symmetric_and_invertible_by_shifts(order):
    matrix, (inverse, shift) = transform(order), inverse_transform(order)
    assert set(matrix.ravel()) <= {-1, 0, 1}
    assert np.array_equal(matrix @ inverse, 2**shift * np.eye(order))
    for vector in (*matrix, *inverse.T):
        assert np.array_equal(vector, vector[::-1]) or np.array_equal(vector, -vector[::-1])
