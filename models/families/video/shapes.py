"""Kernels designed from the shape of their passband."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from ...core.keys import Key, Keys
from ...core.limits import check_range
from ...runtime.errors import InputError, KeywordError
from ...runtime.progress import task
from ...search import Problem, relax
from ..family import keyword_function
from .fitting import Support, cosets, gain_notes, kernel_shape, search_integers
from .gp_design import gp_kernel
from .kernels import DEFAULT_BITS, Kernel, amplitude
from .regions import PassbandShape, RegionEdges, Regions, lattice_distance, shape_distance

KernelMethod = Literal["minimax", "least_squares", "gp"]
ShapeKey = Annotated[PassbandShape | None, Key("That of the passband; docs/video.md has each.")]
MAX_BANDS = 64
# With more variables than this, the integers are fitted to the real taps, not to the bands.
_SEARCHED = 100
# Grid points up to Nyquist for each tap of a side, where errors are measured.
_FINE = 8
_REFINEMENTS = 4
_GAPS = (
    "The GP method holds the response down on the images of the passband. stopband_error also "
    "covers the gaps between them, which it leaves free."
)
_QUINCUNX = ((1, -1), (1, 1))


@dataclass(frozen=True)
class KernelKeys(Keys):
    """A linear-phase kernel for `fir2d`. Frequencies are fractions of Nyquist.

    >>> shaped_kernel("circular", size=5, passband=0.2, stopband=0.7).real.sum().item()
    1.0
    """

    shape: ShapeKey = None
    _: KW_ONLY
    size: Annotated[int | Sequence[int] | None, Key("The width and height in taps.")] = None
    passband: Annotated[RegionEdges | None, Key("The passband's edge, or a pair of them.")] = None
    stopband: Annotated[RegionEdges | None, Key("The stopband's, likewise.")] = None
    sampling_matrix: Annotated[
        Sequence[Sequence[int]] | None,
        Key("In place of a shape, the lattice of an Mth-band filter, whose Nyquist limit is 1."),
    ] = None
    method: Annotated[KernelMethod, Key("How the real kernel is designed.")] = "minimax"
    aspect: Annotated[float, Key("The vertical edges over the horizontal ones.")] = 1.0
    angle: Annotated[float, Key("A fan's opening, in degrees.")] = 90.0
    rotation: Annotated[float, Key("A fan's axis, in degrees from the horizontal.")] = 0.0
    exact_dc: Annotated[bool, Key("Whether the gain on flat areas is exact.")] = True
    coefficient_bits: Annotated[int | None, Key("The word length of a tap; 12.")] = None


def design_kernel(keys: KernelKeys) -> Kernel:
    shape, sampling_matrix, method = keys.shape, keys.sampling_matrix, keys.method
    size, passband, stopband, exact_dc = keys.size, keys.passband, keys.stopband, keys.exact_dc
    aspect, angle, rotation = keys.aspect, keys.angle, keys.rotation
    coefficient_bits = DEFAULT_BITS if keys.coefficient_bits is None else keys.coefficient_bits
    if size is None or passband is None:
        raise KeywordError(
            "Give coefficients, or a shape with size, passband and stopband. "
            "`shiftbank new fir2d` prints an example."
        )
    if method == "gp" and shape == "diamond" and sampling_matrix is None and aspect == 1:
        shape, sampling_matrix = None, _QUINCUNX
    sides = kernel_shape(size)
    matrix = _lattice(shape, sampling_matrix, sides)
    _check_geometry(shape, aspect, angle, rotation)
    if matrix is None:
        if method == "gp":
            raise InputError('method = "gp" needs a sampling_matrix, or shape = "diamond".')
        if stopband is None:
            raise InputError("A shape needs both passband and stopband.")
        assert shape
        regions = Regions.of(shape_distance(shape, aspect, angle, rotation), passband, stopband)
    else:
        edges = _band_edges(passband, stopband)
        regions = Regions.of(lattice_distance(matrix), *edges)
    regions, notes = _short_of_nyquist(regions, sides, shape == "fan")

    support, masks, totals = _constraints(regions, sides, matrix, exact_dc)
    count = 1 if matrix is None else int(cosets(sides, matrix).max()) + 1
    figures: dict[str, Any] = {"method": method}
    with task("Designing the kernel"):
        if matrix is not None and method == "gp":
            edge = max(edges[0], 2 - edges[1])
            ideal, errors = gp_kernel(sides, matrix, edge, flat=exact_dc)
            figures["constituent_errors"] = [error / count for error in errors]
            support, ideal = _symmetrized(support, ideal)
            problem = None
            notes += (_GAPS,) * (count > 2)
        else:
            problem, ideal = _fit(regions, support, count, method, support.sums(masks), totals)
        if np.abs(ideal).max() < 1e-6:
            raise InputError("No kernel of this size passes the passband. Enlarge either.")
        if problem is None or problem.size > _SEARCHED:
            members = support.members.astype(float)
            problem = Problem(members, ideal.ravel(), 1.0, "squares", support.sums(masks), totals)
        found = search_integers(problem, bits=coefficient_bits, parts=count, width=8)
    if found is None or not any(found[0]):
        raise InputError(
            f"The search found no usable kernel of {coefficient_bits} bits. Raise coefficient_bits."
        )
    values, unit, scale = found
    gain = unit * count / 2.0**scale
    measure = partial(_band_errors, *regions.sample(_FINE * max(*sides, 12), edges=True))
    figures |= {f"continuous_{key}": error for key, error in measure(ideal / count).items()}
    return Kernel(
        support.kernel(values),
        scale,
        gain,
        ideal / count,
        f"{shape.capitalize()} filter" if shape else f"2-D {count}-band filter",
        lambda real: measure(real) | figures,
        notes + gain_notes(gain),
    )


shaped_kernel = keyword_function(
    "shaped_kernel", KernelKeys, lambda keys: design_kernel(KernelKeys.of(keys))
)


def _symmetrized(wanted: Support, kernel: np.ndarray) -> tuple[Support, np.ndarray]:
    """The mean of a kernel's mirror images, which is no worse, where they have the same taps."""
    used = kernel != 0
    axes = wanted.axes and np.array_equal(used, used[::-1])
    support = Support(used, axes, axes and wanted.diagonals and np.array_equal(used, used.T))
    return support, support.kernel(kernel.ravel() @ support.members / support.members.sum(axis=0))


def _check_geometry(
    shape: PassbandShape | None, aspect: float, angle: float, rotation: float
) -> None:
    if shape != "fan" and (angle, rotation) != (90, 0):
        raise InputError('angle and rotation are for shape = "fan". Remove them.')
    if shape in (None, "fan") and aspect != 1:
        raise InputError("aspect is for circular, diamond and rectangular shapes. Remove it.")
    if not 0 < angle < 180:
        raise InputError(f"angle is {angle}, but a fan opens by between 0 and 180 degrees.")
    if not aspect > 0:
        raise InputError(f"aspect is {aspect}, but must be positive.")


def _lattice(
    shape: PassbandShape | None, rows: Sequence[Sequence[int]] | None, sides: tuple[int, int]
) -> np.ndarray | None:
    if (shape is None) == (rows is None):
        raise InputError("Give either a shape or a sampling_matrix, which sets the shape itself.")
    if rows is None:
        return None
    if [len(row) for row in rows] != [2, 2]:
        raise InputError("sampling_matrix must be 2 rows of 2 integers, such as [[1, -1], [1, 1]].")
    matrix = np.array(rows)
    (a, b), (c, d) = matrix.tolist()
    check_range("The largest entry of sampling_matrix", max(map(abs, (a, b, c, d))), 1, 8)
    check_range("The determinant of sampling_matrix, unsigned,", abs(a * d - b * c), 2, MAX_BANDS)
    if cosets(sides, matrix).max() + 1 < abs(a * d - b * c):
        least = [2 * (abs(a) + abs(b)) - 1, 2 * (abs(c) + abs(d)) - 1]
        raise InputError(f"This size leaves a polyphase component with no tap. Try size = {least}.")
    return matrix


def _band_edges(passband: RegionEdges, stopband: RegionEdges | None) -> tuple[float, float]:
    if not isinstance(passband, Sequence) and not isinstance(stopband, Sequence):
        stopband = 2 - passband if stopband is None else stopband
        if 0 < passband < 1 < stopband:
            return passband, stopband
    raise InputError(
        "An Mth-band filter has its Nyquist limit at 1. Give one passband edge below that, such as "
        "0.8, and leave stopband out or give one above it."
    )


def _short_of_nyquist(
    regions: Regions, sides: tuple[int, int], fan: bool
) -> tuple[Regions, tuple[str, ...]]:
    """An even side forces a zero at Nyquist, which the passband must leave room for."""
    edge = 1 - regions.transition * (1 if fan else 0.5)
    limited = replace(regions, limits=tuple(1.0 if n % 2 else edge for n in sides[::-1]))  # type: ignore[arg-type]
    whole, kept = (r.sample(4 * max(*sides, 12), edges=False)[1] for r in (regions, limited))
    for gain, key in enumerate(("stopband", "passband")):
        if gain not in kept:
            cure = "Use an odd size." if gain in whole else "Move its edge."
            raise InputError(f"The {key} holds next to no frequency below Nyquist. {cure}")
    note = f"A side of even length has no gain at Nyquist, so the passband ends at {edge:.3g}."
    return limited, (note,) * (len(kept) < len(whole))


def _constraints(
    regions: Regions, sides: tuple[int, int], matrix: np.ndarray | None, exact_dc: bool
) -> tuple[Support, list[np.ndarray], list[int]]:
    """The kernel's support, and masks of taps whose sums must equal the totals exactly."""
    used, masks, totals = np.ones(sides, bool), [], []
    axes = regions.symmetric(lambda x, y: (-x, y))
    diagonals = axes and sides[0] == sides[1] and regions.symmetric(lambda x, y: (y, x))
    if matrix is None:
        dc = regions.gains(np.zeros(1), np.zeros(1))[0]
        if exact_dc and not np.isnan(dc):
            masks, totals = [used.copy()], [int(dc)]
        return Support(used, axes, diagonals), masks, totals
    labels = cosets(sides, matrix)
    if exact_dc:
        masks = [labels == label for label in np.unique(labels)]
    if sides[0] % 2 and sides[1] % 2:
        centre = sides[0] // 2, sides[1] // 2
        masks.append(labels == labels[centre])
        used = ~masks[-1]
        used[centre] = True
    return Support(used, axes, diagonals), masks, [1] * len(masks)


def _fit(
    regions: Regions,
    support: Support,
    gain: int,
    method: KernelMethod,
    sums: list[list[int]],
    totals: list[int],
) -> tuple[Problem, np.ndarray]:
    """The problem of fitting `gain` times the regions, and its real solution as a kernel."""
    peak = method == "minimax"

    def sample(density: int) -> tuple[np.ndarray, np.ndarray]:
        points, wanted = regions.sample(density * max(*support.used.shape, 12), edges=peak)
        x, y = points.T
        # One of each set of mirror images stands for all.
        kept = (x >= 0 if support.axes else True) & (y <= x + 1e-9 if support.diagonals else y >= 0)
        return points[kept], gain * wanted[kept]

    points, wanted = sample(2 if peak else 4)
    # On a diagonal, a cell is only half of one.
    halved = np.isclose(*points.T) & support.diagonals
    tolerance = 1.0 if peak else np.where(halved, np.sqrt(2), 1)
    fine, fine_wanted = sample(_FINE)
    for _ in range(_REFINEMENTS):
        response = support.response(points)
        problem = Problem(response, wanted, tolerance, "peak" if peak else "squares", sums, totals)
        ideal = support.kernel(values := relax(problem))
        # A coarse grid misses the tops of the ripples, which a fine one then supplies.
        errors = np.abs(amplitude(ideal, fine) - fine_wanted)
        if not peak or errors.max() <= 1.002 * problem.error(values):
            break
        missed = np.flatnonzero(errors > problem.error(values))
        missed = missed[:: 1 + len(missed) // (8 * problem.size + 200)]
        points, wanted = np.vstack((points, fine[missed])), np.append(wanted, fine_wanted[missed])
    return problem, ideal


def _band_errors(points: np.ndarray, wanted: np.ndarray, real: np.ndarray) -> dict[str, Any]:
    errors = np.abs(np.abs(amplitude(real, points)) - wanted)
    names = "stopband_error", "passband_error"
    return {names[gain]: float(errors[wanted == gain].max()) for gain in (1, 0)}
