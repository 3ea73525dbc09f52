"""Adder counts and CPU times of the shift-and-add solver; docs/adders.md holds the figures.

python benchmarks/adders.py mcm_sets.csv [--only sets|constants|matrices|sizes]

The file has the columns name, best_adders, proved_optimal, alkaid_adders and coefficients.
best_adders is the count of jMCM, which is the least possible only where it is proved so.
"""

import argparse
import csv
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.fft import dct
from scipy.signal import firwin

from shiftbank.hdl import Core
from shiftbank.models import fir
from shiftbank.models.shiftadd import constant_adders, csd_adders, solve


def timed(matrix, **options):
    """A checked network and the CPU seconds that it took."""
    start = time.process_time()
    network = solve(matrix, **options)
    seconds = time.process_time() - start
    if network.matrix() != matrix:
        raise SystemExit("A network does not compute its matrix.")
    return network, seconds


def sets(path):
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    columns = [[[int(c)] for c in row["coefficients"].split()] for row in rows]
    best = np.array([int(row["best_adders"]) for row in rows])
    peer = np.array([int(row["alkaid_adders"]) for row in rows])
    proved = np.array([row["proved_optimal"] == "yes" for row in rows])
    print(f"{len(rows)} sets: jMCM {best.sum()}, alkaid {peer.sum()}")
    for effort, extra_depth in ((0, None), (1, 0), (1, 1), (1, None), (2, None)):
        runs = [timed(c, extra_depth=extra_depth, effort=effort) for c in columns]
        ours = np.array([len(network.adders) for network, _ in runs])
        print(
            f"  effort {effort}, extra depth {extra_depth}: {ours.sum()} adders, "
            f"optimal on {(ours == best)[proved].sum()} of {proved.sum()} proved, "
            f"{(ours > peer).sum()} above alkaid, slowest {max(s for _, s in runs):.2f} s"
        )
    for row, count, published in zip(rows, ours, best, strict=True):
        if count != published:
            print(f"    {row['name']}: {count}, jMCM {published}")
    cores = (Core(fir([c for (c,) in column]), input_bits=12) for column in columns)
    ours = np.array([core.block_adders for core in cores])
    print(
        f"  default cores: {ours.sum()} adders, "
        f"optimal on {(ours == best)[proved].sum()} of {proved.sum()} proved, "
        f"{(ours > peer).sum()} above alkaid"
    )


def constants():
    start = time.process_time()
    costs = {c: constant_adders(c) for c in range(1, 1 << 19, 2)}
    print(f"Odd constants below 2^19, in {time.process_time() - start:.1f} s:")
    short = Counter(cost for c, cost in costs.items() if c < 1 << 12)
    for cost, count in sorted(Counter(costs.values()).items()):
        first = next(c for c in costs if costs[c] == cost)
        print(f"  {cost} adders: first {first}, {short[cost]} below 2^12, {count} in all")
    rng = np.random.default_rng(0)
    for bits in (24, 32, 64):
        sample = [int.from_bytes(rng.bytes(bits // 8)) | 1 for _ in range(100)]
        found = np.mean([constant_adders(c) for c in sample])
        print(
            f"  {bits} bits: mean {found:.2f}, CSD {np.mean([csd_adders([[c]]) for c in sample])}"
        )


def report(name, matrix, settings):
    print(f"{name}: CSD {csd_adders(matrix)}")
    for effort, extra_depth in settings:
        network, seconds = timed(matrix, extra_depth=extra_depth, effort=effort)
        negated = sum(o.negative for o in network.outputs if o)
        print(
            f"  effort {effort}, extra depth {extra_depth}: {len(network.adders)} adders, "
            f"{negated} negated outputs, depth {network.depth}, {seconds:.2f} s",
            flush=True,
        )


def random_matrix(rows, columns, bits):
    half = 1 << (bits - 1)
    return np.random.default_rng(0).integers(-half, half, (columns, rows)).T.tolist()


def matrices():
    settings = ((0, None), (1, 0), (1, None), (2, None))
    cosines = np.rint(256 * dct(np.eye(8), axis=0, norm="ortho")).astype(int).tolist()
    report("8-point DCT at 256", cosines, settings)
    for side in (8, 16):
        report(f"Random {side}x{side}, 8 bits", random_matrix(side, side, 8), settings)


def sizes():
    settings = ((1, 0), (1, None))
    taps = firwin(255, 0.2)
    taps = np.rint(taps / taps.max() * (2**17 - 1)).astype(int)
    report("Low-pass, 255 taps of 18 bits", taps[:, None].tolist(), settings)
    for rows, columns, bits in (
        *((taps, 1, 18) for taps in (255, 2550, 8192)),
        (8192, 1, 24),
        (8192, 1, 64),
        (1, 129, 16),
        (17, 8, 16),
        (100, 2, 16),
        (64, 64, 8),
        (64, 64, 16),
    ):
        report(
            f"Random {rows}x{columns}, {bits} bits", random_matrix(rows, columns, bits), settings
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", type=Path, help="the CSV file of coefficient sets")
    parser.add_argument("--only", choices=("sets", "constants", "matrices", "sizes"))
    arguments = parser.parse_args()
    parts = {"sets": lambda: sets(arguments.sets), "constants": constants}
    for name, part in (parts | {"matrices": matrices, "sizes": sizes}).items():
        if arguments.only in (None, name):
            part()
