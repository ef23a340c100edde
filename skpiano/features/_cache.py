"""Keeping ``Pipeline(memory=...)`` true to files that change.

A Pipeline files the output of ``fit_transform`` under a hash of its arguments, and a path hashes
the same whatever the file holds. So that output remembers the state of its files, and when the
cache reads it back, it computes again if any of them has changed.
"""

import os
from typing import Any

import numpy as np

from .._utils import object_array

Stamp = tuple[int, int, int] | None


def stamp(recording: Any) -> Stamp:
    """What changes when a file does. None for audio in memory and for a file that is gone."""
    if not isinstance(recording, str | os.PathLike) or not os.path.isfile(recording):
        return None
    status = os.stat(recording)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Refreshing(np.ndarray):
    """An object array of results that checks its files when unpickled. Slices of it do not."""

    origin: tuple[Any, list[Any], list[Stamp]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (list(self), self.origin)


def watch(results: np.ndarray, transformer: Any, sources: list[Any], stamps: list[Stamp]) -> Any:
    """`results` tied to the files among `sources`, which had `stamps` when they were read."""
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
