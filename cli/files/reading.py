"""What the user says about a file, and the record of how it was read."""

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from ...models.core.keys import Key, Keys
from ...models.core.limits import MAX_COEFFICIENT_BITS, MAX_OUTPUT_BITS, MAX_TAPS
from ...models.runtime.errors import InputError
from .text import quote


@dataclass(frozen=True, kw_only=True)
class FileKeys(Keys):
    """The table that a spec may give in the place of a path."""

    file: Annotated[str, Key('Name it, as in { file = "taps.mem", radix = 16, bits = 12 }.')]
    radix: Annotated[int | None, Key("That of bare words.")] = None
    bits: Annotated[int | None, Key("Of two's complement words.", 1, MAX_COEFFICIENT_BITS)] = None
    select: Annotated[
        int | str | list[int | str] | None, Key("An array, a column or a set, by name or from 0.")
    ] = None
    sets: Annotated[int | None, Key("Equal parts, one after another.", 1, MAX_TAPS)] = None
    fraction_bits: Annotated[
        int | None, Key("The scale of integers.", -MAX_OUTPUT_BITS, MAX_OUTPUT_BITS)
    ] = None
    reverse: Annotated[bool, Key("The last value comes first.")] = False
    format: Annotated[str | None, Key("That of raw samples, such as cs16.")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.radix not in (None, 2, 8, 10, 16):
            raise InputError(f"radix cannot be {self.radix}. Give 2, 8, 10 or 16.")


class KeysNeeded(InputError):
    """A file cannot say how it is meant. `keys` would; the message ends where they follow."""

    def __init__(self, message: str, **keys: Any) -> None:
        super().__init__(message)
        self.keys = keys


@dataclass
class Reading:
    """One file as it is read, for the spec's key `name`, or for `run` if that is None.

    The readers fill in the rest, from which `summary` is made.
    """

    keys: FileKeys = field(default_factory=lambda: FileKeys(file=""))
    name: str | None = "coefficients"
    format: str = "text"
    details: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        select = self.keys.select
        self.selection = (
            list(select) if isinstance(select, list) else [] if select is None else [select]
        )
        self._used: list[int | str] = []

    def line(self, path: Path, **keys: Any) -> str:
        """What the user writes to give these keys as well."""
        keys = {"file": self.keys.file or path.name} | self.keys.given | keys
        if "select" in keys and keys["select"] != self.keys.select and self._used:
            keys["select"] = [*self._used, keys["select"]]
        if self.name:
            pairs = (f"{key} = {json.dumps(x, ensure_ascii=False)}" for key, x in keys.items())
            return f"{self.name} = {{ {', '.join(pairs)} }}"
        lists = {key: x if isinstance(x, list) else [x] for key, x in keys.items() if key != "file"}
        return " ".join(f"--{key} {shlex.quote(str(x))}" for key in lists for x in lists[key])

    @contextmanager
    def advising(self, path: Path) -> Iterator[None]:
        """Completes the refusals that keys would cure, and refuses keys that did nothing."""
        try:
            yield
        except KeysNeeded as error:
            verb = "write" if self.name else "add"
            raise InputError(f"{error} {verb}: {self.line(path, **error.keys)}") from None
        if self.keys.radix not in (None, 10) and "radix" not in str([self.format, *self.details]):
            raise InputError(f"{path} is {self.format}, with a radix of its own. Leave that out.")
        if self.selection:
            raise InputError(
                f"{path} has no {quote(str(self.selection[0]))} to select among its values. "
                "Leave that out."
            )

    def choose(self, names: Sequence[str], what: str, path: Path) -> int | None:
        """The place among `names` of the next item of `select`, if there is one."""
        if not self.selection:
            return None
        self._used.append(wanted := self.selection.pop(0))
        word = str(wanted).lower()
        # A probe such as top/adc[11:0] is known by its last name too.
        short = [re.sub(r".*/|\[\d+:\d+\]$", "", name) for name in names]
        for known in (list(names), short) if isinstance(wanted, str) else ():
            if known.count(word) == 1:
                return known.index(word)
        if re.fullmatch(r"[0-9]{1,9}", word) and int(word) < len(names):
            return int(word)
        raise InputError(
            f"{path} has no {what} {quote(str(wanted))}. Select "
            f"{f'one of {listed(names)}, or ' * any(names)}a number from 0 to {len(names) - 1}."
        )

    def summary(self, path: Path) -> str:
        left_out = f"; left out: {', '.join(self.left_out[:8])}" * bool(self.left_out)
        left_out += f" and {len(self.left_out) - 8} more" * (len(self.left_out) > 8)
        what = ", ".join([self.format, *self.details])
        return " ".join([f"Read {path.name}: {what}{left_out}.", *self.warnings])


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quote, names[:8])) + ", ..." * (len(names) > 8)
