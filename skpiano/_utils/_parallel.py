"""Mapping over recordings, and sharing the cores."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ._progress import progress


def object_array(items: Iterable[Any]) -> np.ndarray:
    """One element per item, also where NumPy would stack items of equal shape.

    ``cross_val_predict`` can join and index such an array, and cannot do so with a list.
    """
    return np.fromiter(items, dtype=object)


def map_recordings(
    function: Callable[[Any], Any], items: Sequence[Any], n_jobs: int | None = None
) -> np.ndarray:
    """Apply `function` to each item through joblib, which shares the threads among workers."""
    from sklearn.utils.parallel import Parallel, delayed  # slow to import

    parallel = Parallel(n_jobs=n_jobs if len(items) > 1 else 1)
    return object_array(parallel(delayed(function)(item) for item in progress(items, "recordings")))


@cache
def thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """For kernels that have threads of their own, and call BLAS from each."""
    return thread_pools().limit(limits=1, user_api="blas")
