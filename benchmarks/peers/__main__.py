"""Our cores and their peers through the same Yosys and nextpnr.

    python benchmarks/peers [--cases fir31 dct8] [--families xc7] [--plot docs/peers.png]

It needs the `fpga` and `bench` extras and Icarus Verilog. Each result is kept under the digest
of its Verilog, so a second run repeats only what has changed. xc7 is only synthesised.
"""

import argparse
import hashlib
import json
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from baseline import baseline
from cases import CASES
from check import check_peer
from csd_peer import csd

from shiftbank.boards.synthesis import synthesize_seeds
from shiftbank.hdl import Core, verilog
from shiftbank.models import Design
from shiftbank.models.runtime.errors import ToolError

OURS, BASELINE, CSD, ALKAID, DSP = PEERS = (
    "shiftbank",
    "`*` in logic",
    "Pipelined CSD",
    "alkaid",
    "`*` in DSP blocks",
)
# MHz per cell leaves DSP blocks out, so it cannot rank a design that has them.
RIVALS = (BASELINE, CSD, ALKAID)
# Our core with `handshake = "valid"`. The peers have no handshake at all.
VALID = "shiftbank, no `tready`"
DEVICES = {"ice40": "hx8k", "ecp5": "45k", "xc7": None}
TARGETS = {"ice40": "ice40", "ecp5": "generic", "xc7": "lut6"}


def entries(name: str, family: str, peers: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Each peer of a case, with the Verilog of each of its settings. The HX8K has no DSP blocks."""
    case = CASES[name]
    design = partial(
        Design.of, case.model(), "peer", input_bits=case.input_bits, target=TARGETS[family]
    )
    datapath = design().forward
    others = {BASELINE: [baseline(datapath)], CSD: [csd(datapath)]}
    if ALKAID in peers:
        from alkaid_peer import alkaid, settings

        others[ALKAID] = [alkaid(datapath, setting) for setting in settings(family)]
    if family == "ecp5":
        others[DSP] = others[BASELINE]
    if OURS in peers:
        yield OURS, [verilog(Core(datapath), "peer")]
        # Without `tready`, an interpolator's source must leave it the clocks for its outputs.
        clocks = math.ceil(datapath.rate)
        core = Core(design(handshake="valid", clocks_per_sample=clocks).forward)
        yield VALID, [verilog(core, "peer")]
    for peer, texts in others.items():
        if peer in peers:
            for text in texts:
                check_peer(text, datapath)
            yield peer, texts


def measure(text: str, family: str, dsp: bool, seeds: int, work: Path) -> dict:
    """The usage, with the median clock rate. A design that does not fit has a merit of 0 alone."""
    folder = work / hashlib.sha256(f"{text} {family} {dsp}".encode()).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "peer.v").write_text(text)
    files = {seed: folder / f"seed{seed}.json" for seed in range(1, seeds + 1)}
    too_large = folder / "too_large.txt"
    missing = [seed for seed, file in files.items() if not file.exists()]
    if missing and not too_large.exists():
        options = {"seeds": missing, "device": DEVICES[family], "dsp": dsp}
        try:
            runs = synthesize_seeds(folder / "peer.v", "peer", family, folder, **options)
        except ToolError as error:
            if "does not fit" not in str(error):
                raise
            too_large.write_text(str(error))
        else:
            for seed, usage in zip(missing, runs, strict=True):
                files[seed].write_text(json.dumps(asdict(usage)))
    if too_large.exists():
        return {"merit": 0}
    results = [json.loads(file.read_text()) for file in files.values()]
    if family == "xc7":
        return results[0] | {"merit": 1 / results[0]["luts"]}
    fmax = median(result["fmax_mhz"] for result in results)
    return results[0] | {"fmax_mhz": fmax, "merit": fmax / results[0]["cells"]}


def measure_best(texts: list[str], family: str, dsp: bool, seeds: int, work: Path) -> dict:
    """A peer with several settings is shown at the one that is best on seed 1."""
    if len(texts) > 1:
        texts = [max(texts, key=lambda text: measure(text, family, dsp, 1, work)["merit"])]
    return measure(texts[0], family, dsp, seeds, work)


def lead(row: dict[str, dict], ours: str) -> float | None:
    """Our MHz per cell over the best peer's, where both were placed."""
    best = max((row[peer]["merit"] for peer in RIVALS if peer in row), default=0)
    return row[ours]["merit"] / best if ours in row and best else None


def _usage(result: dict) -> str:
    if not result["merit"]:
        return "Does not fit"
    dsp = f", {result['dsp']} DSP" if result["dsp"] else ""
    return f"{result['cells']} cells, {result['fmax_mhz']:.0f} MHz{dsp}"


def table(results: dict[str, dict[str, dict]]) -> str:
    peers = [peer for peer in (VALID, *PEERS) if any(peer in row for row in results.values())]
    lines = [["Case", *peers, "Against the best peer, no `tready`", "With `tready`"]]
    lines.append(["---"] * len(lines[0]))
    for name, row in results.items():
        cells = [_usage(row[peer]) if peer in row else "" for peer in peers]
        leads = (lead(row, ours) for ours in (VALID, OURS))
        lines.append([CASES[name].title, *cells, *(f"{x:.2f}" if x else "" for x in leads)])
    text = "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"
    filters = [row for name, row in results.items() if CASES[name].kind == "filter"]
    for ours in (VALID, OURS):
        if ratios := [ratio for row in filters if (ratio := lead(row, ours))]:
            mean = geometric_mean(ratios)
            text += f"\nGeometric mean over {len(ratios)} single-rate filters, {ours}: {mean:.2f}"
    return text


def area_table(results: dict[str, dict[str, dict]]) -> str:
    """LUTs and registers, and ours beside those of the peer that has the fewest LUTs."""
    columns = [p for p in (VALID, OURS, *RIVALS) if any(p in row for row in results.values())]
    lines = [["Case", *columns, "Against the best peer, no `tready`", "With `tready`"]]
    lines.append(["---"] * len(lines[0]))
    for name, row in results.items():
        cells = [f"{row[p]['luts']} / {row[p]['registers']}" if p in row else "" for p in columns]
        best = max((row[p] for p in RIVALS if p in row), key=lambda x: x["merit"], default=None)
        for ours in (row.get(VALID), row.get(OURS)):
            keys = ("luts", "registers") if ours and best else ()
            cells.append(" / ".join(f"{100 * (ours[k] / best[k] - 1):+.0f} %" for k in keys))
        lines.append([CASES[name].title, *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plot(results: dict[str, dict[str, dict[str, dict]]], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    figure = Figure(figsize=(5.2 * len(results), 6.4), layout="constrained")
    axes = figure.subplots(1, len(results), sharey=True, squeeze=False)[0]
    colours = {
        VALID: "#0b62a4",
        OURS: "#7db4de",
        BASELINE: "#9a9a9a",
        CSD: "#3f9b6d",
        ALKAID: "#e08a1e",
    }
    for ax, (family, rows) in zip(axes, results.items(), strict=True):
        for y, row in enumerate(rows.values()):
            peers = [peer for peer in colours if peer in row and row[peer]["merit"]]
            places = [y + 0.17 * (k - (len(peers) - 1) / 2) for k in range(len(peers))]
            merits = [1e3 * row[peer]["merit"] for peer in peers]
            drawn = ax.barh(places, merits, 0.17, color=[colours[peer] for peer in peers])
            ax.bar_label(drawn, fmt="%.0f", fontsize=7, padding=2)
        ax.set_yticks(range(len(rows)), [CASES[name].title for name in rows])
        ax.set(title={"ice40": "iCE40 HX8K", "ecp5": "ECP5-45F"}[family])
        ax.set(xlabel="MHz per 1,000 logic cells (more is better)")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].invert_yaxis()
    keys = [Patch(color=colour, label=peer.replace("`", "")) for peer, colour in colours.items()]
    figure.legend(handles=keys, frameon=False, loc="outside lower center", ncols=len(keys))
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--families", nargs="+", choices=DEVICES, default=list(DEVICES))
    parser.add_argument("--only", choices=["ours", "peers"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--work", type=Path, default=Path("build/peers"))
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    peers = {"ours": [OURS], "peers": list(PEERS[1:]), None: list(PEERS)}[options.only]

    results: dict[str, dict[str, dict[str, dict]]] = {}
    with ThreadPoolExecutor(options.jobs) as pool:
        for family in options.families:
            seeds = 1 if family == "xc7" else options.seeds
            jobs = [
                (
                    name,
                    peer,
                    pool.submit(measure_best, texts, family, peer == DSP, seeds, options.work),
                )
                for name in options.cases
                for peer, texts in entries(name, family, peers)
            ]
            rows: dict[str, dict[str, dict]] = {name: {} for name in options.cases}
            for name, peer, job in jobs:
                rows[name][peer] = job.result()
            print(f"\n{family}\n\n{(area_table if family == 'xc7' else table)(rows)}", flush=True)
            if family != "xc7":
                results[family] = rows
    if options.plot and results:
        plot(results, options.plot)


if __name__ == "__main__":
    main()
