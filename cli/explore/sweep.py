"""The keys to vary, and the points that they make."""

import copy
import hashlib
import json
import math
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from typing import Any

from ...models.core.hardware import Hardware
from ...models.runtime.errors import InputError, suggest
from ..spec import Spec

MAX_POINTS = 4096
_NUMBER = r"\s*([-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}(?::|\.\.){_NUMBER}(?::{_NUMBER})?")
_ITEM = re.compile(r"""(?:"[^"]*"|'[^']*'|\[(?:[^][]|\[[^][]*\])*\]|\{[^{}]*\}|[^,])+""")


@dataclass(frozen=True)
class Axis:
    """The values of one key. None leaves the key out of the spec."""

    table: str
    key: str
    values: tuple[Any, ...]


@dataclass(frozen=True)
class Point:
    """A spec's `tree` with one value of each axis. `label` names its folder."""

    label: str
    settings: dict[str, Any]
    tree: dict[str, Any]


def read_axis(spec: Spec, text: str) -> Axis:
    """The axis in an option such as `coefficient_bits=8:16:2` or `structure=direct,gp`."""
    name, equals, values = (part.strip() for part in text.partition("="))
    if not equals or not values.strip(" ,"):
        raise InputError(
            f"--sweep {text} has no values. Write KEY=FIRST:LAST[:STEP] or KEY=A,B,C, as in "
            "--sweep input_bits=8:16:2."
        )
    found = [value for item in _ITEM.findall(values) for value in _values(item.strip(), text)]
    return Axis(*_find_key(spec, name), tuple({repr(value): value for value in found}.values()))


def _find_key(spec: Spec, name: str) -> tuple[str, str]:
    keys = [("design", key) for key in spec.family.parameters.spec_keys()]
    keys += [("hardware", key) for key in Hardware.spec_keys()]
    found = [pair for pair in keys if name in (pair[1], ".".join(pair))]
    if len(found) > 1:
        raise InputError(
            f"--sweep {name}: both tables have that key. Write design.{name} or hardware.{name}."
        )
    if not found:
        raise InputError(
            f"--sweep {name}: a {spec.family.kind} spec has no such key. "
            + suggest(name.rpartition(".")[2], [key for _, key in keys])
        )
    return found[0]


def _values(item: str, option: str) -> list[Any]:
    if span := _RANGE.fullmatch(item):
        first, last, step = (Decimal(number) for number in span.groups("1"))
        step = abs(step) if last >= first else -abs(step)
        if not step or (last - first) / step >= MAX_POINTS:
            raise InputError(f"--sweep {option} has over {MAX_POINTS} values. Take a larger step.")
        kind = float if re.search(r"[.eE]", "".join(span.groups(""))) else int
        return [kind(first + k * step) for k in range(int((last - first) / step) + 1)]
    if item.lower() in ("none", ""):
        return [None] * bool(item)
    try:
        value = tomllib.loads(f"value = {item}")["value"]
        json.dumps(value, allow_nan=False)
    except (ValueError, TypeError):
        return [item]
    return [value]


def points(spec: Spec, axes: Sequence[Axis]) -> list[Point]:
    """Every combination of the axes' values."""
    places = [(axis.table, axis.key) for axis in axes]
    for place in places:
        if places.count(place) > 1:
            raise InputError(f"{place[1]} is swept twice. Put all its values in one --sweep.")
    if (count := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise InputError(
            f"The sweep has {count} points, and the limit is {MAX_POINTS}. Take larger steps."
        )
    keys = [key for _, key in places]
    names = [key if keys.count(key) == 1 else f"{table}.{key}" for table, key in places]
    found = []
    for values in product(*(axis.values for axis in axes)):
        tree = copy.deepcopy(spec.tree)
        for axis, value in zip(axes, values, strict=True):
            table = tree.setdefault(axis.table, {})
            table.pop(axis.key, None) if value is None else table.update({axis.key: value})
        settings = dict(zip(names, values, strict=True))
        found.append(Point(_label(settings), settings, tree))
    return found


def shown(value: Any) -> str:
    """A value as `--sweep` takes it."""
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value)


def _label(settings: dict[str, Any]) -> str:
    """A name that every file system keeps apart from the others, and that no order changes."""
    text = "+".join(f"{key}-{shown(value)}" for key, value in sorted(settings.items()))
    plain = re.sub(r"[^a-z0-9_.+-]+", "_", text)[:100].rstrip(".")
    return plain if plain == text else f"{plain}_{hashlib.sha256(text.encode()).hexdigest()[:8]}"
