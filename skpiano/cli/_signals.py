"""Ending in good order on Ctrl-C, and on the signals of ``kill`` and of a closed terminal."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._utils import STOP_SIGNALS, handling_stop_signals

_RETRY = 0.01  # seconds after which an interruption that was lost is sent again


class Stopped(KeyboardInterrupt):
    """Raised on one of the `STOP_SIGNALS`, so that it is treated as Ctrl-C is."""

    def __init__(self, number: int) -> None:
        self.number = number


def _stop(number: int, _: Any) -> None:
    """Handle a signal by raising `Stopped`."""
    for other in STOP_SIGNALS:  # they often come in pairs, and must not cut the cleaning up short
        if signal.getsignal(other) is _stop:
            signal.signal(other, signal.SIG_IGN)
    raise Stopped(number)


def _send_to_main_thread(number: int) -> None:
    if hasattr(signal, "pthread_kill"):  # which also wakes a thread that waits for input
        signal.pthread_kill(threading.main_thread().ident or 0, number)
    else:
        _thread.interrupt_main(signal.Signals(number))


@contextmanager
def interruptible() -> Iterator[None]:
    """Within this context, Ctrl-C and the `STOP_SIGNALS` always raise a KeyboardInterrupt.

    Python drops an exception that is raised in a destructor, or in a function that a C library
    calls, as the audio decoders do to read. The signal is then sent again.
    """
    report_dropped = sys.unraisablehook

    def on_dropped(dropped: Any) -> None:
        if not isinstance(dropped.exc_value, KeyboardInterrupt):
            report_dropped(dropped)
            return
        if (number := getattr(dropped.exc_value, "number", signal.SIGINT)) != signal.SIGINT:
            signal.signal(number, _stop)
        threading.Timer(_RETRY, _send_to_main_thread, [number]).start()

    try:
        sys.unraisablehook = on_dropped
        with handling_stop_signals(_stop):
            yield
    finally:
        sys.unraisablehook = report_dropped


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
