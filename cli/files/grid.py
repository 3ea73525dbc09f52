"""A rectangle of numbers from a file, and what its columns or rows stand for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .cells import check_finite
from .reading import KeysNeeded, Reading, listed
from .text import quote

MAX_ARRAYS = 1024

_INDEX = re.compile(r"|#|[nki]|no\.?|nr\.?|id|idx|index|row|unnamed: 0|\w+[ _](no\.?|number|index)")
_COUNTED = re.compile(r"taps?|samples?|frames?|count(er)?|cnt|seq(uence)?|addr(ess)?|points?")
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
    fraction_bits: int | None = None  # What the file declares for these integers.
    sample_rate: float | None = None
    conditional: bool = False  # It stands under an #if that the file does not decide.

    def place(self, row: int) -> str:
        """The start of a message about a row."""
        if self.lines is None:
            return f"{self.path}, row {row + 1}"
        return f"{self.path}, line {self.lines[row]}"

    def transposed(self) -> "Grid":
        return replace(self, values=self.values.T, names=self.labels, labels=self.names, lines=None)

    def title(self, column: int) -> str:
        return (
            f"column {quote(self.names[column]) if self.names and self.names[column] else column}"
        )

    def only(self, columns: list[int], reading: Reading) -> "Grid":
        reading.details += map(self.title, columns)
        reading.left_out += [self.title(k) for k in range(self.values.shape[1]) if k not in columns]
        names = tuple(self.names[k] for k in columns) if self.names else ()
        return replace(self, values=self.values[:, columns], names=names)

    def selected(self, reading: Reading) -> list[int]:
        """The columns that `select` names."""
        names = self.names or [""] * self.values.shape[1]
        return list(iter(lambda: reading.choose(names, "column", self.path), None))

    def without(self, column: int, reading: Reading) -> "Grid":
        reading.left_out.append(self.title(column))
        names = self.names[:column] + self.names[column + 1 :]
        return replace(self, values=np.delete(self.values, column, axis=1), names=names)

    def without_named_index(self, reading: Reading) -> "Grid":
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
                grid = grid.without(column, reading)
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


def column(values: np.ndarray, lines: Sequence[int], path: Path) -> Grid:
    return Grid(path, values.reshape(-1, 1), lines=np.array(lines))


def add_array(arrays: dict[str, Grid], name: str, grid: Grid) -> None:
    """A name that comes again, as under #if and #else, is told apart by its number."""
    check_count(len(arrays) + 1, MAX_ARRAYS, grid.path, "arrays")
    if (name := name.lower()) in arrays:
        arrays[name] = replace(arrays[name], conditional=True)
        name = f"{name} ({len(arrays)})"
    arrays[name] = grid


def check_count(count: int, most: int, path: Path, what: str = "values") -> None:
    if count > most:
        raise InputError(
            f"{path} holds more than the limit of {most:,} {what} for this kind of file. "
            "Check that it is the right file, or shorten it."
        )


def check_length(found: int, declared: str | None, where: str | Path) -> None:
    if declared is not None and found != int(declared):
        raise InputError(
            f"{where}: {declared} values are declared, but {found} follow. The file may be cut "
            "short or edited; export it again, or correct the length."
        )


def only_array(
    arrays: dict[str, Grid],
    path: Path,
    reading: Reading,
    preferred: Callable[[str], object] | None = None,
) -> Grid:
    """The array that `select` names, or the one that is no scalar and no buffer of zeros, or else
    the one with a `preferred` name. Its values are finite.
    """
    filled = [name for name, grid in arrays.items() if grid.values.size > 1]
    names = [name for name in filled if arrays[name].values.any()] or filled or list(arrays)
    # Of one array, `select` means a column or a set, unless it gives that array's name.
    wanted = str(reading.selection[0]).lower() if reading.selection else None
    if wanted is not None and (wanted in arrays or len(names) > 1):
        names = [list(arrays)[reading.choose(list(arrays), "array", path) or 0]]
    elif len(names) > 1 and preferred and not any(arrays[name].conditional for name in names):
        names = found if len(found := list(filter(preferred, names))) == 1 else names
    if len(names) > 1:
        raise KeysNeeded(
            f"{path} holds several arrays ({listed(names)}), and it is not clear which is meant. "
            "For the first,",
            select=names[0],
        )
    [name] = names
    reading.details += [f"array {quote(name)}"] * bool(name)
    reading.left_out += [quote(other) for other in arrays if other != name]
    where = f"{path}, variable {quote(name)}" if name else f"{path}"
    check_finite(arrays[name].values, lambda k: f"{where}, value {k + 1}")
    return arrays[name]
