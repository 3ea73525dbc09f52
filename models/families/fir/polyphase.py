"""The polyphase form of a filter between an upsampler and a downsampler."""

import math
from collections.abc import Sequence

from ...core.cascade import Cascade
from ...core.stages import Fir, Gather, Scatter

FilterMatrix = Sequence[Sequence[Sequence[int]]]
"""`kernel[output][input]` is an impulse response: 1x1 for a real filter, 2x2 for a complex one."""


def polyphase(kernel: FilterMatrix, up: int = 1, down: int = 1) -> Cascade:
    """The cascade whose output is the start of `scipy.signal.upfirdn(h, x, up, down)`."""
    inputs = len(kernel[0])
    # With a common factor, only the taps at its multiples ever meet a sample.
    common = math.gcd(up, down)
    up, down = up // common, down // common
    filters = [[tuple(h[::common]) for h in row] for row in kernel]
    if up == down == 1:
        return Cascade(inputs, (Fir(tuple(map(tuple, filters))),))
    if up == 1:
        phases = range(down - 1, -1, -1)
        branches = tuple(tuple(h[p::down] for p in phases for h in row) for row in filters)
        return Cascade(inputs, (Gather(down, primed=down - 1), Fir(branches)))
    # Rational rates too run all phases on each input. That takes no more structural adders than
    # blocks of `down` inputs would, shares one multiplier block, and never waits for a block.
    branches = tuple(tuple(h[p::up] for h in row) for p in range(up) for row in filters)
    return Cascade(inputs, (Fir(branches), Scatter(up, stride=down)))
