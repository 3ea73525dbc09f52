"""What the terminal shows: results on standard output, progress and errors on standard error."""

import json
import shlex
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import click

from ..models.runtime.progress import Advance, watch

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
target_argument = click.argument("target", metavar="DIR", type=click.Path(path_type=Path))

# Work that ends sooner than this is not worth a line.
_QUIET_SECONDS = 1.5


def finish(
    result: Mapping[str, Any],
    lines: Sequence[str],
    next_command: Sequence[str | Path] | None = None,
    *,
    as_json: bool,
) -> None:
    """End a command: `result` as JSON, or else `lines` and the words of the command to run next."""
    if as_json:
        click.echo(json.dumps(result, indent=1, default=str))
        return
    for line in lines:
        click.echo(_printable(line))
    if next_command:
        click.echo(_printable(f"Next: {shlex.join(['shiftbank', *map(str, next_command)])}"))


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    click.echo(_printable(message), err=True)


def fail(message: str, *, as_json: bool) -> None:
    note(f"error: {message}")
    if as_json:
        click.echo(json.dumps({"error": message}))


def _printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def showing_progress() -> AbstractContextManager[None]:
    """Show tasks as bars on a terminal, and as a few plain lines in a log."""
    return watch(_Bars().task if sys.stderr.isatty() else _logged_task)


@contextmanager
def _logged_task(label: str, total: int | None) -> Iterator[Advance]:
    done, ended = 0, threading.Event()

    def advance() -> None:
        nonlocal done
        done += 1

    def report() -> None:
        wait = _QUIET_SECONDS
        while not ended.wait(wait):
            note(f"{label}: {done} of {total}" if total else f"{label} ...")
            wait = min(wait * 3, 30)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield advance
    finally:
        ended.set()


class _Bars:
    """One live display for tasks that may nest."""

    def __init__(self) -> None:
        self._display: Any = None

    @contextmanager
    def task(self, label: str, total: int | None) -> Iterator[Advance]:
        from rich import progress
        from rich.console import Console

        if self._display is None:
            self._display = progress.Progress(
                progress.SpinnerColumn(),
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._display.start()
        display = self._display
        bar = display.add_task(label, total=total)
        try:
            yield lambda: display.advance(bar)
        finally:
            display.remove_task(bar)
            if not display.tasks:
                display.stop()
                self._display = None
