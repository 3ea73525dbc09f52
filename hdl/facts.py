"""The contents of `report.json`."""

from dataclasses import asdict
from typing import Any

from ..models.core.design import Design
from ..models.core.devices import named_device
from ..models.core.formats import Format
from ..models.core.model import Model
from ..models.cost.cells import Cost
from ..models.cost.constraints import DesignConstraints
from ..models.wordlength.clipping import find_clipping
from .baseline import csd_cost
from .core import Core
from .estimates import cost_of
from .segments import is_folded


def facts(design: Design, cores: list[Core]) -> dict[str, Any]:
    """What is known of a design once its cores, the forward one first, have been built."""
    summary = design.summary
    report: dict[str, Any] = {
        "name": design.name,
        "kind": summary.kind,
        "title": summary.title,
    } | _core(cores[0])
    report |= {"coefficients": summary.coefficients, "metrics": summary.metrics}
    report |= {"met": summary.met, "notes": [*summary.notes, *cores[0].notes]}
    report["clipping"] = _clipping(design)
    report["notes"] += filter(None, [report["clipping"]["warning"]])
    if (response := design.model.response) and not design.model.on_pixels:
        report["response"] = {"gain": response.gain, "group_delay": response.group_delay}
    if summary.sections:
        report["stages"] = _stages(design, cores[0])
    if design.inverse:
        report["inverse"] = _core(cores[1]) | {"delay": design.delay}
        report["delay"] = design.delay
        report["notes"].append(
            "The inverse core takes any value of its input word, so data that were quantised or "
            "edited cannot overflow inside it. A result that its output word cannot hold "
            "saturates; it never wraps."
        )
    return report


def _clipping(design: Design) -> dict[str, Any]:
    found = find_clipping(design)
    last = [place for place in found if not place.section]
    return {
        "possible": any(place.possible for place in last),
        "overshoot_db": max((place.overshoot_db for place in last), default=0.0),
        "stages": [
            {"stage": place.section, "overshoot_db": place.overshoot_db}
            for place in found
            if place.section and place.possible
        ],
        "warning": next((place.warning for place in found if place.warning), None),
    }


def _stages(design: Design, core: Core) -> list[dict[str, Any]]:
    """Each design of a chain, with the rate and the clocks of its own input."""
    datapath, stages = design.forward, []
    clocks = datapath.clocks * datapath.cascade.inputs / datapath.input.lanes
    parts = datapath.cascade.sections()
    # An edited summary may list other sections than the cascade has.
    for section, part, segments in zip(
        design.summary.sections, parts, core._sections, strict=False
    ):
        summary = section.summary
        stage = {key: getattr(summary, key) for key in ("kind", "title", "met", "metrics")}
        stage |= {"rate": list(part.rate.as_integer_ratio()), "clocks_per_beat": float(clocks)}
        stage["sample_rate"] = Model(cascade=part, summary=summary).sample_rate
        stage["output"] = _port(section.output)
        stage["folded"] = any(map(is_folded, segments))
        stage["adders"] = sum(segment.adders for segment in segments)
        stage["estimate"] = _estimate(
            DesignConstraints.of(datapath).fabric.placed(cost_of(segments))
        )
        stages.append(stage)
        clocks /= part.rate
    return stages


def _core(core: Core) -> dict[str, Any]:
    datapath = core.datapath
    return {
        "latency": core.latency,
        "input": _port(datapath.input),
        "output": _port(datapath.output),
        "rate": [datapath.rate.numerator, datapath.rate.denominator],
        "clocks_per_beat": datapath.clocks_per_beat,
        "channels": datapath.channels,
        "truncation_error": datapath.truncation_error,
        "adders": {
            "total": core.adders,
            "multiplier_block": core.block_adders,
            "csd": csd_cost(core),
        },
        "estimate": _estimate(core.cost) | {"mhz": core.mhz and round(core.mhz, 1)},
        "device": datapath.device and named_device(datapath.device).name,
        "target": datapath.target,
        "clock_mhz": datapath.clock_mhz,
    }


def _estimate(cost: Cost) -> dict[str, int]:
    return {"cells": cost.cells, "ram": cost.blocks}


def _port(port: Format) -> dict[str, Any]:
    known = {key: value for key, value in asdict(port).items() if value is not None}
    return known | {"lane_bits": port.lane_bits}
