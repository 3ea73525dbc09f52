"""Saves the design and an example run for each spec here that has none yet.

    python tests/saved/record.py

What it has saved stands for files that users keep, so it is never written again.
"""

from pathlib import Path

from shiftbank.cli.spec import Spec
from shiftbank.hdl.emitting.ports import axi_ports
from shiftbank.models.core.saving import FORMAT, json_text
from shiftbank.sim.trials import noise

for spec in sorted(Path(__file__).parent.glob(f"format{FORMAT}/*.toml")):
    if (saved := spec.with_suffix(".design.json")).exists():
        continue
    design, runs = Spec.read(spec).design(), {}
    for name, datapath in design.cores.items():
        beats = noise(datapath.input, datapath.period * -(-24 // datapath.period), seed=0)
        runs[name] = {
            "ports": {port: member.shape for port, member in axi_ports(datapath).items()},
            "input": beats.ravel().tolist(),
            "output": datapath.run(beats).ravel().tolist(),
        }
    saved.write_text(design.to_json())
    spec.with_suffix(".runs.json").write_text(json_text(runs))
