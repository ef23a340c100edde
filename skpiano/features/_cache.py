"""Making the cache of ``Pipeline(memory=...)`` notice audio files that have changed.

A Pipeline stores the output of ``fit_transform`` under a hash of its arguments. The hash of a path
stays the same when its file changes, so the cache would return stale features. To prevent this, the
output remembers the size and the time stamps of its files. When the cache unpickles it, it
transforms again those files that have changed.
"""

import os
from typing import Any

import numpy as np

from .._utils import object_array

Stamp = tuple[int, int, int] | None


def stamp(recording: Any) -> Stamp:
    """Return a file's size and time stamps, or None for audio in memory or a missing file."""
    if not isinstance(recording, str | os.PathLike) or not os.path.isfile(recording):
        return None
    status = os.stat(recording)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Refreshing(np.ndarray):
    """An object array of results that computes the stale ones again when it is unpickled.

    A slice of it has no `origin`, and so is unpickled as it is.
    """

    origin: tuple[Any, list[Any], list[Stamp]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (list(self), self.origin)


def watch(results: np.ndarray, transformer: Any, sources: list[Any], stamps: list[Stamp]) -> Any:
    """Turn `results` into a `Refreshing` array, if any of the `sources` is a file.

    `stamps` holds the `stamp` of each source from before it was read.
    """
    if not any(stamps):
        return results
    watched = results.view(Refreshing)
    paths = [source if mark else None for source, mark in zip(sources, stamps, strict=True)]
    watched.origin = transformer, paths, stamps
    return watched


def _restore(items: list[Any], origin: tuple[Any, list[Any], list[Stamp]] | None) -> np.ndarray:
    results = object_array(items)
    if origin is None:
        return results
    transformer, paths, stamps = origin
    now = [stamp(path) or old for path, old in zip(paths, stamps, strict=True)]
    changed = [i for i, old in enumerate(stamps) if now[i] != old]
    if changed:
        results[changed] = transformer.transform([paths[i] for i in changed])
    return watch(results, transformer, paths, now)
