"""The transform matrices of the generalized polyphase (GP) structure.

From Wu's thesis on polyphase structures for Mth-band filters, section 3.3.
"""

from functools import cache

import numpy as np


@cache
def transform(order: int) -> np.ndarray:
    """An invertible matrix of 0 and ±1 whose rows are symmetric or antisymmetric.

    Each row is the impulse response of one branch's interpolator. A prime order has a seed
    matrix, and any other the Kronecker product of those of its factors.

    >>> transform(3).tolist()
    [[1, 1, 1], [1, 0, -1], [1, -1, 1]]
    """
    factor = next((f for f in range(2, order) if order % f == 0), None)
    if factor:
        matrix = np.kron(transform(factor), transform(order // factor))
    elif order <= 2:
        matrix = np.array([[1, 1], [1, -1]])[:order, :order]
    else:
        # A butterfly, then a transform of its sums and one of its differences, interleaved.
        half = order // 2
        sums, differences = transform(half + 1), transform(half)
        matrix = np.zeros((order, order), int)
        matrix[0::2] = np.hstack((sums, sums[:, -2::-1]))
        matrix[1::2, :half], matrix[1::2, half + 1 :] = differences, -differences[:, ::-1]
    matrix.setflags(write=False)
    return matrix


@cache
def inverse_transform(order: int) -> tuple[np.ndarray, int]:
    """Integers `inverse` and `shift` with `transform(order) @ inverse == 2**shift * I`.

    Taps `h` that lie side by side give the constituent filters' taps `h @ inverse / 2**shift`.
    """
    real = np.linalg.inv(transform(order))
    shift = next(s for s in range(order + 1) if np.allclose(real * 2**s, np.rint(real * 2**s)))
    inverse = np.rint(real * 2**shift).astype(int)
    inverse.setflags(write=False)
    return inverse, shift
