"""The filter banks beside the figures of Muramatsu and Kiya and of Wu, as Markdown tables.

    python benchmarks/banks.py [genlot] [lattice] [stopband] [budgets] [presets]

"Real" is the optimiser's bank, and "steps" the integer one that is made of it with no budget.
"""

import sys
import time

from shiftbank.hdl import Core
from shiftbank.models import genlot, lattice
from shiftbank.models.families.banks.presets import catalogue

TABLE_1 = {False: (8.846, 9.269, 9.394, 9.463), True: (8.827, 9.232, 9.315, 9.438)}
THESIS = {
    "pr": {(4, 8): 8.2083, (4, 12): 8.5163, (4, 16): 8.6912},
    "mis_pr": {(4, 8): 8.1361, (4, 12): 8.3493, (4, 16): 8.4781, (3, 9): 6.3842},
    "lp_pr": {(4, 8): 7.9605, (4, 12): 8.2157, (4, 16): 8.3693, (8, 16): 9.58, (8, 24): 9.59},
    "mis_lp": {(4, 8): 6.46, (4, 12): 6.71, (8, 16): 9.26, (8, 24): 9.35},
}
TABLE_5_1 = {"pr": 30.8569, "mis_pr": 31.0289, "lp_pr": 20.2468}
TABLE_6_1 = {1: 29.1390, 2: 31.7543, 4: 35.4573}


def row(*cells):
    text = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(text)} |", flush=True)


def head(*titles):
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def compare(name, published, bank, figure="coding_gain_db"):
    row(name, published, bank.metrics[f"ideal_{figure}"], bank.metrics[figure], bank.adders)


def genlots():
    head("GenLOT", "Paper", "Real", "Steps", "Adders")
    for fast, gains in TABLE_1.items():
        for length, gain in zip((8, 16, 24, 32), gains, strict=True):
            bank = genlot(channels=8, length=length, fast=fast)
            compare(f"{'Fast' if fast else 'Full'} 8x{length}", gain, bank)


def lattices():
    head("Bank", "Thesis", "Real", "Steps", "Adders")
    for family, gains in THESIS.items():
        for (channels, length), gain in gains.items():
            bank = lattice(family=family, channels=channels, length=length)
            compare(f"`{family}` {channels}x{length}", gain, bank)


def stopbands():
    head("4x16 bank", "Thesis", "Real", "Steps", "Adders")
    options = {"channels": 4, "length": 16, "objective": "stopband"}
    for count, published in TABLE_6_1.items():
        bank = lattice(family="cmfb", prototypes=count, **options)
        compare(f"`cmfb`, `prototypes = {count}`", published, bank, "stopband_db")
    for family, published in TABLE_5_1.items():
        compare(f"`{family}`", published, lattice(family=family, **options), "stopband_db")


def budgets():
    head("Bank", "`max_adders`", "Core's adders", "Coding gain", "Noise gain", "CPU seconds")
    fast = {"channels": 8, "length": 32, "fast": True}
    searches = [
        ("Fast 8x32", genlot, fast, (85, 113, 140)),
        ("Fast 8x32, `orthogonal`", genlot, fast | {"orthogonal": True}, (113, 140)),
        ("`lp_pr` 8x16", lattice, {"family": "lp_pr", "channels": 8, "length": 16}, (50, 70, 120)),
    ]
    for name, design, options, limits in searches:
        for limit in limits:
            started = time.process_time()
            bank = design(max_adders=limit, **options)
            seconds = round(time.process_time() - started)
            adders = Core(bank, input_bits=8).adders
            row(name, limit, adders, bank.coding_gain(), bank.metrics["noise_gain_db"], seconds)


def presets():
    head("Preset", "Objective", "Adders", "Coding gain", "Stopband", "DC leakage")
    for name, entry in catalogue().items():
        bank = {"genlot": genlot, "lattice": lattice}[entry["kind"]](preset=name)
        stopband, leakage = bank.metrics["stopband_db"], bank.metrics["dc_leakage"]
        objective = f"`{entry['command']['objective']}`"
        row(
            f"`{name}`",
            objective,
            bank.adders,
            bank.coding_gain(),
            f"{stopband:.1f}",
            f"{leakage:.1g}",
        )


if __name__ == "__main__":
    tables = {
        "genlot": genlots,
        "lattice": lattices,
        "stopband": stopbands,
        "budgets": budgets,
        "presets": presets,
    }
    for table in sys.argv[1:] or tables:
        tables[table]()
