"""PSNR against compression ratio for filter banks, the 9/7 wavelet and the DCT, under one SPIHT.

    python benchmarks/image_coding.py [PICTURE ...]

This is the experiment of section 7.5 of Wu's thesis. With no argument it takes photographs that
scikit-image ships.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

from shiftbank.models import genlot, lattice
from shiftbank.models.coding import rate_distortion

RATIOS = (8, 16, 32, 64, 128)
PHOTOGRAPHS = ("camera", "astronaut", "brick", "grass")


def shipped():
    import skimage.data

    return [Path(skimage.data.__file__).with_name(f"{name}.png") for name in PHOTOGRAPHS]


def main(paths):
    transforms = {"9/7": "9/7", "DCT": "dct"}
    for name in ("lp_pr_8x16", "mis_lp_8x16", "lp_pr_8x24", "mis_lp_8x24"):
        transforms[f"`{name}`"] = lattice(preset=name)
    transforms["`genlot_8x32`"] = genlot(preset="genlot_8x32")
    print(f"| Picture | Ratio | {' | '.join(transforms)} |")
    print("|---" * (2 + len(transforms)) + "|")
    for path in paths or shipped():
        picture = np.asarray(Image.open(path).convert("L"))
        columns = [rate_distortion(picture, transform, RATIOS) for transform in transforms.values()]
        for ratio, row in zip(RATIOS, zip(*columns, strict=True), strict=True):
            cells = " | ".join(f"{psnr:.2f}" for psnr in row)
            print(f"| {Path(path).stem} | {ratio} | {cells} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
