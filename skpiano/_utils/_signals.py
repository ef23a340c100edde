"""The signals that end a program without giving it a chance to clean up."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# What `kill`, a job's time limit and a closed terminal send. Windows has only the first.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def handling_stop_signals(handler: Callable[[int, Any], None]) -> Iterator[None]:
    """Within this context, call `handler` on those `STOP_SIGNALS` that would end the program."""
    is_allowed = threading.current_thread() is threading.main_thread()
    fatal = [n for n in STOP_SIGNALS if is_allowed and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, handler)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
