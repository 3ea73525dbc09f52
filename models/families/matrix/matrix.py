"""`kind = "matrix"`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from ...core.cascade import Cascade
from ...core.hardware import Hardware
from ...core.integers import exact
from ...core.keys import Key
from ...core.limits import MAX_MATRIX_SIDE, check_range
from ...core.model import Model
from ...core.stages import Matrix
from ...core.summary import Equation, Summary
from ...runtime.errors import InputError, KeywordError
from ...search.quantize import quantize
from ..family import Family, Parameters, keyword_function

Rows = Sequence[Sequence[float]] | np.ndarray


@dataclass(frozen=True)
class MatrixParameters(Parameters):
    """The product of an integer matrix with each block.

    >>> matrix([[1, 1], [1, -1]])([5, 3]).tolist()
    [8, 2]
    """

    matrix: Annotated[Rows | None, Key("A row of integers for each output.", file="matrix")] = None
    rows: Annotated[Rows | None, Key("Another name for it.", in_spec=False)] = field(
        default=None, kw_only=True
    )


def build(keys: MatrixParameters, hardware: Hardware) -> Model:
    rows = keys.rows if keys.matrix is None else keys.matrix
    if rows is None:
        raise KeywordError("The key 'matrix' is missing. Give a row of integers for each output.")
    check_range("The number of rows", len(rows), 1, MAX_MATRIX_SIDE)
    columns = len(rows[0])
    check_range("The number of columns", columns, 1, MAX_MATRIX_SIDE)
    for k, row in enumerate(rows):
        if len(row) != columns:
            raise InputError(
                f"Row {k + 1} of the matrix has {len(row)} entries, but row 1 has {columns}. "
                "Give every row the same length."
            )
    entries = exact(rows, "The entries of the matrix")
    quantize(entries.ravel().tolist(), None)
    return Model(
        cascade=Cascade(columns, (Matrix(tuple(map(tuple, entries.tolist()))),)),
        summary=Summary(
            "matrix",
            f"Constant matrix of {len(rows)} outputs by {columns} inputs",
            entries.tolist(),
            {"rank": int(np.linalg.matrix_rank(entries.astype(float)))},
            equation=Equation("matrix"),
        ),
        block=True,
    )


MATRIX = Family("matrix", MatrixParameters, build)
matrix = keyword_function("matrix", MatrixParameters, MATRIX.model)
