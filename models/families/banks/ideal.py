"""A bank with real coefficients, and its rounding to lifting steps, with or without a budget."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...runtime.errors import InputError
from .builder import Builder
from .circuit import Circuit
from .objective import Loss, Objective, normalised
from .parameterization import Matrices
from .quantizer import quantize_at_price, quantize_to_budget
from .structure import Lattice


class BudgetError(InputError):
    """The adders that no choice of coefficients saves are more than the budget."""

    def __init__(self, max_adders: int, least: int) -> None:
        super().__init__(max_adders, least)
        self.least = least

    def __str__(self) -> str:
        return (
            f"max_adders is {self.args[0]}, but with every coefficient at zero this bank still "
            f"takes {self.least}. The nearest value that works is {self.least}; a useful bank "
            "needs more."
        )


@dataclass(frozen=True, eq=False)
class IdealBank:
    """A bank before quantisation: the optimiser's, or one whose angles the user gave.

    Attributes
    ----------
    matrices : its stage matrices.
    realizable : those of the best bank that lifting steps can build; mostly the same.
    source : the autocorrelation for which it was designed.
    given : the user chose it, so the steps stay near it and its channels keep their order.
    """

    kind: str
    structure: Lattice
    matrices: Matrices
    realizable: Matrices
    objective: Objective
    source: tuple[float, ...]
    given: bool = False

    @cached_property
    def zero_dc(self) -> bool:
        """Whether the bank has no DC leakage, by its structure or by its objective."""
        asked = bool(self._loss().leakage) and not self.given
        return self.structure.can_cancel_dc and (
            asked or bool(np.abs(self._target()[1:].sum(axis=1)).max() < 1e-10)
        )

    def rounded(self) -> Circuit:
        """Steps that are fine enough to lose next to nothing."""
        loss = self._loss()
        price = 2e-3 if loss.stopband or loss.linear_blend else 5e-5
        if self.structure.paraunitary:
            # Left to the objective alone, the steps would leave the paraunitary banks to beat it.
            h, g = self.structure.filters(self.realizable)
            level = float(loss(h[:, None], g[:, None])[0][0])
            loss, price = replace(loss, level=level, match=1000, target=self._target()), 5e-4
        return quantize_at_price(partial(self._new_circuit, np.random.default_rng(0)), loss, price)

    def within(self, max_adders: int, *, effort: int, orthogonal: bool) -> Circuit:
        """The steps that do best on the objective in `max_adders` adders."""
        least = self._new_circuit(np.random.default_rng(0)).fixed_adders
        if max_adders < least:
            raise BudgetError(max_adders, least)
        loss = replace(self._loss(), paraunitary=100 if orthogonal else 0)
        if self.given:
            loss = replace(loss, match=100, target=self._target())
        price = 0.05 if loss.stopband or loss.linear_blend else 0.004
        new_circuit = partial(self._new_circuit, np.random.default_rng(0))
        return quantize_to_budget(new_circuit, loss, price, max_adders, effort)

    def _loss(self) -> Loss:
        return Loss.of(self.objective, self.source, self.structure.linear_phase)

    def _target(self) -> np.ndarray:
        return normalised(self.structure.filters(self.realizable)[0])

    def _new_circuit(self, rng: np.random.Generator) -> Circuit:
        builder = Builder(self.structure.channels, rng)
        self.structure.to_lifting(self.realizable, builder, zero_dc=self.zero_dc)
        return builder.circuit()
