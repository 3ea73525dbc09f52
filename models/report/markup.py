"""HTML in which text stays text: only what `tag` returns is markup."""

import json
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from typing import Any

from markupsafe import Markup, escape

MINUS, TIMES = "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}"
_MOST_CHARACTERS = 4000
_VOID = ("meta", "br")
# Controls, direction overrides, lone surrogates and line separators, which act on their neighbours.
_SPELLED_OUT = ("Cc", "Cf", "Cs", "Zl", "Zp")


def tag(name: str, /, *children: Any, **attributes: Any) -> Markup:
    """An element. A child is markup, text, None, or an iterable of them.

    `name` may end in `.class`. Underscores in an attribute's name become hyphens.

    >>> print(tag("p.note", "a < b", tag("br"), data_x='"'))
    <p class="note" data-x="&#34;">a &lt; b<br></p>
    """
    name, *classes = name.split(".")
    pairs = ({"class": " ".join(classes) or None} | attributes).items()
    head = name + "".join(
        f' {key.replace("_", "-")}="{escape(f"{value:g}" if isinstance(value, float) else value)}"'
        for key, value in pairs
        if value is not None
    )
    return Markup(f"<{head}>" if name in _VOID else f"<{head}>{join(children)}</{name}>")


def join(*children: Any) -> Markup:
    """The children of `tag`, with no element round them."""
    return Markup("".join(_pieces(children)))


def _pieces(child: Any) -> Iterator[str]:
    if isinstance(child, Markup):
        yield child
    elif isinstance(child, Iterable) and not isinstance(child, str):
        for item in child:
            yield from _pieces(item)
    elif child is not None:
        yield escape(_visible(str(child)))


def _visible(text: str) -> str:
    if len(text) > _MOST_CHARACTERS:
        text = text[:_MOST_CHARACTERS] + "…"
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if c != "\n" and unicodedata.category(c) in _SPELLED_OUT else c for c in text
    )


def stylesheet(package: str, name: str) -> Markup:
    """A style element with one of the project's own files."""
    return tag("style", Markup(files(package).joinpath(name).read_text("utf-8")))


def table(head: Sequence[Any], rows: Iterable[Sequence[Any]], kind: str = "pairs") -> Markup:
    """A table whose first column names the rows. `kind` is its class."""
    body = [tag("tr", tag("th", name), (tag("td", cell) for cell in rest)) for name, *rest in rows]
    top = tag("thead", tag("tr", (tag("th", cell) for cell in head))) if head else None
    return tag("div.wide", tag(f"table.{kind}", top, tag("tbody", body)))


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "lane"), counted(1200, "tap")
    ('1 lane', '1,200 taps')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def shown(value: Any, most: int = 16, digits: int = 6) -> str:
    """Plain data in a line, with at most about `most` items of a list.

    >>> shown({"a": [0.1234567, 2, True, None]}, most=3)
    'a: [0.123457, 2, true, … (4 in all)]'
    """
    if isinstance(value, dict):
        return ", ".join(f"{key}: {shown(item, most, digits)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], list | tuple):
            most, each = max(most // max(len(value[0]), 1), 1), most
        else:
            each = most
        items = [shown(item, each, digits) for item in value[:most]]
        items += [f"… ({len(value):,} in all)"] * (len(value) > most)
        return f"[{', '.join(items)}]"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)
