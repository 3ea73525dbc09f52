"""`kind = "genlot"`: generalised linear-phase lapped orthogonal transforms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from ...core.hardware import Hardware
from ...core.keys import Key
from ...runtime.errors import InputError
from ..family import Family, keyword_function
from .bank import Bank
from .ideal import IdealBank
from .linear_phase import GenLot
from .parameters import BankKeys
from .sizes import genlot_structure


@dataclass(frozen=True, kw_only=True)
class GenLotParameters(BankKeys):
    """A generalised linear-phase lapped orthogonal transform, in lifting steps.

    After Muramatsu and Kiya, "A New Factorization Technique for the Generalized Linear-Phase LOT
    and Its Fast Implementation".

    >>> round(genlot(channels=8, length=16, fast=True).coding_gain(), 2)
    9.23
    """

    fast: Annotated[
        bool | None, Key("Rotate only neighbouring antisymmetric channels, as the paper does.")
    ] = None
    angles: Annotated[
        Sequence[float] | Sequence[Sequence[float]] | None,
        Key("In radians, stage by stage, in place of the optimiser's."),
    ] = None


def build(keys: GenLotParameters, hardware: Hardware) -> Bank:
    if keys.preset is not None:
        return keys.from_preset("genlot", keys.preset, hardware)
    fast, angles = keys.fast, keys.angles
    if fast is None and angles is not None:
        narrow = genlot_structure(*keys.size, fast=True)
        fast = len(_flat(angles)) == (narrow.order + 1) * narrow.angles_per_stage
    structure = genlot_structure(*keys.size, bool(fast))
    if angles is None:
        return keys.quantized(keys.optimum("genlot", structure), hardware)
    matrices = structure.from_angles(_angles(structure, angles))
    ideal = IdealBank(
        "genlot", structure, matrices, matrices, keys.objective, keys.source, given=True
    )
    return keys.quantized(ideal, hardware)


def _flat(angles: Any) -> np.ndarray:
    values = np.array([angle for row in angles for angle in np.ravel(row)], dtype=float)
    if not np.isfinite(values).all():
        raise InputError("angles must be finite numbers in radians, in one list or a row a stage.")
    return values


def _angles(structure: GenLot, angles: Any) -> np.ndarray:
    values, each, stages = _flat(angles), structure.angles_per_stage, structure.order + 1
    if len(values) != each * stages:
        other = replace(structure, fast=not structure.fast).angles_per_stage * stages
        raise InputError(
            f"There are {len(values)} angles, but the {'fast' if structure.fast else 'full'} "
            f"{structure.channels}x{structure.length} GenLOT takes {each * stages}: {each} for "
            f"each of {stages} stages. With fast = {str(not structure.fast).lower()} it takes "
            f"{other}."
        )
    if {np.size(row) for row in angles if np.ndim(row)} - {each}:
        raise InputError(
            f"Each row of angles is a stage, and must have {each}; give {stages} rows."
        )
    return values


GENLOT = Family("genlot", GenLotParameters, build)
genlot = keyword_function("genlot", GenLotParameters, GENLOT.model)
