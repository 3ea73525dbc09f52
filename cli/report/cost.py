"""A core's segments, and its adders beside those of plain canonical signed digits."""

from markupsafe import Markup

from ...hdl.baseline import csd_cost
from ...hdl.core import Core
from ...hdl.outline import parts
from ...models.core.stages.tables import TableLifts
from ...models.report.chart import figure
from ...models.report.markup import TIMES, counted, table, tag
from ...models.report.structure import box, flow

_MOST_SEGMENTS = 32


def cost(core: Core) -> Markup:
    counts = {
        "This core": core.adders,
        "CSD, equal products made once": csd_cost(core, reuse=True),
        "Plain CSD": csd_cost(core),
    }
    most = max(*counts.values(), 1)
    rows = [
        [
            name,
            [tag("i" + ".ours" * (not k), style=f"width:{0.8 * count / most:.1%}"), f"{count:,}"],
        ]
        for k, (name, count) in enumerate(counts.items())
    ]
    note = (
        "Plain CSD builds the same stages with each product as the sum of its canonical signed "
        "digits, and nothing shared. Negations count in this core, and not in the CSD figures."
    )
    if any(isinstance(stage, TableLifts) for stage in core.datapath.cascade.stages):
        note += (
            " Where a coefficient changes from beat to beat, CSD also needs a shifter for each "
            "digit, which is not counted. This core may spend adders to save multiplexers."
        )
    if core.datapath.clocks_per_beat > 1:
        note += " The CSD figures are for one beat a clock."
    return figure("Adders", table([], rows, "pairs.bars"), note=note)


def segments(core: Core) -> Markup | None:
    """The chain of hardware, where it is more than one pipeline."""
    chain = parts(core)
    if not chain or (len(chain) == 1 and chain[0].name == "Pipeline"):
        return None
    boxes = [
        box(
            f"{part.lanes}{TIMES}{part.bits}b",
            part.name,
            *([counted(part.adders, "adder")] if part.adders else []),
            counted(part.latency, "clock"),
        )
        for part in chain
    ]
    if len(boxes) > _MOST_SEGMENTS:
        boxes[_MOST_SEGMENTS - 2 : -1] = [box(None, "…", f"{len(boxes) - _MOST_SEGMENTS + 1} more")]
    sink = core.datapath.output
    note = (
        "Arrows give lanes and the bits of the widest. Clocks count from the beat that completes "
        "a segment's output."
    )
    body = flow(boxes, f"{sink.lanes}{TIMES}{sink.bits}b")
    return figure("Hardware segments", body, note=note)
