"""`report.html`: one page that needs no network and runs no script."""

import re
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from ...models.report.markup import join
from .results import results, status

if TYPE_CHECKING:
    from ...hdl.core import Core
    from ...models.core.design import Design

# Text cannot forge a comment, since its `<` is escaped. The digest is of the files as generated.
_SLOT = re.compile(r"<!--(status|results) (\w*)-->.*?<!--/\1-->", re.DOTALL)
_FILLINGS = {"status": status, "results": results}


def page(design: "Design", cores: "list[Core]", report: dict[str, Any]) -> str:
    """The whole page."""
    from .sections import document

    generated = re.sub(r"\W", "", report.get("results", {}).get("fingerprint", ""))
    slots = {name: _slot(name, generated, report) for name in _FILLINGS}
    return f"<!doctype html>\n{document(design, cores, report, **slots)}\n"


def with_results(text: str, report: dict[str, Any]) -> str:
    """The page `text` with the `results` of `report` in place of those that it shows."""
    return _SLOT.sub(lambda slot: _slot(slot[1], slot[2], report), text)


def _slot(name: str, generated: str, report: dict[str, Any]) -> Markup:
    filling = _FILLINGS[name](report, generated)
    return join(Markup(f"<!--{name} {generated}-->"), filling, Markup(f"<!--/{name}-->"))
