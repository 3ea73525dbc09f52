"""The flow graphs of the FFT, the real FFT and the DCT, as streams of one sample a beat.

The block forms are these same stages unrolled, so both give the same integers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...core.stages import Gather, Permute, Scatter, Stage
from ...core.stages.frames import Butterflies, Reorder
from ...core.stages.tables import TablePermute
from .accuracy import TrueTransform

_KEEP, _CONJUGATE = Permute((0, 1)), Permute((0, 1), (1,))


@dataclass(frozen=True)
class Twiddle:
    """Twiddle factors: multiplies each beat of a period by `exp(2j * pi * turns[beat])`."""

    turns: tuple[Fraction, ...]


@dataclass(frozen=True)
class FlowGraph:
    """Stages and exact twiddles, whose output is the true transform times `sqrt(2) ** growth`."""

    steps: tuple[Stage | Twiddle, ...]
    growth: int = 0


def flow_graph(target: TrueTransform) -> FlowGraph:
    if target.complex_input:
        return FlowGraph((*_fft(target.points), _natural(target.points, range(target.points))))
    return _real_fft(target.points) if target.transform == "dft" else _dct(target.points)


def _fft(points: int) -> list[Stage | Twiddle]:
    """Radix 2^2 decimation in frequency, which leaves the bins in bit-reversed order."""
    steps: list[Stage | Twiddle] = []
    size = points
    while size >= 4:
        quarter = size // 4
        inner = (Fraction(-(n >= 3 * quarter), 4) for n in range(size))
        outer = (Fraction(-k * n, size) for k in (0, 2, 1, 3) for n in range(quarter))
        steps += [Butterflies(2 * quarter), Twiddle(tuple(inner))]
        steps += [Butterflies(quarter), Twiddle(tuple(outer))]
        size = quarter
    return [*steps, Butterflies(1)] if size == 2 else steps


def _natural(points: int, bins: Sequence[int]) -> Reorder:
    """Picks `bins` from a frame in bit-reversed order."""
    return Reorder(points, tuple(int(f"{k:0{points.bit_length() - 1}b}"[::-1], 2) for k in bins))


def _real_split(half: int, pairs: Sequence[tuple[int, int]]) -> list[Stage | Twiddle]:
    """Twice a real DFT, from the complex one of its even and odd samples.

    Bins `k` and `half - k` give the real DFT's bin `k` and the conjugate of its bin `half - k`.
    Any other pair is only doubled.
    """
    bins, signs, turns = [], [], []
    for k, other in pairs:
        # With the conjugate first, no sum ends with both its terms negative.
        mirrored = (k + other) % half == 0
        bins += [other, k] if mirrored else [k, other]
        signs += [_CONJUGATE if mirrored else _KEEP, _KEEP]
        turns += [Fraction(0), mirrored * (Fraction(1, 4) - Fraction(k, 2 * half))]
    return [
        Gather(2),
        *_fft(half),
        _natural(half, bins),
        TablePermute.of(signs),
        Butterflies(1),
        Twiddle(tuple(turns)),
        Butterflies(1),
    ]


def _real_fft(points: int) -> FlowGraph:
    half = points // 2
    pairs = [(k, -k % half) for k in range(half // 2 + 1)]
    places = [2 * k if 2 * k <= half else 2 * (half - k) + 1 for k in range(half + 1)]
    finish = TablePermute.of([_KEEP, _CONJUGATE]), Reorder(half + 2, tuple(places))
    return FlowGraph((*_real_split(half, pairs), *finish), 2)


def _dct(points: int) -> FlowGraph:
    """The DCT-II from a real DFT of the even samples and then the odd ones backwards.

    After a twiddle, the DFT's bin `k` holds the DCT's bins `k` and `points - k`.
    """
    half = points // 2
    shuffle = Reorder(points, (*range(0, points, 2), *range(points - 1, 0, -2)))
    pairs = [(0, half // 2), *((k, half - k) for k in range(1, half // 2))]
    turns, bins = [], []
    for k, other in pairs:
        # The first beat holds the DFT's two real bins, an eighth of a turn away.
        first = Fraction(1, 4) - Fraction(k, 4 * points) if k else Fraction(1, 8)
        turns += [first, Fraction(other, 4 * points)]
        bins += [points - k if k else half, k, other, points - other]
    finish = (
        Twiddle(tuple(turns)),
        Scatter(2),
        Reorder(points, tuple(map(bins.index, range(points)))),
    )
    return FlowGraph((shuffle, *_real_split(half, pairs), *finish), points.bit_length())
