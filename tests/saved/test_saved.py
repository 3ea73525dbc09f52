"""Specs and designs that earlier releases saved still open, and compute the same."""

import json
from pathlib import Path

import numpy as np
import pytest

from shiftbank.cli.spec import Spec, load_design
from shiftbank.hdl.emitting.ports import axi_ports
from shiftbank.models.core.stages import SAVED
from shiftbank.models.families.registry import FAMILIES

SPECS = sorted(Path(__file__).parent.glob("format*/*.toml"))
each_spec = pytest.mark.parametrize("spec", SPECS, ids=lambda s: f"{s.parent.name}-{s.stem}")


def saved_runs(spec):
    cores = load_design(spec.with_suffix(".design.json")).cores
    runs = json.loads(spec.with_suffix(".runs.json").read_text())
    assert cores.keys() == runs.keys()
    for name, datapath in cores.items():
        yield datapath, np.reshape(runs[name]["input"], (-1, datapath.input.lanes)), runs[name]


@each_spec
def test_the_model_computes_the_same_on_the_same_ports(spec):
    for datapath, beats, run in saved_runs(spec):
        assert datapath.run(beats).ravel().tolist() == run["output"]
        assert {port: member.shape for port, member in axi_ports(datapath).items()} == run["ports"]


@each_spec
def test_the_spec_is_still_taken(spec):
    saved = load_design(spec.with_suffix(".design.json"))
    assert Spec.read(spec).design().forward.input == saved.forward.input


@pytest.mark.slow
@each_spec
def test_the_rtl_computes_the_same(spec, through_rtl):
    for datapath, beats, run in saved_runs(spec):
        assert through_rtl(datapath, beats).ravel().tolist() == run["output"]


def test_every_kind_and_stage_has_a_saved_design():
    designs = [load_design(spec.with_suffix(".design.json")) for spec in SPECS]
    assert {design.summary.kind for design in designs} == set(FAMILIES)
    cores = [core for design in designs for core in design.cores.values()]
    assert {stage.tag for core in cores for stage in core.cascade.stages} == set(SAVED)
