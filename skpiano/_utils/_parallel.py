"""Mapping over recordings, and sharing the cores."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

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
    from sklearn.utils.parallel import Parallel, delayed  # slow to import

    parallel = Parallel(n_jobs=n_jobs if len(items) > 1 else 1)
    return object_array(parallel(delayed(function)(item) for item in progress(items, "recordings")))


@cache
def thread_pools() -> ThreadpoolController:
    """Return the one controller of the thread pools, which is slow to create."""
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Return a context that limits BLAS to one thread, for code that has threads of its own."""
    return thread_pools().limit(limits=1, user_api="blas")
