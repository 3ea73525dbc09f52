"""Takes the clutter out of Yosys's Verilog: wires that only rename another, that none reads,
or that only choose a register's next value. That also makes it quicker to simulate.
"""

import re
from collections import Counter

_NAME = r"\\\S+ |(?<![\w'$])[A-Za-z_][\w$]*"
# All attributes go but those that choose how a memory is built.
_NOTE = r"\(\* (?!no_rw_check|ram_style).*? \*\)"
_ATTRIBUTE = re.compile(rf"^ *{_NOTE}\n| ?{_NOTE}", re.MULTILINE)
_MODULE = re.compile(r"^module .*?^endmodule\n", re.MULTILINE | re.DOTALL)
_ALIAS = re.compile(rf"^  assign (_\d+_) = ({_NAME});\n", re.MULTILINE)
_WIRE = re.compile(rf"^  wire (?:signed )?(\[\d+:\d+\] )?({_NAME});\n", re.MULTILINE)
_REGISTER = re.compile(rf"^  always @\(posedge clk\)\n    ({_NAME}) <= (_\d+_);\n", re.MULTILINE)
_ASSIGN = re.compile(rf"^  assign ({_NAME}) = (.*);\n", re.MULTILINE)


def tidy(text: str) -> str:
    """The modules of `text`, with the same behaviour in fewer lines."""
    # Yosys declares a signal of no bits, which nothing reads, as a wire of two.
    text = re.sub(r"^  (wire|reg) \[-1:0\] .*\n", "", text, flags=re.MULTILINE)
    text = _ATTRIBUTE.sub("", text)
    return "\n".join(
        _with_ifs(_without_unread(_without_aliases(module))) for module in _MODULE.findall(text)
    )


def _without_aliases(module: str) -> str:
    # A signed wire would change how an expression is extended, so it keeps its alias.
    signed = set(re.findall(rf"^  \w+ signed (?:\[\d+:\d+\] )?({_NAME})", module, re.MULTILINE))
    aliases = {alias: name for alias, name in _ALIAS.findall(module) if name not in signed}
    aliases = {alias: name for alias, name in aliases.items() if name not in aliases}
    module = _without(set(aliases), module)
    return re.sub(_NAME, lambda found: aliases.get(found[0], found[0]), module)


def _without_unread(module: str) -> str:
    mentions = Counter(re.findall(_NAME, module))
    drivers = dict(_ASSIGN.findall(module))
    unread: set[str] = set()
    # Its declaration and its assignment are a wire's first two mentions.
    queue = [name for name in drivers if mentions[name] == 2]
    while queue:
        unread.add(name := queue.pop())
        for source in re.findall(_NAME, drivers[name]):
            mentions[source] -= 1
            if mentions[source] == 2 and source in drivers:
                queue.append(source)
    return _without(unread, module)


def _with_ifs(module: str) -> str:
    mentions = Counter(re.findall(_NAME, module))
    choices = {
        name: found.groups()
        for name, value in _ASSIGN.findall(module)
        if mentions[name] == 3 and (found := re.fullmatch(r"(.+) \? (.+) : (.+)", value))
    }
    inlined: set[str] = set()

    def load(register: str, value: str) -> str:
        if value not in choices:
            return f"{register} <= {value};"
        inlined.add(value)
        condition, high, low = choices[value]
        if low == register:
            return f"if ({condition}) {load(register, high)}"
        return f"if ({condition}) {register} <= {high}; else {load(register, low)}"

    module = _REGISTER.sub(lambda r: f"  always @(posedge clk) {load(r[1], r[2])}\n", module)
    return _without(inlined, module)


def _without(wires: set[str], module: str) -> str:
    module = _ASSIGN.sub(lambda found: "" if found[1] in wires else found[0], module)
    return _WIRE.sub(lambda found: "" if found[2] in wires else found[0], module)
