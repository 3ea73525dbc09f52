"""The keys that the kinds of one-dimensional filter share."""

from dataclasses import dataclass
from typing import Annotated, Self

from ...core.hardware import Hardware
from ...core.keys import Key
from ...core.limits import MAX_COEFFICIENT_BITS, MAX_RATE
from ..family import Parameters
from .mask import Edges, ripple_of
from .structure import Structure, branch_counts
from .tap_groups import MAX_BRANCHES

Passband = Annotated[
    Edges | None, Key("The passband's edges: fractions of Nyquist, or hertz with sample_rate.")
]
Stopband = Annotated[Edges | None, Key("The stopband's edges, likewise.")]


@dataclass(frozen=True, kw_only=True)
class FilterKeys(Parameters):
    """What any filter takes, however its taps were found."""

    decimate: Annotated[int, Key("Keep one output in so many.", 1, MAX_RATE)] = 1
    structure: Annotated[
        Structure | None, Key("Direct polyphase, generalized polyphase, or the cheaper.")
    ] = None
    complex_input: Annotated[bool | None, Key("Whether the samples are I and Q.")] = None
    sample_rate: Annotated[float | None, Key("That of the input, in hertz.")] = None


@dataclass(frozen=True, kw_only=True)
class RippleKeys(Parameters):
    """The ripples of a mask, each as a linear value or in decibels."""

    passband_ripple: Annotated[float | None, Key("The largest deviation from gain 1.")] = None
    stopband_ripple: Annotated[float | None, Key("The largest gain in a stopband.")] = None
    passband_ripple_db: Annotated[float | None, Key("The ripple in dB, peak to peak.")] = None
    stopband_ripple_db: Annotated[float | None, Key("The least attenuation in dB.")] = None

    @property
    def ripples(self) -> tuple[float | None, float | None]:
        """Those of the passband and the stopband, as linear values."""
        return (
            ripple_of("passband", self.passband_ripple, self.passband_ripple_db),
            ripple_of("stopband", self.stopband_ripple, self.stopband_ripple_db),
        )


@dataclass(frozen=True, kw_only=True)
class MaskKeys(RippleKeys, FilterKeys):
    """What a filter that is designed from band edges takes beside them."""

    method: str = "minimax"
    coefficient_bits: Annotated[
        int | None, Key("The longest word that a tap may take.", 2, MAX_COEFFICIENT_BITS)
    ] = None
    interpolate: Annotated[int, Key("Give so many outputs for each input.", 1, MAX_RATE)] = 1
    branches: Annotated[int | None, Key("Those of the GP structure.", 2, MAX_BRANCHES)] = None
    effort: Annotated[
        int, Key('How wide the search is; 2 by default with optimize = "adders".', 0, 2)
    ] = 1

    def for_design(self, hardware: Hardware) -> Self:
        """With the defaults of a designed filter. Refuses a structure that cannot be built."""
        branch_counts(self.structure, self.branches, self.interpolate, self.decimate)
        return self.with_defaults(structure="auto", effort=1 + (hardware.optimize == "adders"))
