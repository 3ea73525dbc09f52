"""Tables of keys, such as `[design]` and `[hardware]`, declared once for specs and for Python."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from typing import Annotated, Any, Literal, Self, cast, get_args, get_origin, get_type_hints

import numpy as np

from ..runtime.errors import InputError, KeywordError, check_choice, check_keywords
from .limits import check_range


@dataclass(frozen=True)
class Key:
    """What goes beside a key's type, as in `m: Annotated[int, Key("The bands.", 2, 1024)]`.

    Attributes
    ----------
    least, most : the limits of an integer.
    file : what a spec may name a file of in the key's place. Its family checks such data.
    in_spec : False for a keyword that only Python takes.
    """

    help: str
    least: int | None = None
    most: int | None = None
    file: Literal["taps", "matrix", "signal", "stages"] | None = None
    in_spec: bool = True


@dataclass(frozen=True)
class Keys:
    """A frozen dataclass whose fields are annotated with a `Key`. `of` makes one.

    `given` holds the keys that the user set.
    """

    given: dict[str, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @classmethod
    def declared(cls) -> dict[str, tuple[Any, Key]]:
        """Each key's type and declaration."""
        return _declared(cast(Any, cls))

    @classmethod
    def spec_keys(cls) -> list[str]:
        return [name for name, (_, key) in cls.declared().items() if key.in_spec]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """The table with these values, checked. None stands for a key that is left out."""
        check_keywords(values, cls.declared())
        given = {name: value for name, value in values.items() if value is not None}
        for name, value in given.items():
            kind, key = cls.declared()[name]
            if key.in_spec and not key.file:
                given[name] = checked_value(name, value, kind, strict=False)
        cls.require(given)
        table = cls(**given)
        table.given.update(given)
        return table

    @classmethod
    def require(cls, given: Mapping[str, Any]) -> None:
        """Refuses a table that lacks a key with no default."""
        for item in fields(cls):
            if item.init and item.default is MISSING and item.name not in given:
                raise KeywordError(
                    f"The key {item.name!r} is missing. {cls.declared()[item.name][1].help}"
                )

    def with_defaults(self, **values: Any) -> Self:
        """The same table, with `values` for those of them that the user left out."""
        return self.of(values | self.given)

    def __post_init__(self) -> None:
        for name, (_, key) in self.declared().items():
            value = getattr(self, name)
            if value is not None and key.least is not None and key.most is not None:
                check_range(name, value, key.least, key.most)


@cache
def _declared(table: type) -> dict[str, tuple[Any, Key]]:
    hints = get_type_hints(table, include_extras=True)
    return {name: get_args(x) for name, x in hints.items() if get_origin(x) is Annotated}


def choices(kind: Any) -> list[str]:
    """The words that a key of this type may be, if it is a choice among words."""
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [word for part in get_args(kind) for word in choices(part)]


def checked_value(name: str, value: Any, kind: Any, *, strict: bool) -> Any:
    """`value` as a `kind`. A spec is `strict`: there `true` is no number, and `"3"` no integer."""
    from pydantic import ValidationError

    if words := choices(kind):
        check_choice(name, value, words)
    try:
        return _validator(kind).validate_python(_listed(value), strict=strict)
    except ValidationError as error:
        raise InputError(_explain(name, error.errors())) from None


def _listed(value: Any) -> Any:
    """NumPy's arrays and numbers as Python's, at any depth."""
    if isinstance(value, list | tuple | range):
        return [_listed(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


@cache
def _validator(kind: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(kind)


_WANTED = {"int": "an integer", "float": "a number", "bool": "true or false", "string": "text"}


def _explain(name: str, problems: list[Any]) -> str:
    """One sentence on a wrong value. Of a union's attempts, the one that got deepest is meant."""

    def indices(problem: Any) -> list[int]:
        return [part for part in problem["loc"] if isinstance(part, int)]

    def wanted(problem: Any) -> str:
        if problem["type"] == "value_error":
            return str(problem["ctx"]["error"])
        return _WANTED.get(problem["type"].split("_")[0], "a list")

    deepest = max(problems, key=lambda problem: len(indices(problem)))
    cure = dict.fromkeys(wanted(p) for p in problems if indices(p) == indices(deepest))
    entry = "".join(f", entry {index + 1}" for index in indices(deepest))
    value = deepest["input"]
    shown = str(value).lower() if isinstance(value, bool) else repr(value)
    return f"{name}{entry} cannot be {shown[:60]}: give {', or '.join(cure)}."
