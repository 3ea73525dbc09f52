"""The sections of `report.html`, in the order in which a design review takes them."""

from typing import Any

from markupsafe import Markup

from ...hdl.baseline import csd_cost
from ...hdl.core import Core
from ...models import report as display
from ...models.core.design import Design
from ...models.report.chart import figure
from ...models.report.ladder import ladder
from ...models.report.markup import counted, join, shown, stylesheet, table, tag
from ...models.report.metrics import metrics_table, notes_list, verdict
from ...models.report.responses import response_figures
from ...models.report.structure import stages
from .adder_graph import adder_graph
from .cost import cost, segments
from .interface import interface

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_COEFFICIENTS = 256


def document(
    design: Design, cores: list[Core], report: dict[str, Any], *, status: Markup, results: Markup
) -> Markup:
    """The page's root element, with `status` in its header and `results` as a section."""
    summary, core, cascade = design.summary, cores[0], design.forward.cascade
    asked = design.spec.get("design")
    limit = asked.get("max_error") if isinstance(asked, dict) else None
    sections = {
        "Spec": join(_spec(design, core), notes_list(report["notes"])),
        "Response": response_figures(design.model, limit),
        "Metrics": join(metrics_table(summary.metrics), _taps(design)),
        "Structure": join(stages(cascade), ladder(cascade), segments(core), adder_graph(core)),
        "Cost": cost(core),
        "Interface": interface(design.name, core),
        "Inverse": _inverse(design, cores[1]) if design.inverse else None,
        "Results": results,
    }
    sections = {title: body for title, body in sections.items() if body}
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="generator", content="Made by shiftbank"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{design.name}: design report"),
        stylesheet(display.__name__, "display.css"),
        stylesheet(__package__, "page.css"),
    )
    header = tag(
        "header",
        tag("h1", design.name),
        tag("p.title", summary.title),
        tag("p", verdict(summary.met), " ", status),
        _tiles(core),
        tag("nav", (tag("a", title, href=f"#{title.lower()}") for title in sections)),
    )
    body = [
        ["\n", tag("section", tag("h2", title), body, id=title.lower())]
        for title, body in sections.items()
    ]
    footer = tag("footer.note", "Made by shiftbank. report.json holds the figures for scripts.")
    return tag("html", head, tag("body.shiftbank", header, body, footer), lang="en")


def _tiles(core: Core) -> Markup:
    source, sink = core.datapath.input, core.datapath.output
    plain = f"plain CSD takes {csd_cost(core):,}"
    plain += " at full rate" * (core.datapath.clocks_per_beat > 1)
    tiles = [
        (f"{core.adders:,}", f"adder{'s' * (core.adders != 1)}; {plain}"),
        (f"{core.latency:,}", f"clock{'s' * (core.latency != 1)} of latency"),
        (counted(source.bits, "bit"), f"in, {counted(source.lanes, 'lane')}"),
        (counted(sink.bits, "bit"), f"out, {counted(sink.lanes, 'lane')}"),
    ]
    return tag("div.tiles", (tag("p", tag("b", value), label) for value, label in tiles))


def _spec(design: Design, core: Core) -> Markup:
    """What was asked, beside what was reached wherever that is a bound."""
    if not design.spec:
        return tag("p", "This design was made in Python, and has no spec on record.")
    metrics = design.summary.metrics
    reached = {
        key: value
        for key, value in metrics.items()
        if "ripple" in key or key in ("taps", "coefficient_bits", "max_error")
    }
    reached |= {"max_error": metrics["response_error"]} if "response_error" in metrics else {}
    reached |= {"max_adders": core.adders}
    tables = []
    for name, keys in design.spec.items():
        if isinstance(keys, dict) and keys:
            compared = name == "design" and bool(keys.keys() & reached.keys())
            rows = [
                [tag("code", key), shown(value, digits=12)]
                + [shown(reached.get(key, ""), digits=5)] * compared
                for key, value in keys.items()
            ]
            tables.append(table([f"[{name}]", "Asked", *["Reached"] * compared], rows))
    loose = [f"{k} = {shown(v)}" for k, v in design.spec.items() if not isinstance(v, dict)]
    return join(tag("p", tag("code", ", ".join(loose))), tag("div.figures", tables))


def _taps(design: Design) -> Markup | None:
    """A filter's integers. Those of other designs are in their matrices and ladders."""
    summary = design.summary
    if summary.equation is None or summary.equation.form != "upfirdn":
        return None
    taps = summary.coefficients
    if len(taps) > _MOST_COEFFICIENTS:
        return tag("p", f"The {len(taps):,} integer coefficients are in report.json.")
    # A complex tap is a pair, which must not be split at the end of a line.
    items = ([", " * bool(k), shown(tap).replace(" ", "")] for k, tap in enumerate(taps))
    return figure("Integer coefficients", tag("p", tag("code", items)))


def _inverse(design: Design, core: Core) -> Markup:
    name = list(design.cores)[1]
    late = f", {counted(design.delay, 'block')} late" if design.delay else ""
    return join(
        tag("p", tag("code", name), f" turns the output back into the input{late}."),
        stages(core.datapath.cascade),
        segments(core),
        cost(core),
        interface(name, core),
    )
