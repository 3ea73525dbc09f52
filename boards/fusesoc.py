"""The FuseSoC core file of an output folder."""

from ..models.core.design import Design


def core_file(design: Design) -> str:
    """The text of `<name>.core`: the Verilog as the default target, and a target to lint each core.

    Names are quoted, since YAML reads `on` and `null` as values.
    """
    lines = [
        "CAPI=2:",
        "# Made by shiftbank. Edit the spec, not this file.",
        f'name: "::{design.name}:0"',
        "description: Multiplier-free DSP core with AXI4-Stream ports",
        "",
        "filesets:",
        "  rtl:",
        "    file_type: verilogSource",
        "    files:",
        *(f'      - "{name}.v"' for name in design.cores),
        "",
        "targets:",
        "  default:",
        "    filesets: [rtl]",
        f'    toplevel: "{design.name}"',
    ]
    for name in design.cores:
        lines += [
            f"  lint{name.removeprefix(design.name)}:",
            "    filesets: [rtl]",
            f'    toplevel: "{name}"',
            "    flow: lint",
            "    flow_options: {tool: verilator}",
        ]
    return "\n".join(lines) + "\n"
