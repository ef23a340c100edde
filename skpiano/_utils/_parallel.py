"""Mapping over recordings, and sharing the cores."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ._folders import anchored
from ._progress import progress


def object_array(items: Iterable[Any]) -> np.ndarray:
    """Make a 1-D object array of the items, even if they are arrays of equal shape.

    ``np.array`` would stack such items. Results are returned in this form because
    ``cross_val_predict`` can join and index an object array, but not a list.
    """
    return np.fromiter(items, dtype=object)


def map_recordings(
    function: Callable[[Any], Any], items: Sequence[Any], n_jobs: int | None = None
) -> np.ndarray:
    """Apply `function` to each item with joblib, and return the results as an object array."""
    from joblib import effective_n_jobs
    from sklearn.utils.parallel import Parallel, delayed  # slow to import

    n_jobs = n_jobs if len(items) > 1 else 1
    if effective_n_jobs(n_jobs) > 1:
        items = anchored(items)
    parallel = Parallel(n_jobs=n_jobs)
    return object_array(parallel(delayed(function)(item) for item in progress(items, "recordings")))


def runs_in_one_process(n_jobs: int | None) -> bool:
    """Tell whether `n_jobs` is left to its default, and no setting of joblib changes that."""
    from joblib import effective_n_jobs

    return n_jobs is None and effective_n_jobs(None) == 1


@cache
def thread_pools() -> ThreadpoolController:
    """Return the one controller of the thread pools, which is slow to create."""
    return ThreadpoolController()


_limiting = threading.Lock()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread, for code that has threads of its own.

    BLAS has one setting for the whole process, so only one thread at a time changes it. A second
    would find the limit, and might restore it after the first had lifted it.
    """
    with ExitStack() as stack:
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(thread_pools().limit(limits=1, user_api="blas"))
        yield
