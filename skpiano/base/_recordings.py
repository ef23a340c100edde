"""Estimators whose samples are recordings."""

import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._utils import Range, Rule, check_params, map_recordings
from ..containers import KEYS, Features, Notes, check_spec, pitch_to_hz
from ..validation import check_features, check_targets, fit_to_length, name_of
from ._halves import TwoHalves
from ._score import ScoreMixin


class RecordingEstimator(ScoreMixin, BaseEstimator):
    """Base class that checks `Features` and their labels, and maps functions over recordings."""

    _rules: ClassVar[dict[str, Rule]] = {"n_jobs": Range(integer=True, also=(None,))}
    _learned: ClassVar[str] = "feature_spec_"  # the attribute that `fit` sets last
    _needs_magnitudes: ClassVar[bool] = False
    # Whether the method models the spectrum of a chord as the sum of its notes' spectra.
    _is_additive: ClassVar[bool] = False
    n_jobs: int | None

    def _check_alike(self, recordings: list[Features], spec: dict[str, Any], source: str) -> None:
        """Raise a ValueError unless all recordings have the features that `spec` describes.

        `source` tells in the message where `spec` comes from.
        """
        for features in recordings:
            check_spec(features, spec, source)
            if self._needs_magnitudes and features.values.min(initial=0) < 0:
                raise ValueError(
                    f"Negative values in data passed to {type(self).__name__}, which adds up "
                    "magnitudes. Do not centre its features."
                )

    def _warn_of_compression(self, features: Features) -> None:
        used = [(k, v) for k, v in features.settings.items() if k.endswith("compression") and v]
        if self._is_additive and used:
            name, value = used[-1]  # a ModalityUnion lists its members' own names last
            warnings.warn(
                f"{type(self).__name__} takes a chord for the sum of its notes' magnitudes, which "
                f"is untrue of features with {name}={value!r}. It can be far less accurate on "
                f"them. Set {name}=None in the front end.",
                stacklevel=2,
            )

    def _fit_features(self, X: Any, reset: bool = True) -> list[Features]:
        """Check the parameters and `X`, and remember what kind of features they are."""
        check_params(self)
        recordings = check_features(X)
        if not recordings:
            raise ValueError("There are no recordings to fit on.")
        if not reset:
            self._check_alike(recordings, self._fitted_spec(), "those fitted on")
            return recordings
        self._check_alike(recordings, recordings[0].spec, "those of the first recording")
        self._warn_of_compression(recordings[0])
        self.__dict__.pop(self._learned, None)
        self.feature_spec_ = recordings[0].spec
        self.n_features_in_ = recordings[0].shape[1]
        return recordings

    def _fit_input(self, X: Any, y: Any, reset: bool = True) -> tuple[list[Features], list[Notes]]:
        """Check `X` as `_fit_features` does, and check `y` too.

        Returns the features and the notes of each recording. Notes that lie outside the keyboard or
        beyond the end of their recording are left out.
        """
        recordings = self._fit_features(X, reset)
        targets = check_targets(y, len(recordings), frames=recordings)
        for i, (features, label) in enumerate(zip(recordings, y, strict=True)):
            seconds = len(features) / features.frame_rate
            targets[i] = fit_to_length(targets[i], seconds, name_of(label, i))
        if reset and not any(map(len, targets)):
            raise ValueError("The labels hold no notes to learn from.")
        return recordings, targets

    def _rolls(self, X: Any, y: Any, reset: bool = True) -> list[tuple[np.ndarray, np.ndarray]]:
        """Check the training data, and return a pair ``(frames, roll)`` for each recording."""
        pairs = zip(*self._fit_input(X, y, reset), strict=True)
        return [(f.values, notes.to_roll(f.frame_rate, len(f))) for f, notes in pairs]

    def _fitted_spec(self) -> dict[str, Any]:
        return getattr(self, "feature_spec_", {})

    def _check_ready(self) -> None:
        check_is_fitted(self)
        check_params(self)  # decoding parameters may be set after `fit`

    def _map(self, function: Callable[[Features], Any], X: Any) -> np.ndarray:
        """Apply `function` to each recording of `X`, after all checks."""
        self._check_ready()
        recordings = check_features(X)
        self._check_alike(recordings, self._fitted_spec(), "those fitted on")
        if not all(map(len, recordings)):
            raise ValueError("Features must have at least one frame.")
        return map_recordings(function, recordings, self.n_jobs)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, self._learned)

    def __sklearn_tags__(self) -> Tags:
        # Not tagged as classifiers: ``cv=3`` would then try to stratify by the labels' paths.
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.positive_only = self._needs_magnitudes
        tags.target_tags.required = True
        return tags


class Transcriber(RecordingEstimator, TwoHalves):
    """Base class of the estimators that turn `Features` into `Notes`.

    Subclasses implement `fit`, `_listen`, `_decide` and `_decode`.
    """

    def _map_keys(self, function: Callable[[Features], np.ndarray], X: Any) -> np.ndarray:
        """Apply `function` to each recording, and wrap each (n_frames, 88) result in `Features`."""
        return self._map(lambda f: Features(function(f), f.frame_rate, pitch_to_hz(KEYS)), X)
