"""Sharing NumPy work among the cores, in pieces ("tiles") that fit the processor's cache.

Many small matrix products finish sooner if each thread computes whole products on its own than if
BLAS spreads every product over all threads.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any

import numpy as np

from ._parallel import object_array, single_threaded_blas, thread_pools
from ._progress import progress


class _Team(ThreadPoolExecutor):
    """Threads that help whichever of them has tiles to share, as soon as they are free."""

    def __init__(self, n_threads: int, n_helpers: int) -> None:
        super().__init__(n_threads)
        self.n_helpers = n_helpers  # the others, besides the one that shares its tiles
        self.is_stopped = threading.Event()

    def start(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        # A cancelled job stays in the queue until a thread is free, and must not keep its arrays.
        call = [partial(copy_context().run, function, *args)]
        job = self.submit(lambda: call[0]())
        job.add_done_callback(lambda _: call.clear())
        return job


class _GivenUp(Exception):
    """The turn that a call waits for will never come."""


_PATIENCE = 0.05  # seconds after which a thread that waits for its turn looks whether to give up
_team: ContextVar[_Team | None] = ContextVar("team", default=None)
_turns: ContextVar[tuple[Any, ...] | None] = ContextVar("turns", default=None)


def _n_cores() -> int:
    allowed = [pool["num_threads"] for pool in thread_pools().select(user_api="blas").info()]
    return int(min(allowed, default=1))


@contextmanager
def _working(team: _Team, uses_blas: bool) -> Iterator[None]:
    with single_threaded_blas() if uses_blas else nullcontext(), team:
        token = _team.set(team)
        try:
            yield
        finally:
            _team.reset(token)
            team.is_stopped.set()  # after an error or Ctrl-C, no thread begins another tile


@contextmanager
def tiles_on_all_cores(uses_blas: bool = True) -> Iterator[None]:
    """Within this context, `for_each_tile` runs in several threads, and BLAS in only one.

    It uses as many threads as BLAS was allowed before. A limit that is set by threadpoolctl, by
    joblib or by ``OMP_NUM_THREADS`` therefore holds for the tiles too. BLAS is left alone if the
    work does not use it, since other threads of the program feel the limit.
    """
    n_helpers = 0 if _team.get() else _n_cores() - 1
    with _working(_Team(n_helpers, n_helpers), uses_blas) if n_helpers else nullcontext():
        yield


def for_each_tile(work: Callable[[slice], None], length: int, size: int) -> None:
    """Cut ``range(length)`` into slices of at most `size`, and call `work` on each in any order."""
    tiles = [slice(start, min(start + size, length)) for start in range(0, length, size)]
    waiting, team = iter(tiles), _team.get()  # a list's iterator can be shared among threads

    def take_turns() -> None:
        for tile in waiting:
            if team and team.is_stopped.is_set():
                raise CancelledError
            work(tile)

    n_jobs = min(team.n_helpers, len(tiles) - 1) if team else 0
    jobs = [team.start(take_turns) for _ in range(n_jobs) if team]
    take_turns()
    for job in jobs:
        if not job.cancel():  # one that has not begun is waiting for a thread that has other work
            job.result()


@contextmanager
def in_turn() -> Iterator[None]:
    """Mark a section of a call by `map_in_turns` that must follow the same one of the call before.

    Outside `map_in_turns`, it does nothing.
    """
    own, following, is_given_up = _turns.get() or (None, None, None)
    while own and not own.acquire(timeout=_PATIENCE):
        if is_given_up and is_given_up():
            raise _GivenUp
    yield
    if following:
        following.release()


def map_in_turns(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """Call `function` on the items at once, although each call builds on the state of the last.

    Every call must pass through the same `in_turn` sections, and touch shared state only in them. A
    thread then follows the one before it at the distance of a section.
    """
    results: list[Any] = [None] * len(items)
    gates = [None, *(threading.Semaphore(0) for _ in items)]
    has_failed, team = threading.Event(), _team.get()

    def is_given_up() -> bool:
        return has_failed.is_set() or bool(team and team.is_stopped.is_set())

    def work(tile: slice) -> None:
        token = _turns.set((gates[tile.start], gates[tile.stop], is_given_up))
        try:
            if not has_failed.is_set():
                results[tile.start] = function(items[tile.start])
        except _GivenUp:
            if not has_failed.is_set():  # otherwise, the call that failed raises the true error
                raise CancelledError from None
        except BaseException:
            has_failed.set()
            raise
        finally:
            _turns.reset(token)

    for_each_tile(work, len(items), 1)
    return results


def map_in_threads(
    function: Callable[[Any], Any], items: Sequence[Any], uses_blas: bool = True
) -> np.ndarray:
    """Do what `map_recordings` does with the threads of `tiles_on_all_cores`.

    Each thread takes whole recordings, which also shares out the work that has no tiles. A thread
    that finds none left helps the others with their tiles.
    """
    if len(items) < 2 or _team.get() or (n_cores := _n_cores()) < 2:
        return object_array(map(function, progress(items, "recordings")))
    with _working(team := _Team(n_cores, n_cores - 1), uses_blas):
        jobs = [team.start(function, item) for item in items]
        try:
            return object_array(job.result() for job in progress(jobs, "recordings"))
        finally:
            for job in jobs:
                job.cancel()
