"""``cache=``: computing the features of each recording once, and mapping them from disk."""

import os
from functools import cached_property
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from .._utils import map_recordings, object_array, progress
from ..containers import Audio, Features
from ..io import rereadable
from ._store import Store, recipe

CACHE_PARAMETER = """
cache : path or None, default=None
    A folder in which the features of each recording are stored, so that they are computed only
    once. They are returned as read-only, memory-mapped arrays. Any number of front ends, folds and
    processes can share the folder. This parameter is not saved in a model file.
"""
_ANY_RATE = 16000


class CachedTransform:
    """One call of `transform` of a front end that has a cache.

    The features of music do not depend on what the front end was fitted on, so they are stored
    under a name that all folds share. Those of a single note do, if they take the fitted tuning.
    """

    def __init__(self, front_end: Any) -> None:
        self.front_end, self.store = front_end, Store(front_end.cache)
        self.shared = recipe("shared", front_end._identity(fitted=False))
        self.kind: Features = front_end._transform_one(Audio((), _ANY_RATE))

    @cached_property
    def own(self) -> str:
        return recipe("own", self.front_end._identity(fitted=True))

    def _load(self, recording: Any, name: str | None) -> Features | None:
        if name is None:
            return None
        values = self.store.load(self.shared, name)
        if depends_on_fit := values is None:
            values = self.store.load(self.own, name)
        if values is None or values.shape[1] != self.kind.shape[1]:
            return None
        features = self.kind._holding(values)
        features._depends_on_fit = depends_on_fit
        features._source = (
            os.fspath(recording) if isinstance(recording, str | os.PathLike) else None
        )
        return features

    def _get(self, recording: Any) -> Features:
        name = self.store.identify(recording)
        if (stored := self._load(recording, name)) is not None:
            return stored
        features: Features = self.front_end._transform_one(recording)
        if name and self.store.identify(recording) == name:  # or it changed while it was read
            folder = self.own if features._depends_on_fit else self.shared
            self.store.save(folder, name, features.values)
            stored = self._load(recording, name)
        return features if stored is None else stored

    def _fill(self, recording: Any) -> None:
        self._get(recording)

    def __call__(self, recordings: list[Any]) -> np.ndarray:
        recordings = rereadable(recordings)
        if effective_n_jobs(n_jobs := self.front_end.n_jobs) > 1:
            # The workers return nothing, as that would bring their results into memory.
            names = zip(recordings, map(self.store.identify, recordings), strict=True)
            missing = [one for one, name in names if name and self._load(one, name) is None]
            map_recordings(self._fill, missing, n_jobs)
        return object_array(map(self._get, progress(recordings, "recordings")))
