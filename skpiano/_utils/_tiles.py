"""Sharing NumPy work among the cores, in tiles that fit the cache.

Many small matrix products go faster with one thread on each than with all threads on each.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

from ._parallel import single_threaded_blas, thread_pools

_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


@contextmanager
def tiles_on_all_cores() -> Iterator[None]:
    """Within this context, `for_each_tile` takes over the threads that BLAS was allowed.

    The limits of threadpoolctl, of joblib's workers and of ``OMP_NUM_THREADS`` thus hold for it.
    """
    allowed = [pool["num_threads"] for pool in thread_pools().select(user_api="blas").info()]
    n_helpers = min(allowed, default=1) - 1
    if n_helpers < 1:
        yield
        return
    with single_threaded_blas(), ThreadPoolExecutor(n_helpers) as executor:
        token = _helpers.set((executor, n_helpers))
        try:
            yield
        finally:
            _helpers.reset(token)


def for_each_tile(work: Callable[[slice], None], length: int, size: int) -> None:
    """Call `work` with slices of at most `size` that cover `length`, in any order."""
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
