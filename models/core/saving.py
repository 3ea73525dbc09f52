"""`design.json`, the file that users keep. Every later release reads what this one writes."""

import json
import re
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any

from ..runtime.errors import InputError
from .cascade import Cascade
from .datapath import Datapath
from .stages import SAVED, Stage
from .stages.quincunx import QuincunxStage
from .summary import Equation, Summary

FORMAT = 1
"""The version of `design.json`. A new field with a default does not change it."""


def read_fields(text: str) -> dict[str, Any]:
    """The fields of the `Design` in `text`, with its summary and its datapaths checked."""
    try:
        tree = json.loads(text)
    except json.JSONDecodeError as error:
        raise _damaged(f"line {error.lineno}", error.msg) from None
    except (ValueError, RecursionError):
        raise _damaged("the text", "a number or a nesting is too large") from None
    version = tree.pop("format", None) if isinstance(tree, dict) else None
    if type(version) is not int or version < 1:
        raise InputError("This is no design.json: it has no format version.")
    if version > FORMAT:
        raise InputError(
            f"This design is in format {version}, and this release reads up to format "
            f"{FORMAT}. Upgrade shiftbank to open it."
        )
    try:
        found = tree | {"summary": checked(Summary, tree["summary"], "summary")}
        found |= {key: _datapath(key, tree[key]) for key in ("forward", "inverse") if tree.get(key)}
        if "equation" not in tree["summary"]:
            found |= _implied(found["summary"], found["forward"], bool(tree.get("inverse")))
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise _damaged("the design", f"a part is missing or misplaced ({error})") from None
    return found


def _implied(summary: Summary, forward: Datapath, reversible: bool) -> dict[str, Any]:
    """`equation` and `strips`, for a file from before they were saved."""
    source, sink, equation, strip = forward.input.framing, forward.output.framing, None, 1
    if reversible and source and sink and source.lines:
        strip = sink.line // source.line
    elif summary.kind in ("fir", "mth_band", "compaction"):
        rates = dict(re.findall(r"(interpolating|decimating) by (\d+)", summary.title))
        up, down = (int(rates.get(verb, 1)) for verb in ("interpolating", "decimating"))
        equation = Equation("upfirdn", up, down)
    elif summary.kind == "matrix" or "row_products" in summary.metrics:
        equation = Equation("matrix")
    elif summary.kind in ("fir2d", "quincunx"):
        grids = [(s.across, s.down) for s in forward.cascade.stages if isinstance(s, QuincunxStage)]
        up, down = forward.cascade.rate.as_integer_ratio()
        equation = Equation("convolve", up, down, summary.metrics["border"], *grids)
    if summary.title.startswith("Inverse of"):
        equation = None
    return {"summary": replace(summary, equation=equation), "strips": (1, strip)}


def json_text(tree: Any) -> str:
    """Indented JSON with each list of numbers on one line."""
    text = json.dumps(tree, indent=1, allow_nan=False)
    # A raw line break cannot occur inside a JSON string, so strings never match.
    return re.sub(r"\[\n[-+.,\deE\s]*\]", lambda m: json.dumps(json.loads(m[0])), text) + "\n"


def plain(value: Any) -> Any:
    if is_dataclass(value):
        tag: dict[str, Any] = {"stage": value.tag} if isinstance(value, Stage) else {}
        return tag | {f.name: plain(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _damaged(place: str, cause: str) -> InputError:
    return InputError(
        f"The design is damaged at {place}: {cause.rstrip('.')}. Restore the file, or generate it "
        "again from its spec."
    )


def _datapath(place: str, tree: dict[str, Any]) -> Datapath:
    found = []
    for k, stage in enumerate(tree["cascade"]["stages"]):
        if (tag := stage.pop("stage")) not in SAVED:
            raise InputError(
                f"Stage {k} of {place} is a {tag!r}, which this release does not have. "
                "Upgrade shiftbank to open the design."
            )
        found.append(checked(SAVED[tag], stage, f"stage {k} of {place}"))
    cascade = checked(Cascade, tree["cascade"] | {"stages": found}, place)
    return checked(Datapath, tree | {"cascade": cascade}, place)


@cache
def _validator(kind: type) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    # The settings reach `kind` only through a container.
    return TypeAdapter(list[kind], config=ConfigDict(extra="forbid"))  # type: ignore[valid-type]


def checked(kind: type, tree: Any, place: str) -> Any:
    from pydantic import ValidationError

    try:
        return _validator(kind).validate_python([tree])[0]
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"][1:]))
        cause = first["msg"].removeprefix("Value error, ")
        raise _damaged(f"{place}, {where}" if where else place, cause) from None
