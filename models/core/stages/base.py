"""What every stage is: an exact map from beats of integer lanes to beats of integer lanes."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from ...runtime.errors import InputError
from ...wordlength.affine import AffineForm
from ..integers import Interval

Lanes = list[np.ndarray]
"""One array for each lane, all of one length; the index is the beat."""

Apply = Callable[[Lanes], Lanes]

Weights = dict[tuple[int, int], float]
"""A linear function of a stream: the weight of each (lane, beat)."""


class Stage(ABC):
    """A step of a cascade. Subclasses are frozen dataclasses, and their fields are saved.

    State starts at zero and zeros give zeros. A stage never changes the arrays that it is given.
    """

    tag: ClassVar[str]
    """Names the stage in messages and in `design.json`, and so can never change."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        # A field of type Stage takes any stage that has been checked under its own class.
        return {"type": "is-instance", "cls": Stage} if cls is Stage else handler(source)

    @abstractmethod
    def outputs(self, inputs: int) -> int:
        """How many lanes come out when `inputs` go in. Refuses a count that does not fit."""

    @abstractmethod
    def apply(self, lanes: Lanes) -> Lanes:
        """Every output beat that these input beats determine."""

    def stream(self) -> Apply:
        """`apply` for successive blocks of one signal. All but the last are whole periods."""
        return self._overlapped(self.apply, lambda: -(-self.memory // self.period) * self.period)

    def _overlapped(self, apply: Apply, history: Callable[[], int]) -> Apply:
        """Runs each block from reset, after so many beats of the past that this leaves no trace."""
        past: Lanes = []

        def step(lanes: Lanes) -> Lanes:
            nonlocal past
            if not (old := min(history(), len(past[0])) if past else 0):
                return apply(past := lanes)
            past = [np.concatenate([a[-old:], b]) for a, b in zip(past, lanes, strict=True)]
            return [y[int(old * self.rate) :] for y in apply(past)]

        return step

    @abstractmethod
    def bound(self, forms: list[AffineForm]) -> list[AffineForm]:
        """The worst-case form of each output lane."""

    def inverse(self) -> tuple["Stage", ...]:
        """The stages that undo this one exactly, `lag` beats late."""
        raise InputError(f"A {self.tag} stage of this kind cannot be undone exactly.")

    @property
    def lag(self) -> int:
        return 0

    @property
    def memory(self) -> int:
        """How many earlier input beats an output beat can depend on."""
        return 0

    @property
    def period(self) -> int:
        """After how many input beats the stage's behaviour repeats."""
        return 1

    @property
    def rate(self) -> Fraction:
        """Output beats for each input beat."""
        return Fraction(1)

    def require(self, condition: bool, rule: str) -> None:
        if not condition:
            raise InputError(f"A {self.tag} stage {rule}.")

    def require_lanes(self, lanes: Iterable[int], inputs: int) -> None:
        for lane in lanes:
            self.require(0 <= lane < inputs, f"names lane {lane}, but has only {inputs} lanes")


class PeriodicStage(Stage):
    """A stage that depends on the position in the stream, so its outputs are new sources.

    Most only move, repeat, drop or negate samples. One that does more overrides `pull`.
    """

    def ranges(self, inputs: list[Interval]) -> list[Interval]:
        """The range of each output lane."""
        return [Interval.hull(inputs)] * self.outputs(len(inputs))

    def bound(self, forms: list[AffineForm]) -> list[AffineForm]:
        return [forms[0].sources.new(r) for r in self.ranges([form.range for form in forms])]

    def pull(self, functions: list[Weights], inputs: int, beats: int) -> list[Weights]:
        """Restate functions of the output as functions of `beats` beats of `inputs` lanes."""
        moved = self.apply(list(np.arange(1, inputs * beats + 1).reshape(inputs, beats)))
        pulled: list[Weights] = [defaultdict(float) for _ in functions]
        for function, result in zip(functions, pulled, strict=True):
            for (lane, beat), weight in function.items():
                if label := int(moved[lane][beat]):
                    result[divmod(abs(label) - 1, beats)] += weight if label > 0 else -weight
        return pulled
