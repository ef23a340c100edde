"""Estimators whose samples are recordings."""

import warnings
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._utils import check_params, has_negatives, map_recordings, map_rows, pack_rows
from ..containers import Features, Notes, check_spec, per_key
from ..io import check_features, check_targets, fit_to_length, name_of
from ._halves import TwoHalves
from ._label_check import warn_of_wrong_labels
from ._score import ScoreMixin

_FIT = """
Parameters
----------
X : sequence of Features
    The output of a front end for each recording.
y : sequence of Notes, paths or piano rolls
    The true notes of each recording.

Returns
-------
self
    The fitted estimator.
"""


class RecordingEstimator(ScoreMixin, BaseEstimator):
    """Base class that checks `Features` and their labels, and maps functions over recordings."""

    _docs: ClassVar[dict[str, str]] = {"fit": _FIT}
    # The attribute that `fit` sets last. If none is named, any fitted attribute will do.
    _learned: ClassVar[str] = ""
    _needs_magnitudes: ClassVar[bool] = False
    # Whether the method models the spectrum of a chord as the sum of its notes' spectra.
    _is_additive: ClassVar[bool] = False

    def _check_alike(self, recordings: list[Features], spec: dict[str, Any], source: str) -> None:
        """Raise a ValueError unless all recordings have the features that `spec` describes.

        `source` tells in the message where `spec` comes from.
        """
        for features in recordings:
            check_spec(features, spec, source)
            if self._needs_magnitudes and has_negatives(features.values):
                raise ValueError(
                    f"Negative values in data passed to {type(self).__name__}, which adds up "
                    "magnitudes. Do not centre its features."
                )

    def _warn_of_compression(self, features: Features) -> None:
        used = [scale.compression for scale in features.scales if scale and scale.compression]
        if self._is_additive and used:
            # A ModalityUnion lists the names that its members' parameters have in it last.
            names = [k for k, v in features.settings.items() if k.endswith("compression") and v]
            advice = f"Set {names[-1]}=None in the front end" if names else "Pass plain magnitudes"
            warnings.warn(
                f"{type(self).__name__} takes a chord for the sum of its notes' magnitudes, which "
                f"is untrue of features with compression={used[0]!r}. It can be far less accurate "
                f"on them. {advice}.",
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

    def check_fit_input(
        self, X: Any, y: Any, reset: bool = True
    ) -> tuple[list[Features], list[Notes]]:
        """Check the arguments of `fit`, and bring them into one form. Call this first in `fit`.

        It remembers what kind of features these are, so that `predict` can refuse others. The
        estimator then counts as fitted.

        Parameters
        ----------
        X : sequence of Features
            The output of a front end for each recording.
        y : sequence of Notes, paths or piano rolls
            The true notes of each recording.
        reset : bool, default=True
            If False, as in a later call of ``partial_fit``, the features must be of the same kind
            as in the first call.

        Returns
        -------
        X : list of Features
            The features of each recording.
        y : list of Notes
            The notes of each recording, except those outside the piano's range or after the end of
            the recording.
        """
        recordings = self._fit_features(X, reset)
        targets = check_targets(y, len(recordings), frames=recordings)
        for i, (features, label) in enumerate(zip(recordings, y, strict=True)):
            seconds = len(features) / features.frame_rate
            targets[i] = fit_to_length(targets[i], seconds, name_of(label, i))
            warn_of_wrong_labels(features, targets[i], features._source or name_of(label, i))
        if reset and not any(map(len, targets)):
            raise ValueError("The labels hold no notes to learn from.")
        return recordings, targets

    def _rolls(self, X: Any, y: Any, reset: bool = True) -> list[tuple[np.ndarray, np.ndarray]]:
        """Check the training data, and return a pair ``(frames, roll)`` for each recording."""
        recordings, targets = self.check_fit_input(X, y, reset)
        pairs = zip(recordings, targets, strict=True)
        rolls = pack_rows(notes.to_roll(f.frame_rate, len(f)) for f, notes in pairs)
        return [(f.values, roll) for f, roll in zip(recordings, rolls, strict=True)]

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
        return self._map_checked(function, recordings)

    def _map_checked(
        self, function: Callable[[Features], Any], recordings: list[Features]
    ) -> np.ndarray:
        return map_recordings(function, recordings, self.n_jobs)

    def __sklearn_is_fitted__(self) -> bool:
        if self._learned:
            return hasattr(self, self._learned)
        return any(name.endswith("_") and not name.startswith("__") for name in vars(self))

    def __sklearn_tags__(self) -> Tags:
        # Not tagged as classifiers: ``cv=3`` would then try to stratify by the labels' paths.
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = self._needs_magnitudes
        tags.target_tags.required = True
        return tags


class Transcriber(RecordingEstimator, TwoHalves):
    """Base class of the estimators that turn `Features` into `Notes`.

    A transcriber works in two steps. First the slow acoustic model, :meth:`listen_to`, computes
    `Evidence`: a value for each key in each frame. Then the quick decoder, :meth:`decide` and
    :meth:`to_notes`, turns these values into notes. A subclass needs to write only `listen_to`. It
    inherits `predict`, `decision_function` and `score`, which check their input. It also works with
    :func:`~skpiano.listen`, `TunedDecoderCV`, `VotingTranscriber`, `PolyphonyRefiner` and
    :func:`~skpiano.save`.

    As in scikit-learn, the constructor only stores its arguments. If it has an argument ``n_jobs``,
    that many recordings are predicted at once.

    Attributes
    ----------
    decoder_params : tuple of str
        A class attribute that names the parameters which only the decoder reads. They are added to
        those of the base classes.
        :class:`~skpiano.model_selection.TunedDecoderCV` searches them without running the acoustic
        model again.
    default_scoring : str
        A class attribute that names the scorer of `score`. It is ``"frame_f1"`` unless it is set.

    See Also
    --------
    RollTranscriber : Adds the decoder that skpiano's frame-based methods use.
    skpiano.testing.check_transcriber : Check that a subclass behaves as a transcriber must.

    Examples
    --------
    >>> from skpiano import Evidence, LogFrequencyTransformer, Notes
    >>> class Loudest(Transcriber):
    ...     decoder_params = ("threshold",)
    ...     def __init__(self, threshold=0.8):
    ...         self.threshold = threshold
    ...     def listen_to(self, features):
    ...         return Evidence(features.frame_rate, features[:, :264:3])  # a bin for each key
    ...     def decide(self, evidence):
    ...         return evidence.sounding - self.threshold
    >>> X = LogFrequencyTransformer(norm="max").transform([Notes([0.2], [0.6], [81]).synthesize()])
    >>> Loudest().predict(X)[0].pitch.tolist()
    [81]
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Remember the kind of the features. A subclass that learns anything overrides this.

        A subclass that does not override this method can predict without being fitted.

        Parameters
        ----------
        X : sequence of Features
            The output of a front end for each recording.
        y : sequence of Notes, paths or piano rolls
            The true notes of each recording, which this method ignores.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit_features(X)
        return self

    def start_stream(self, features: Features, live: bool = True) -> Any:
        """Start on a recording whose frames arrive bit by bit. A subclass may write this.

        Parameters
        ----------
        features : Features
            An example of the frames to come, with their frame rate, frequencies and scale.
        live : bool, default=True
            If False, the caller does not need the notes early, so the stream may return them all at
            the end.

        Returns
        -------
        object or None
            An object whose ``push(frames, is_last)`` takes the next array of shape (n_frames,
            n_bins), and returns the `Notes` that have ended since the last call. Their times count
            from the start of the stream. The frames are not divided by the peak of the recording,
            even with ``norm="max"``. None means that this transcriber needs whole recordings.
        """
        return None

    def _map_keys(self, function: Callable[[Features], np.ndarray], X: Any) -> np.ndarray:
        """Apply `function` to each recording, and wrap each (n_frames, 88) result in `Features`."""
        return self._map(lambda f: per_key(function(f), f.frame_rate), X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = type(self).fit is not Transcriber.fit
        return tags


class ProbabilityMixin(Transcriber):
    """Gives `predict_proba` to a transcriber whose evidence is log-odds."""

    def predict_proba(self, X: Any) -> np.ndarray:
        """Compute the probability that each key sounds in each frame.

        Parameters
        ----------
        X : sequence of Features
            The output of a front end for each recording.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Features` of shape (n_frames, 88) for each recording.
        """
        return self._map_keys(
            lambda features: map_rows(expit, self.listen_to(features).sounding), X
        )
