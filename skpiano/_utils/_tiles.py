"""Sharing NumPy work among the cores, in pieces ("tiles") that fit the processor's cache.

Many small matrix products finish sooner if each thread computes whole products on its own than if
BLAS spreads every product over all threads.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

from ._parallel import single_threaded_blas, thread_pools

_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


@contextmanager
def tiles_on_all_cores(uses_blas: bool = True) -> Iterator[None]:
    """Within this context, `for_each_tile` runs in several threads, and BLAS in only one.

    It uses as many threads as BLAS was allowed before. A limit that is set by threadpoolctl, by
    joblib or by ``OMP_NUM_THREADS`` therefore holds for the tiles too. BLAS is left alone if the
    work does not use it, since other threads of the program feel the limit.
    """
    allowed = [pool["num_threads"] for pool in thread_pools().select(user_api="blas").info()]
    n_helpers = min(allowed, default=1) - 1
    if n_helpers < 1:
        yield
        return
    with (
        single_threaded_blas() if uses_blas else nullcontext(),
        ThreadPoolExecutor(n_helpers) as executor,
    ):
        token = _helpers.set((executor, n_helpers))
        try:
            yield
        finally:
            _helpers.reset(token)


def for_each_tile(work: Callable[[slice], None], length: int, size: int) -> None:
    """Cut ``range(length)`` into slices of at most `size`, and call `work` on each in any order."""
    tiles = [slice(start, min(start + size, length)) for start in range(0, length, size)]
    waiting = iter(tiles)  # a list's iterator can be shared among threads

    def take_turns() -> None:
        for tile in waiting:
            work(tile)

    jobs = []
    if helpers := _helpers.get():
        executor, n_helpers = helpers
        jobs = [executor.submit(take_turns) for _ in range(min(n_helpers, len(tiles) - 1))]
    take_turns()
    for job in jobs:
        job.result()
