"""Ending in good order on Ctrl-C, and on the signals of ``kill`` and of a closed terminal."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._utils import STOP_SIGNALS


class Stopped(KeyboardInterrupt):
    """Raised on one of the `STOP_SIGNALS`, so that it is treated as Ctrl-C is."""

    def __init__(self, number: int) -> None:
        self.number = number


def stop(number: int, _: Any) -> None:
    """Handle a signal by raising `Stopped`."""
    for other in STOP_SIGNALS:  # they often come in pairs, and must not cut the cleaning up short
        if signal.getsignal(other) is stop:
            signal.signal(other, signal.SIG_IGN)
    raise Stopped(number)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off an interruption until the end of this context. A second Ctrl-C is not put off."""
    is_allowed = threading.current_thread() is threading.main_thread()
    found = {n: signal.getsignal(n) for n in (signal.SIGINT, *STOP_SIGNALS) if is_allowed}
    handlers = {number: handler for number, handler in found.items() if callable(handler)}
    received: list[int] = []

    def put_off(number: int, _: Any) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    try:
        for number in handlers:
            signal.signal(number, put_off)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if received:
        handlers[received[0]](received[0], None)
