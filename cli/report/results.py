"""What `verify`, `synth` and `build` found. It comes from `report.json`, so it may be anything."""

import shlex
from typing import Any

from markupsafe import Markup

from ...models.report.markup import join, shown, table, tag

Results = dict[str, dict[str, Any]]
_USAGE = {"luts": "LUTs", "registers": "Registers", "ram": "RAM", "dsp": "DSP"}


def status(report: dict[str, Any], generated: str) -> Markup:
    """The chips at the head of the page. `generated` is the digest of the files as written."""
    runs = _section(report, "verify")
    passed = {key.split(",")[0] for key, run in runs.items() if _ran_verilog(run)}
    if any(run.get("passed") is not True for run in runs.values()):
        chip = tag("span.chip.bad", "Verification FAILED")
    elif passed >= set(_cores(report)):
        chip = tag("span.chip.good", "Verilog verified")
    else:
        chip = tag("span.chip", "Partly verified" if runs else "Not verified yet")
    edited = _digest(report) != generated
    return join(chip, [" ", tag("span.chip.bad", "Edited since generate")] if edited else None)


def results(report: dict[str, Any], generated: str) -> Markup:
    """The body of the results section."""
    steps = (
        ("verify", "Co-simulation against the model", "", _verified),
        ("synth", "Place and route of the core alone", "", _placed),
        ("build", "Bitstreams", " --board NAME", _placed),
    )
    body = []
    for command, title, options, draw in steps:
        runs = _section(report, command)
        hint = tag("p", "Not run. ", tag("code", f"shiftbank {command} DIR{options}"), " adds it.")
        body += [tag("h3", title), draw(runs) if runs else hint]
    files = shlex.join(["design.json", *(f"{name}.v" for name in _cores(report))])
    warning = tag(
        "p.warning",
        "The files were edited after they were generated. The results here are those of the "
        "edited files; the rest of this page describes the generated ones.",
    )
    return join(
        warning if _digest(report) != generated else None,
        body,
        tag(
            "p.digest",
            "Results belong to the files with the digest ",
            tag("code", _digest(report)),
            ". This page cannot see a later edit. To check, compare that with the start of ",
            tag("code", f"cat {files} | sha256sum"),
            ".",
        ),
    )


def _cores(report: dict[str, Any]) -> list[str]:
    name = str(report.get("name"))
    return [name, f"{name}_inverse"] if "inverse" in report else [name]


def _tree(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _digest(report: dict[str, Any]) -> str:
    return str(_tree(report.get("results")).get("fingerprint", ""))


def _section(report: dict[str, Any], name: str) -> Results:
    runs = _tree(_tree(report.get("results")).get(name))
    return {key: _tree(runs[key]) for key in sorted(runs)}


def _ran_verilog(run: dict[str, Any]) -> bool:
    return run.get("simulated") != "Amaranth design"


def _verified(runs: Results) -> Markup:
    rows: list[list[Any]] = []
    for key, run in runs.items():
        if run.get("passed") is not True:
            rows.append([key, [tag("span.chip.bad", "FAIL"), " ", shown(run.get("message", ""))]])
            continue
        text = f" Equal to the model on {_count(run.get('beats'))} output beats"
        text += f", seed {shown(run.get('seed'))}."
        if run.get("latency") is not None:
            text += f" Measured: latency {shown(run['latency'])}"
            text += f", clocks a beat {shown(run.get('clocks_per_beat'), digits=3)}."
        notes = [f"Trials: {shown(run.get('trials'), 40).strip('[]')}.", run.get("coverage")]
        notes += [] if _ran_verilog(run) else ["The Verilog text was NOT what ran."]
        details = [tag("p.note", shown(note)) for note in notes if note]
        rows.append([key, [tag("span.chip.good", "PASS"), text, details]])
    return table([], rows)


def _placed(runs: Results) -> Markup:
    rows = [
        [
            [key, tag("p.note", _remarks(run))],
            _count(run.get("cells")),
            _megahertz(run.get("fmax_mhz")),
            _margin(run),
            *(_count(run.get(field)) for field in _USAGE),
        ]
        for key, run in runs.items()
    ]
    return table(["", "Cells", "Fmax", "Margin", *_USAGE.values()], rows, "numbers")


def _remarks(run: dict[str, Any]) -> str:
    return ", ".join(f"{k} {shown(run[k])}" for k in ("seed", "baud", "bitstream") if k in run)


def _count(value: Any) -> str:
    return f"{value:,}" if isinstance(value, int) else shown(value)


def _megahertz(value: Any) -> str:
    return f"{round(value, 1):g} MHz" if isinstance(value, int | float) else ""


def _margin(run: dict[str, Any]) -> Markup | None:
    if not isinstance(margin := run.get("margin"), int | float):
        return None
    text = f"{margin:+.0%} to {_megahertz(run.get('clock_mhz'))}"
    return tag("span.chip.bad", f"MISSED: {text}") if margin < 0 else join(text)
