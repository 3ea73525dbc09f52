"""The product filter G = |H|**2 of a compaction filter: Nyquist(M), and nowhere negative.

The window method is Kirac and Vaidyanathan's, and the linear program is the one that they compare
it with. A sequence here is one-sided, from lag 0, and has Hermitian symmetry.
"""

import numpy as np
import scipy

from ...runtime.errors import ToolError

_ROUNDS = 8
# A dip below zero of this depth is lifted out, at the same share of the gain.
_DIP = 1e-5


def gain_of(g: np.ndarray, r: np.ndarray) -> float:
    """The output variance over the input variance, for a filter of unit energy."""
    return float((2 * np.vdot(g, r).real / (g[0] * r[0]).real) - 1)


def by_window(r: np.ndarray, m: int, period: int, optimize: bool) -> np.ndarray:
    """A window times the periodic Nyquist(M) sequence that suits the windowed spectrum best."""
    window = 1 - np.arange(len(r)) / len(r)
    best = window * (periodic := _periodic(window * r, m, period))
    for _ in range(_ROUNDS * optimize):
        # By Rayleigh's principle, the best window's spectral factor is a top eigenvector.
        a = scipy.linalg.eigh(
            scipy.linalg.toeplitz(periodic.conj() * r), subset_by_index=[len(r) - 1] * 2
        )[1][:, 0]
        window = np.correlate(a, a, "full")[len(r) - 1 :]
        if gain_of(window * periodic, r) <= gain_of(best, r) + 1e-12:
            break
        best = window * periodic
        periodic = _periodic(window.conj() * r, m, period)
    return best


def _periodic(r: np.ndarray, m: int, period: int) -> np.ndarray:
    """Of each set of `m` aliasing frequencies, passes the one of most power."""
    spectrum = (2 * np.fft.fft(r, period).real - r[0].real).reshape(m, -1)
    passed = np.arange(m)[:, None] == spectrum.argmax(axis=0)
    f = np.fft.ifft(m * passed.ravel())[: len(r)]
    f[m::m] = 0
    # The real part is the mean with the mirror image, which is the paper's rule for a real process.
    return f.real if np.isrealobj(r) else f


def by_linear_program(r: np.ndarray, m: int, period: int, optimize: bool) -> np.ndarray:
    """The best sequence that is not negative at `period` frequencies, made so at all others.

    The paper does that with a triangular window. With `optimize`, the program is instead solved
    again with the frequencies of its dips added, which loses next to nothing.
    """
    lags = np.flatnonzero(np.arange(len(r)) % m)
    real = np.isrealobj(r)
    window = 1 - lags / (period - len(r) + 1) * (not optimize)
    worth = window * r[lags] / r[0].real
    cost = -worth if real else -np.concatenate((worth.real, worth.imag))
    frequencies = 2 * np.pi / period * np.arange(period // 2 + 1 if real else period)
    g = np.eye(1, len(r), dtype=r.dtype)[0]
    for _ in range(_ROUNDS):
        angles = np.outer(frequencies, lags)
        rows = np.cos(angles) if real else np.hstack((np.cos(angles), np.sin(angles)))
        result = scipy.optimize.linprog(cost, -2 * rows, np.ones(len(rows)), bounds=(-1, 1))
        if (x := result.x) is None:
            raise ToolError(f'The linear program failed: {result.message} Try method = "window".')
        g[lags] = window * (x if real else x[: len(lags)] + 1j * x[len(lags) :])
        places, depths = _dips(g)
        if not optimize or depths.min(initial=0) > -_DIP:
            break
        frequencies = np.append(
            frequencies, places[(depths < 0) & ((places <= np.pi) | (not real))]
        )
    g[lags] /= 1 - depths.min(initial=0)
    return g


def _dips(g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies of the spectrum's minima, and its values there."""
    size = 64 * len(g)
    spectrum = np.fft.fft(g, size).real
    lowest = (spectrum < np.roll(spectrum, 1)) & (spectrum <= np.roll(spectrum, -1))
    places, lags, reach = 2 * np.pi / size * np.flatnonzero(lowest), np.arange(len(g)), np.pi / size
    for _ in range(5):
        terms = g * np.exp(-1j * np.outer(places, lags))
        slope, curvature = terms.imag @ lags, -terms.real @ lags**2
        places = places - np.clip(slope / np.maximum(curvature, 1e-12), -reach, reach)
    return places, 2 * terms.real.sum(axis=1) - g[0].real
