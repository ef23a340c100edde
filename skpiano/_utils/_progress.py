"""Progress bars, off unless the caller asks for them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

_shown: ContextVar[bool] = ContextVar("skpiano_progress", default=False)


@contextmanager
def show_progress() -> Iterator[None]:
    """Within this context, loops that last over a second draw a bar on a terminal."""
    token = _shown.set(True)
    try:
        yield
    finally:
        _shown.reset(token)


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """Wrap `items` in a progress bar if `show_progress` is active, or else return them as is."""
    if not _shown.get():
        return items
    return tqdm(items, desc=label, total=total, leave=False, delay=1, disable=None)
