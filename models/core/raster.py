"""Pictures as streams of beats."""

from dataclasses import dataclass

import numpy as np

from .formats import Framing


@dataclass(frozen=True)
class Raster:
    """Pictures that are sent in strips of `strip` lines, each strip column by column."""

    width: int
    height: int
    strip: int = 1

    @staticmethod
    def of(framing: Framing | None, strip: int) -> "Raster":
        """The pictures on a video port, whose every line is a strip."""
        assert framing and framing.lines
        return Raster(framing.line // strip, framing.lines * strip, strip)

    def stream(self, pictures: np.ndarray) -> np.ndarray:
        """The pixels of one picture or a stack of them, in the order in which they are sent."""
        return pictures.reshape(-1, self.strip, self.width).swapaxes(1, 2).ravel()

    def pictures(self, stream: np.ndarray) -> np.ndarray:
        """The stack of pictures in a stream of whole frames."""
        strips = stream.reshape(-1, self.width, self.strip).swapaxes(1, 2)
        return strips.reshape(-1, self.height, self.width)
