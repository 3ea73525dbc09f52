"""Between samples as users hold them, real or complex, and beats of integer lanes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from .integers import exact, peak


def run_on_samples(
    run: Callable[[np.ndarray], np.ndarray],
    samples: ArrayLike,
    lanes: int,
    *,
    complex_input: bool,
    complex_output: bool,
) -> np.ndarray:
    """Pass `samples` through `run`. A flat signal gives a flat result, and rows give rows."""
    x = samples if isinstance(samples, np.ndarray) else np.array(samples, dtype=object)
    flat = x.ndim == 1
    block = lanes // 2 if complex_input else lanes
    if x.ndim == 0 or (x.size if flat else x.shape[-1]) % block:
        raise InputError(
            f"The samples come in blocks of {block}, which the shape {x.shape} does not fit. "
            "Pad them with zeros."
        )
    if complex_input:
        parts = [[v.real, v.imag] for v in x.flat] if x.dtype == object else None
        x = np.array(parts, dtype=object) if parts else np.stack([x.real, x.imag], axis=-1)
    y = run(exact(x).reshape(-1, lanes))
    if complex_output:
        if peak(y) > 1 << 53:
            raise InputError(
                "A complex number cannot hold this result exactly. Call run() with the real "
                "and imaginary parts as lanes."
            )
        y = y[:, 0::2].astype(float) + 1j * y[:, 1::2].astype(float)
    return y.ravel() if flat else y
