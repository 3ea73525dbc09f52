"""A chain of stages: the one description that the model runs and the hardware is made from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..wordlength.affine import AffineForm, Sources
from .integers import Interval, exact
from .stages import Boundary, Stage
from .stages.base import Apply


@dataclass(frozen=True)
class Cascade:
    """`stages`, applied in order to beats of `inputs` lanes."""

    inputs: int
    stages: tuple[Stage, ...]

    def __post_init__(self) -> None:
        if min(self.lanes) < 1:
            raise InputError("A cascade needs at least one lane throughout.")

    @cached_property
    def lanes(self) -> tuple[int, ...]:
        """The lane count before each stage, and after the last."""
        return tuple(accumulate(self.stages, lambda n, s: s.outputs(n), initial=self.inputs))

    @property
    def outputs(self) -> int:
        return self.lanes[-1]

    @cached_property
    def _rates(self) -> list[Fraction]:
        return list(accumulate(self.stages, lambda r, s: r * s.rate, initial=Fraction(1)))

    @property
    def rate(self) -> Fraction:
        """Output beats for each input beat."""
        return self._rates[-1]

    @property
    def period(self) -> int:
        """After how many input beats the behaviour repeats."""
        pairs = zip(self.stages, self._rates, strict=False)
        return math.lcm(*((stage.period / rate).numerator for stage, rate in pairs))

    @property
    def memory(self) -> int:
        """A bound on how many earlier input beats an output can depend on."""
        pairs = zip(self.stages, self._rates, strict=False)
        return math.ceil(sum(stage.memory / rate for stage, rate in pairs))

    @property
    def lag(self) -> int:
        """By how many input beats the cascade followed by its `inverse` delays."""
        pairs = zip(self.stages, self._rates, strict=False)
        return math.ceil(sum(stage.lag / rate for stage, rate in pairs))

    def then(self, *stages: Stage) -> "Cascade":
        return Cascade(self.inputs, (*self.stages, *stages))

    def sections(self) -> list["Cascade"]:
        """The parts between boundaries: one for each design of a chain."""
        cuts = [-1, *(k for k, stage in enumerate(self.stages) if isinstance(stage, Boundary))]
        spans = pairwise([*cuts, len(self.stages)])
        return [Cascade(self.lanes[a + 1], self.stages[a + 1 : b]) for a, b in spans]

    def inverse(self) -> "Cascade":
        """The cascade that gives the input back exactly, `lag` beats late."""
        stages = tuple(back for stage in reversed(self.stages) for back in stage.inverse())
        if (inverse := Cascade(self.outputs, stages)).outputs != self.inputs:
            raise InputError("A cascade that drops lanes cannot be undone.")
        return inverse

    def run(self, beats: ArrayLike) -> np.ndarray:
        """The exact output, from zero state. Both arrays have a row a beat and a column a lane."""
        return self._through([stage.apply for stage in self.stages], beats)

    def stream(self) -> Callable[[ArrayLike], np.ndarray]:
        """`run` for successive blocks of one signal. All but the last are whole periods."""
        return partial(self._through, [stage.stream() for stage in self.stages])

    def _through(self, stages: list[Apply], beats: ArrayLike) -> np.ndarray:
        x = exact(beats)
        if x.ndim != 2 or x.shape[1] != self.inputs:
            raise InputError(f"Expected rows of {self.inputs} lanes, but the shape is {x.shape}.")
        lanes = list(np.ascontiguousarray(x.T))
        for apply in stages:
            lanes = apply(lanes)
        return np.stack(lanes, axis=1)

    def forms(self, inputs: Sequence[Interval]) -> list[AffineForm]:
        """Each output lane as a form. Sources 0, 1, ... are the input lanes."""
        sources = Sources()
        return self.bound([sources.new(interval) for interval in inputs])

    def bound(self, forms: list[AffineForm]) -> list[AffineForm]:
        """The forms of the output lanes, given those of the input lanes."""
        for stage in self.stages:
            forms = stage.bound(forms)
        return forms

    def ranges(self, inputs: Sequence[Interval]) -> list[Interval]:
        """The worst-case range of each output lane."""
        return [form.range for form in self.forms(inputs)]
