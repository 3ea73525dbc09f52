"""2-D Mth-band design through the generalized polyphase (GP) structure.

From Wu's thesis on polyphase structures for Mth-band filters, section 4.2.
"""

import numpy as np

from ...runtime.progress import track
from ...search import Problem, relax
from ..fir.seed_matrices import inverse_transform, transform
from .fitting import cosets
from .kernels import offsets


def gp_kernel(
    shape: tuple[int, int], matrix: np.ndarray, edge: float, *, flat: bool
) -> tuple[np.ndarray, list[float]]:
    """A filter of gain M from constituent filters that are designed one by one, and their errors.

    Each is the minimax fit, over `edge` times the lattice's parallelogram, of the response that
    makes every polyphase component 1 there. The images of that region then cancel.
    """
    places, labels = offsets(shape), cosets(shape, matrix).ravel()
    density = max(16, int(6 * max(shape) / labels.max() ** 0.5 / 2))
    axis = np.linspace(-edge, edge, 2 * density + 1)
    grid = np.stack(np.meshgrid(axis, axis[density:]), axis=-1).reshape(-1, 2)
    omega = np.pi * grid @ np.linalg.inv(matrix)
    kernel, errors = np.zeros(len(places)), []
    for group in track(_groups(places, labels), "Designing constituent filters"):
        if isinstance(group, int):
            kernel[group] = 1
            continue
        delays, tiles = group
        origins = places[tiles[:, 0]] - delays[0]
        inverse, shift = inverse_transform(len(delays))
        for weights, column in zip(transform(len(delays)), inverse.T / 2**shift, strict=True):
            # A constituent filter is even or odd as its interpolator is.
            sign = 1 if (weights == weights[::-1]).all() else -1
            wave: np.ufunc = np.cos if sign > 0 else np.sin
            mirrored = np.eye(len(tiles)) + sign * np.eye(len(tiles))[::-1]
            members = mirrored[:, : (len(tiles) + (sign > 0)) // 2]
            wanted = sign * wave(omega @ delays.T) @ column
            taps = np.zeros(len(tiles))
            if members.size:
                dc = [members.sum(axis=0).tolist()] * (flat and sign > 0)
                response = wave(omega @ origins.T) @ members
                fit = Problem(response, wanted, equalities=dc, totals=[column.sum()] * len(dc))
                taps = members @ relax(fit)
            errors.append(float(np.abs(wave(omega @ origins.T) @ taps - wanted).max()))
            kernel[tiles] += np.outer(taps, weights)
    return kernel.reshape(shape), errors


def _groups(places: np.ndarray, labels: np.ndarray) -> list[int | tuple[np.ndarray, np.ndarray]]:
    """The polyphase components that are transformed together: their delays, and the taps of each
    whole tile of them. The centre tap, which is all of its component, stands as its index.

    A component that is its own mirror image has linear phase already, and makes a group alone.
    """
    groups: list[int | tuple[np.ndarray, np.ndarray]] = []
    delays = []
    for label in np.unique(labels):
        taps = np.flatnonzero(labels == label)
        nearest = taps[np.hypot(*places[taps].T).argmin()]
        if not places[nearest].any():
            groups.append(int(nearest))
        elif (mirror := labels[-1 - nearest]) == label:
            groups.append((np.zeros((1, 2)), taps[:, None]))
        elif label < mirror:
            delays.append(nearest)
    if delays:
        chain = places[delays + [-1 - k for k in reversed(delays)]]
        index = {tuple(place): k for k, place in enumerate(places.tolist())}
        origins = places[labels == labels[delays[0]]] - chain[0]
        tiles = [[index.get(tuple(p)) for p in (origin + chain).tolist()] for origin in origins]
        groups.append((chain, np.array([tile for tile in tiles if None not in tile])))
    return groups
