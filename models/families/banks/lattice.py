"""`kind = "lattice"`: perfect-reconstruction banks with a choice of symmetry."""

from dataclasses import dataclass
from typing import Annotated, get_args

from ...core.hardware import Hardware
from ...core.keys import Key
from ...runtime.errors import InputError, suggest
from ..family import Family, keyword_function
from .bank import Bank
from .parameters import BankKeys
from .sizes import FamilyName, lattice_structure


@dataclass(frozen=True, kw_only=True)
class LatticeParameters(BankKeys):
    """A perfect-reconstruction bank from one of the lattices in Wu's thesis, in lifting steps.

    The families are "pr" (no symmetry), "mis_pr" (mirror image), "mis_pu" (that, and
    paraunitary), "lp_pr" (linear phase), "mis_lp" (both symmetries) and "cmfb" (cosine-modulated).

    >>> round(lattice(family="lp_pr", channels=4, length=8).coding_gain(), 1)
    8.7
    """

    family: Annotated[FamilyName | None, Key("The lattice.")] = None
    prototypes: Annotated[int | None, Key("Those of a cosine-modulated bank; 1.")] = None


def build(keys: LatticeParameters, hardware: Hardware) -> Bank:
    if keys.preset is not None:
        return keys.from_preset("lattice", keys.preset, hardware)
    if keys.family is None:
        raise InputError(f"Give a family or a preset. {suggest('', get_args(FamilyName))}")
    structure = lattice_structure(keys.family, *keys.size, keys.prototypes)
    return keys.quantized(keys.optimum("lattice", structure), hardware)


LATTICE = Family("lattice", LatticeParameters, build)
lattice = keyword_function("lattice", LatticeParameters, LATTICE.model)
