"""A rectangle of numbers from a file, and what its columns or rows stand for."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .cells import check_finite
from .text import quote

_INDEX = re.compile(r"|#|[nki]|no\.?|nr\.?|id|idx|index|row|unnamed: 0|\w+[ _](no\.?|number|index)")
_COUNTED = re.compile(r"taps?|samples?|frames?")
_REAL = re.compile(r"i|re|(.*[ _])?real\b.*")
_IMAGINARY = re.compile(r"q|im|(.*[ _])?imag(inary)?\b.*")


@dataclass(frozen=True)
class Grid:
    """Rows of numbers, with what the file says about them. Names are in lower case."""

    path: Path
    values: np.ndarray
    names: tuple[str, ...] = ()  # One a column, or none.
    labels: tuple[str, ...] = ()  # One a row, or none.
    lines: np.ndarray | None = None  # Each row's line in a text file.
    commas_in_doubt: bool = False  # Two columns that would also read as one with decimal commas.

    def place(self, row: int) -> str:
        """The start of a message about a row."""
        if self.lines is None:
            return f"{self.path}, row {row + 1}"
        return f"{self.path}, line {self.lines[row]}"

    def transposed(self) -> "Grid":
        return Grid(self.path, self.values.T, self.labels, self.names)

    def without(self, column: int) -> "Grid":
        names = self.names[:column] + self.names[column + 1 :]
        return replace(self, values=np.delete(self.values, column, axis=1), names=names)

    def without_named_index(self) -> "Grid":
        """The grid less the columns that the header calls an index."""
        grid = self
        for column, name in reversed(list(enumerate(self.names))):
            if not (_INDEX.fullmatch(name) or _COUNTED.fullmatch(name)):
                continue
            values = self.values[:, column]
            if name == "i" and {"q", "j"} & set(self.names):
                continue
            if grid.values.shape[1] == 1:
                if name and _INDEX.fullmatch(name) and len(values) > 1 and counts(values, None):
                    raise InputError(
                        f"{self.path} has the index column '{name}' and no column of values. "
                        "Export the values too."
                    )
            elif counts(values, None):
                grid = grid.without(column)
            elif name in ("", "index") or (_INDEX.fullmatch(name) and len(self.names) == 2):
                row = int(np.argmax(values != values[0] + np.arange(len(values))))
                raise InputError(
                    f"{self.place(row)}: the index column does not go up by one here. "
                    "Put the rows in order and fill in any that are missing, or remove the column."
                )
        return grid

    def with_parts_joined(self) -> "Grid":
        """One complex column, if the header calls the two columns real and imaginary parts."""
        if len(self.names) == 2 and self.values.dtype.kind in "iuf":
            for real, imaginary in ((0, 1), (1, 0)):
                if _REAL.fullmatch(self.names[real]) and _IMAGINARY.fullmatch(
                    self.names[imaginary]
                ):
                    joined = self.values[:, [real]] + 1j * self.values[:, [imaginary]]
                    if self.values.dtype.kind == "f" or np.abs(self.values).max() <= 2**53:
                        return replace(self, values=joined, names=("complex",))
        return self


def counts(values: np.ndarray, starts: tuple[int, ...] | None = (0, 1)) -> bool:
    """Whether `values` go up by one from one of `starts` (None: from any whole number)."""
    first = int(values[0].real)
    if abs(first) > 2**53 or (starts is not None and first not in starts):
        return False
    return bool((values == first + np.arange(len(values))).all())


def only_array(
    arrays: dict[str, Grid], path: Path, preferred: Callable[[str], object] | None = None
) -> Grid:
    """The one array that is no scalar, or else the one with a `preferred` name; all finite."""
    names = [name for name, grid in arrays.items() if grid.values.size > 1] or list(arrays)
    chosen = names if len(names) == 1 else [name for name in names if preferred and preferred(name)]
    if len(chosen) != 1:
        raise InputError(
            f"{path} holds several arrays ({', '.join(map(quote, names[:8]))}), and it is not "
            "clear which is meant. Save that one alone."
        )
    where = f"{path}, variable {quote(chosen[0])}" if chosen[0] else f"{path}"
    check_finite(arrays[chosen[0]].values, lambda k: f"{where}, value {k + 1}")
    return arrays[chosen[0]]
