# amaranth: UnusedElaboratable=no
from dataclasses import dataclass, field
from html.parser import HTMLParser

import pytest

from shiftbank.hdl import Core
from shiftbank.hdl.facts import facts
from shiftbank.hdl.outline import outline
from shiftbank.models.report.page import page


@dataclass
class Element:
    name: str
    attributes: dict
    children: list = field(default_factory=list)

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk() if isinstance(child, Element) else ()

    def all(self, name, **attributes):
        name, _, kind = name.partition(".")
        return [
            x
            for x in self.walk()
            if x.name == name
            and attributes.items() <= x.attributes.items()
            and (not kind or kind in x.attributes.get("class", "").split())
        ]

    @property
    def text(self):
        return "".join(x if isinstance(x, str) else x.text for x in self.children)

    @property
    def words(self):
        """The text as a browser spaces it."""
        return " ".join(self.text.split())

    @property
    def captions(self):
        return [x.text for x in self.all("figcaption")]

    def figure(self, caption):
        return next(x for x in self.all("figure") if x.children[0].text == caption)


class Parser(HTMLParser):
    """Strict, in that every element must be closed in order."""

    def __init__(self):
        super().__init__()
        self.open = [Element("root", {})]

    def handle_starttag(self, name, attributes):
        self.open[-1].children.append(element := Element(name, dict(attributes)))
        self.open += [element] * (name not in ("meta", "br"))

    def handle_endtag(self, name):
        assert self.open.pop().name == name

    def handle_data(self, text):
        self.open[-1].children.append(text)


@pytest.fixture(scope="session")
def parse():
    def tree(text):
        parser = Parser()
        parser.feed(text)
        (root,) = parser.open
        return root

    return tree


@pytest.fixture(scope="session")
def page_of():
    def text(design):
        cores = [Core(datapath) for datapath in design.cores.values()]
        report = facts(design, cores) | {"results": {"fingerprint": "0" * 32}}
        return page(design, report, [outline(core) for core in cores])

    return text
