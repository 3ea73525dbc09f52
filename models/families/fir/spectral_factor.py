"""Spectral factorisation that does not mind zeros on the unit circle."""

import numpy as np
import scipy

_STEPS = 100


def spectral_factor(g: np.ndarray) -> np.ndarray:
    """The minimum-phase `h` with `sum(h[k + n] * conj(h[k])) == g[n]` for n from 0.

    This is Wilson's method: Newton's on those equations. From a minimum-phase start every step is
    minimum-phase, and where zeros lie on the circle, which defeats rooting and the cepstrum, the
    residual still falls by a constant factor a step.
    """
    size = len(g)
    h = np.zeros(size, g.dtype)
    h[0] = np.sqrt(g[0].real)
    best, least = h, np.inf
    for _ in range(_STEPS):
        reached = np.correlate(h, h, "full")[size - 1 :]
        if (residual := np.abs(reached - g).max()) < least:
            best, least = h, residual
        if residual < 1e-15 * g[0].real or (least < 1e-9 and residual > least):
            break
        # The change of the correlation is `ahead @ change + behind @ conj(change)`.
        ahead, behind = np.triu(scipy.linalg.toeplitz(h.conj(), h.conj())), scipy.linalg.hankel(h)
        if np.isrealobj(g):
            h = np.linalg.solve(ahead + behind, g + reached)
            continue
        plus, minus = ahead + behind, ahead - behind
        system = np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])
        # The correlation at 0 is real whatever h is, so that row fixes the phase of h[0].
        system[size] = np.arange(2 * size) == size
        wanted = g + reached
        parts = np.linalg.solve(system, np.concatenate((wanted.real, [0], wanted.imag[1:])))
        h = parts[:size] + 1j * parts[size:]
    return best
