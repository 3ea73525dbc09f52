"""What a family is: a parameter class, a template and a `build`, for Python and specs alike."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Generic, ParamSpec, TypeVar, cast

from ..core.hardware import Hardware
from ..core.keys import Key, Keys
from ..core.model import Model
from ..runtime.errors import KeywordError

P = ParamSpec("P")
M = TypeVar("M", bound=Model, covariant=True)
R = TypeVar("R")


@dataclass(frozen=True, kw_only=True)
class Parameters(Keys):
    """The keys of a spec's `[design]`, which are the arguments of the family's function too."""

    hardware: Annotated[
        Mapping[str, Any] | None,
        Key("The keys of a spec's [hardware], for which the design is made.", in_spec=False),
    ] = None


@dataclass(frozen=True)
class Family(Generic[M]):
    """One `kind` of design. Its template is `<kind>.toml`, beside the module of `build`."""

    kind: str
    parameters: type[Parameters]
    build: Callable[[Any, Hardware], M]

    @property
    def template(self) -> str:
        """The commented spec that `shiftbank new` prints."""
        module = Path(sys.modules[self.build.__module__].__file__ or "")
        return module.with_name(f"{self.kind}.toml").read_text("utf-8")

    def model(self, keys: Mapping[str, Any]) -> M:
        """The design for these keys. Specs and Python functions all come through here."""
        parameters = self.parameters.of(keys)
        hardware = Hardware.of(parameters.hardware or {})
        return replace(self.build(parameters, hardware), hardware=hardware.given)


def keyword_function(
    name: str, keys: Callable[P, Keys], call: Callable[[dict[str, Any]], R]
) -> Callable[P, R]:
    """A function with the signature and the help of the class `keys`, which hands its arguments
    to `call` by name. So a family declares its keys once.
    """
    signature = inspect.signature(keys)
    declared = cast(type[Keys], keys).declared()
    places = [p.name for p in signature.parameters.values() if p.kind != p.KEYWORD_ONLY]

    def function(*arguments: P.args, **keywords: P.kwargs) -> R:
        named = dict(zip(places, arguments, strict=False))
        if len(arguments) > len(places) or named.keys() & keywords:
            takes = f"only {', '.join(places)}" if places else "no argument"
            raise KeywordError(f"{name} takes {takes} by position, and each argument once.")
        return call(named | keywords)

    shown = [p.replace(annotation=declared[key][0]) for key, p in signature.parameters.items()]
    lines = [f"{key} : {declared[key][1].help}" for key in signature.parameters]
    function.__doc__ = "\n".join([inspect.getdoc(keys) or "", "", "Parameters", "-" * 10, *lines])
    function.__name__ = function.__qualname__ = name
    function.__module__ = keys.__module__
    cast(Any, function).__signature__ = inspect.Signature(shown)
    return function
