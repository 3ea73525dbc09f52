"""From a spec, or a saved `design.json`, to a `Design`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from ..models.core.design import Design
from ..models.core.hardware import Hardware, OutputKeys
from ..models.core.keys import Keys, checked_value
from ..models.core.model import Model
from ..models.core.names import check_name, legal_name
from ..models.families.chain.chain import Item, Recipe
from ..models.families.family import Family
from ..models.families.registry import family_of
from ..models.runtime.errors import InputError, located, suggest
from .files.coefficients import read_coefficients, read_matrix
from .files.raw import files_of
from .files.reading import FileKeys, Reading
from .files.signals import read_signal
from .files.text import read_text
from .files.toml import read_toml

_COEFFICIENT_SUFFIXES = (
    ".coe",
    ".fcf",
    ".h",
    ".csv",
    ".npy",
    ".npz",
    ".mat",
    ".mem",
    ".mif",
    ".ftr",
)
_MOST_NESTING = 16

Trail = tuple[str, ...]
"""The way to a file: the paths, as written, of the specs that lead to it, and then its own."""


def _number(value: Any) -> Any:
    """TOML has no complex numbers, so one is written as a pair or as text."""
    if isinstance(value, list) and len(value) == 2 and all(type(v) in (int, float) for v in value):
        return complex(*value)
    if isinstance(value, str):
        try:
            return complex(value.replace(" ", "").replace("i", "j"))
        except ValueError:
            pass
    if type(value) not in (int, float):
        raise ValueError('a number, or a complex one as [real, imaginary] or "1+2j"')
    return value


# How a spec writes the data that a `Key` with a `file` stands for.
_WRITTEN: dict[str, Any] = {
    "taps": list[Annotated[Any, BeforeValidator(_number)]] | str,
    "matrix": list[list[int | float]] | str,
    "signal": str,
}


@dataclass(frozen=True)
class Spec:
    """A spec whose keys and types have been checked. `tree` is what the file says.

    `copies` stand in for the files that it names, on a machine that does not have them.
    `within` are the chains that include it. `readings` gains a sentence for each file that is read.
    """

    path: Path
    tree: dict[str, Any]
    name: str
    family: Family[Model]
    keys: dict[str, Any]
    hardware: Hardware
    copies: Mapping[Trail, Path] = field(default_factory=dict)
    within: tuple[Path, ...] = ()
    readings: list[str] = field(default_factory=list, compare=False)

    @staticmethod
    def read(path: Path) -> "Spec":
        return Spec.check(path, read_toml(path))

    @staticmethod
    def check(path: Path, tree: dict[str, Any]) -> "Spec":
        with located(path):
            family = family_of(tree.get("kind"))
            tables: dict[str, type[Keys]] = {"design": family.parameters, "hardware": Hardware}
            homes = {"at the top, before any table": ["name", "kind", *tables]}
            homes |= {f"under [{title}]": table.spec_keys() for title, table in tables.items()}
            _check_names(tree, homes, next(iter(homes)))
            name = tree.get("name", legal_name(path.stem))
            if not isinstance(name, str):
                raise InputError(
                    f'name must be text in quotes, such as name = "{legal_name(path.stem)}".'
                )
            check_name(name)
            for title in tables:
                if not isinstance(tree.get(title, {}), dict):
                    raise InputError(
                        f"{title} must be a table. Start it with a line that says [{title}]."
                    )
                _check_names(tree.get(title, {}), homes, f"under [{title}]")
        with located(f"{path}, [design]"):
            keys = _typed(family.parameters, tree.get("design", {}))
            family.parameters.require(keys)
        with located(f"{path}, [hardware]"):
            hardware = Hardware.of(_typed(Hardware, tree.get("hardware", {})))
        return Spec(path, tree, name, family, keys, hardware)

    def model(self) -> Model:
        """Read the files that the spec names, and run the design method."""
        with located(f"{self.path}, [design]"):
            keys = self._with_data(self.family, self.keys)
            return self.family.model(keys | {"hardware": self.hardware.given})

    def design(self, model: Model | None = None) -> Design:
        model = model or self.model()
        with located(f"{self.path}, [hardware]"):
            design = Design.of(model, self.name)
        notes = (*dict.fromkeys(self.readings), *design.summary.notes)
        return replace(design, summary=replace(design.summary, notes=notes), spec=self.tree)

    def files(self) -> Iterator[tuple[Trail, Path]]:
        """Every file that the spec names, itself or through the specs of its stages."""
        tables = [(self.family, self.keys)]
        for stage in self.keys.get("stages", []):
            if "spec" not in stage:
                tables.append((family_of(stage["kind"]), stage))
                continue
            yield (stage["spec"],), (path := self._find(stage["spec"]))
            if path.suffix.lower() != ".json":
                inner = self._inner(stage["spec"]).files()
                yield from (((stage["spec"], *trail), file) for trail, file in inner)
        for family, keys in tables:
            for name, (_, key) in family.parameters.declared().items():
                if key.file and isinstance(table := keys.get(name), FileKeys):
                    yield (table.file,), (path := self._find(table.file))
                    yield from (((table.file, x.name), x) for x in files_of(path) if x != path)

    def _find(self, text: str) -> Path:
        """A file that the spec names, relative to the spec."""
        path = self.copies.get((text,)) or self.path.parent / Path(text).expanduser()
        windows = self.path.parent / text.replace("\\", "/")
        path = windows if not path.exists() and windows.exists() else path
        return path / "design.json" if (path / "design.json").exists() else path

    def _with_data(self, family: Family[Model], keys: dict[str, Any]) -> dict[str, Any]:
        """`keys` with each file's contents in the place of its name, and what the file declares."""
        declared = family.parameters.declared()
        read: dict[str, Any] = {}
        implied: dict[str, Any] = {}
        for name, value in keys.items():
            kind = declared[name][1].file
            if kind == "stages":
                read[name] = [item for pair in enumerate(value, 1) for item in self._stage(*pair)]
            elif kind and isinstance(value, FileKeys):
                read[name], facts = self._read(name, kind, value, "fraction_bits" in declared)
                implied |= {key: fact for key, fact in facts.items() if fact is not None}
                if value.fraction_bits not in (
                    None,
                    keys.get("fraction_bits", value.fraction_bits),
                ):
                    raise InputError(f"fraction_bits is given twice, once in {name}. Keep one.")
            else:
                read[name] = value
        return {name: value for name, value in implied.items() if name in declared} | read

    def _read(
        self, name: str, kind: str, keys: FileKeys, scales: bool
    ) -> tuple[Any, dict[str, Any]]:
        """A file's values, and the keys that it implies. A family that `scales` keeps integers."""
        path, reading, fraction_bits = (
            self._find(keys.file),
            Reading(keys, name),
            keys.fraction_bits,
        )
        values: Any
        rate = None
        if kind == "taps":
            taps = read_coefficients(path, reading)
            values = taps.values
            fraction_bits = taps.fraction_bits if fraction_bits is None else fraction_bits
        elif kind == "matrix":
            values = read_matrix(path, reading)
        else:
            recording = read_signal(path, reading)
            values, rate = recording.samples, recording.sample_rate
            reading.details.append(f"{len(values):,} frames of {values.shape[1]}")
        if keys.fraction_bits and not scales:
            values = np.array(values) * 2.0**-keys.fraction_bits
            values = values if kind == "signal" else values.tolist()
        if fraction_bits is not None:
            reading.details.append(f"{fraction_bits} fraction bits")
        self.readings.append(reading.summary(path))
        return values, {"fraction_bits": fraction_bits, "sample_rate": rate}

    def _stage(self, number: int, table: dict[str, Any]) -> list[Item]:
        keys, inverse = dict(table), table.get("inverse", False)
        word = {name: keys.pop(name) for name in OutputKeys.declared() if name in keys}
        with located(f"stage {number}"):
            if "spec" in keys:
                model = self._included(keys["spec"])
                design: Item = model.inverse() if inverse else model
            else:
                family = family_of(keys["kind"])
                own = {name: keys[name] for name in keys if name not in ("kind", "inverse")}
                design = Recipe(family, self._with_data(family, own), inverse)
            return [design, *[OutputKeys.of(word)] * bool(word)]

    def _included(self, text: str) -> Model:
        if (path := self._find(text)).suffix.lower() != ".json":
            return self._inner(text).model()
        design = load_design(path)
        rounded = {"output_bits": design.forward.output.bits} if design.output_quantizer else {}
        return replace(design.model, hardware=rounded)

    def _inner(self, text: str) -> "Spec":
        path, within = self._find(text), (*self.within, self.path.resolve())
        if path.resolve() in within:
            raise InputError(f"{path} would include itself. Name another spec.")
        if len(within) > _MOST_NESTING:
            raise InputError(f"Chains may lie {_MOST_NESTING} deep in each other. Flatten them.")
        _refuse_data(path)
        copies = {trail[1:]: copy for trail, copy in self.copies.items() if trail[0] == text}
        return replace(Spec.read(path), copies=copies, within=within, readings=self.readings)


def load_design(path: Path) -> Design:
    """The design in a spec, a `design.json`, or a folder that has one."""
    if path.is_dir():
        if not (path / "design.json").exists():
            raise InputError(
                f"{path} has no design.json. Name a spec, or a folder that `generate` wrote."
            )
        path = path / "design.json"
    _refuse_data(path)
    if path.suffix.lower() != ".json":
        return Spec.read(path).design()
    text = read_text(path)
    with located(path):
        return Design.from_json(text)


def files_read(design: Design) -> list[str]:
    """The notes that say how the files of its spec were read."""
    return [note for note in design.summary.notes if note.startswith("Read ")]


def _refuse_data(path: Path) -> None:
    if path.suffix.lower() in _COEFFICIENT_SUFFIXES:
        raise InputError(
            f"{path} is data, not a spec. Run `shiftbank new fir > filter.toml`, and set "
            f'coefficients = "{path.name}" in that file.'
        )


def _check_names(keys: Iterable[str], homes: dict[str, list[str]], here: str) -> None:
    """Refuses a key that is unknown `here`, and says where it belongs or what is nearest."""
    for key in keys:
        if key not in homes[here]:
            home = next((place for place in homes if key in homes[place]), None)
            cure = suggest(key, homes[here]) if home is None else f"It belongs {home}."
            raise InputError(f"The key {key!r} {here.split(',')[0]} is unknown. {cure}")


def _typed(table: type[Keys], values: dict[str, Any]) -> dict[str, Any]:
    """The values, each held to its key's type."""
    typed: dict[str, Any] = {}
    for name, value in values.items():
        kind, key = table.declared()[name]
        if key.file in _WRITTEN and isinstance(value, str | dict):
            typed[name] = _file_keys(name, value)
        elif key.file != "stages":
            typed[name] = checked_value(
                name, value, _WRITTEN.get(key.file or "", kind), strict=True
            )
        elif isinstance(value, list):
            typed[name] = [_typed_stage(*pair) for pair in enumerate(value, 1)]
        else:
            raise InputError(f"{name} must be a list of tables. {key.help}")
    return typed


def _file_keys(name: str, value: str | dict[str, Any]) -> FileKeys:
    table = value if isinstance(value, dict) else {"file": value}
    _check_names(table, {f"in {name}": FileKeys.spec_keys()}, f"in {name}")
    with located(name):
        return FileKeys.of(_typed(FileKeys, table))


def _typed_stage(number: int, table: Any) -> dict[str, Any]:
    with located(f"stage {number}"):
        if not isinstance(table, dict) or ("kind" in table) == ("spec" in table):
            raise InputError(
                'Give a table with either a kind and its keys, as in kind = "fir", or a file, as '
                'in spec = "lowpass.toml".'
            )
        if table.get("kind") == "chain":
            raise InputError("Put its stages in this chain, or name a file that has it with spec.")
        own = family_of(table["kind"]).parameters if "kind" in table else Keys
        shared = {"kind" if "kind" in table else "spec": str, "inverse": bool}
        homes = {"in the stage": [*shared, *own.spec_keys(), *OutputKeys.spec_keys()]}
        _check_names(table, homes | {"under [hardware]": Hardware.spec_keys()}, "in the stage")
        typed = {
            k: checked_value(k, table[k], shared[k], strict=True) for k in shared if k in table
        }
        # The signal that reaches the stage may give these.
        own.require(dict.fromkeys(("sample_rate", "width", "height")) | table)
        for part in (own, OutputKeys):
            typed |= _typed(part, {k: v for k, v in table.items() if k in part.declared()})
        return typed
