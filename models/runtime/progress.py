"""Progress of long work. The library only reports it; whoever calls `watch` shows it."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Advance = Callable[[], None]
Watcher = Callable[[str, int | None], AbstractContextManager[Advance]]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watch(watcher: Watcher) -> Iterator[None]:
    """Hand every task that starts inside the block to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def task(label: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """A block of long work. Call what it yields after each of its `total` steps."""
    watcher = _watcher.get()
    return watcher(label, total) if watcher else nullcontext(lambda: None)


def track(items: Iterable[T], label: str) -> Iterator[T]:
    """Iterate over `items`, each being one step of a task."""
    with task(label, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance()
