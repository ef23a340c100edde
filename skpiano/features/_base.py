"""What all front ends share: input, tuning, normalisation and compression."""

import copy
import os
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._utils import (
    Flag,
    Folder,
    OneOf,
    OnRecordings,
    Range,
    Rule,
    check_params,
    map_recordings,
    row_blocks,
)
from ..containers import Features, Scale, compress
from ..io import PathLike, as_audio, check_recordings
from ._analysis import analyse
from ._cache import stamp, watch
from ._caching import CACHE_PARAMETER, CachedTransform
from ._output import OutputMixin, bin_names
from ._partials import find_partials
from ._store import Store, recipe
from ._tuning import Stretch, count_votes, tuning_vote

_COMMON_PARAMETERS = f"""
norm : {"max", "frame_max", "frame_l2"} or None, default=%(norm)s
    How the magnitudes are normalised. ``"max"`` divides them by the largest one in the recording,
    so that the recording level does not matter. ``"frame_max"`` divides each frame by its own
    largest value, and ``"frame_l2"`` by its Euclidean norm. None leaves them as they are.
compression : {"sqrt", "log"} or None, default=%(compression)s
    The function that is applied to the magnitudes after `norm`. ``"sqrt"`` is the square root,
    and ``"log"`` is ``log(1 + x / floor) / log(1 + 1 / floor)``. None keeps them linear.
floor : float, default=1e-3
    The magnitude at which ``compression="log"`` turns from linear to logarithmic. Other kinds of
    compression do not use it.
tuning : float or "auto", default=0.0
    How far the piano is tuned above A = 440 Hz, in semitones from -2 to 2. Each bin is measured
    that much higher, but keeps its nominal frequency in the output. ``"auto"`` measures the
    tuning of the music in each recording, and follows any changes. With ``"auto"``, `fit` stores
    the tuning of the training recordings as ``tuning_``. This value is used for a recording that
    holds only a note or a chord, and for one whose tuning cannot be measured, such as music that
    stays above 1200 Hz. Without `fit`, 440 Hz is assumed where the tuning cannot be measured. If
    all training recordings were of these two kinds, ``tuning_`` is also used for music that is
    tuned within 6 cents of it.
noise_gate : bool, default=False
    If True, a recording without any clear tone, such as room noise or hum, gives all zeros. If that
    recording is a file, a warning gives its name.
{CACHE_PARAMETER.strip()}
n_jobs : int, default=None
    The number of recordings to work on at once. None means 1, and -1 means all processors.
"""
_NOT_IN_IDENTITY = "cache", "n_jobs", "_output", "_prefers_fitted"
# The prefixes of the attributes that scikit-learn gives an estimator, as in a search.
_SCIKIT_LEARNS = "_metadata_request", "_skl", "_parent_callback"
_UNLABELLED = """
Parameters
----------
X : sequence of recordings
    The recordings, in any of the forms that `transform` takes.
y : None, default=None
    It is ignored, and is accepted only so that a Pipeline can pass it.
"""


class AudioTransformer(OutputMixin, TransformerMixin, OnRecordings, BaseEstimator):
    """Base class of the transformers that take audio, and treat each recording on its own.

    They work without `fit`. Subclasses implement `_transform_one`.
    """

    _docs: ClassVar[dict[str, str]] = {"unlabelled": _UNLABELLED}

    def _recordings(self, X: Any) -> list[Any]:
        check_params(self)
        return check_recordings(X, getattr(self, "sr", None))

    def _transform_one(self, recording: Any) -> Any:
        raise NotImplementedError

    def _transform_all(self, recordings: list[Any]) -> np.ndarray:
        return map_recordings(self._transform_one, recordings, self.n_jobs)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the input. There is nothing to learn.

        {unlabelled}

        Returns
        -------
        self
            This transformer.
        """
        self._recordings(X)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Transform each recording.

        Parameters
        ----------
        X : sequence of recordings
            Each recording is a path, an `Audio`, a ``(samples, sr)`` pair, a 1-D array of samples
            at this transformer's rate `sr`, or an audio file as bytes or as an open file.

        Returns
        -------
        ndarray of shape (n_recordings,) and dtype object
            The result for each recording. A front end gives `Features` of shape (n_frames, n_bins),
            and :class:`~skpiano.PinkNoiseTransformer` gives `Audio`.
        """
        return self._as_output(self._transform_all(self._recordings(X)))

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit on the recordings, and then transform them.

        If a Pipeline caches the result with ``memory=``, a recording whose file has changed since
        is transformed again when the cache is read.

        {unlabelled}

        Returns
        -------
        ndarray of shape (n_recordings,) and dtype object
            The result for each recording, as `transform` gives it.
        """
        recordings = self._recordings(X)
        stamps = [stamp(recording) for recording in recordings]
        results = self.fit(recordings, y).transform(recordings)
        return watch(results, copy.deepcopy(self), recordings, stamps)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class CachingTransformer(AudioTransformer):
    """Base class of the transformers from audio to `Features`, which have the parameter `cache`."""

    _rules: ClassVar[dict[str, Rule]] = {"cache": Folder()}
    _docs: ClassVar[dict[str, str]] = {"cache": CACHE_PARAMETER}
    cache: PathLike | None = None  # for a subclass whose constructor leaves it out

    def _identity(self, fitted: bool) -> Any:
        """List all that the features depend on, besides the recording.

        Unless `fitted` is set, what `fit` learned is left out, as features may not depend on it.
        """
        raise NotImplementedError

    def _transform_all(self, recordings: list[Any]) -> np.ndarray:
        if self.cache is None:
            return super()._transform_all(recordings)
        return CachedTransform(self)(recordings)


class FrontEnd(CachingTransformer):
    """Base class of the transformers from audio to a spectrum in each frame.

    A subclass writes :meth:`bin_frequencies` and :meth:`magnitudes`. This class reads and resamples
    the recordings, follows their tuning, normalises and compresses, and states the scale of the
    result. A subclass with a constructor of its own may leave out any of these parameters, which
    then keep their defaults.

    Parameters
    ----------
    sr : int, default=16000
        The sampling rate that recordings are brought to, in Hz.
    hop_length : int, default=320
        The number of samples from one frame to the next.
    {common}

    See Also
    --------
    Transcriber : The base class of what comes after a front end.

    Examples
    --------
    >>> from scipy.signal import stft
    >>> class Fourier(FrontEnd):
    ...     def bin_frequencies(self):
    ...         return np.fft.rfftfreq(1024, 1 / self.sr)
    ...     def magnitudes(self, samples, n_frames, stretch):
    ...         spectra = stft(samples, nperseg=1024, noverlap=1024 - self.hop_length)[2]
    ...         return abs(spectra).T[:n_frames]
    >>> Fourier(compression="log").transform([np.sin(np.arange(16000))])[0]
    Features(51 frames x 513 bins at 50 frames/s)
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "sr": Range(1000, 768_000, integer=True),
        "hop_length": Range(1, integer=True),
        "norm": OneOf(None, "max", "frame_max", "frame_l2"),
        "compression": OneOf(None, "sqrt", "log"),
        "floor": Range(1e-30),
        "tuning": Range(-2, 2, also=("auto",)),
        "noise_gate": Flag,
    }
    _docs: ClassVar[dict[str, str]] = {"common": _COMMON_PARAMETERS}
    # For a subclass whose constructor leaves some of them out.
    sr: int = 16000
    hop_length: int = 320
    norm: str | None = None
    compression: str | None = None
    floor: float = 1e-3
    tuning: float | str = 0.0
    noise_gate: bool = False
    # Whether music near the fitted tuning gets that one, so that it matches the notes of a
    # calibration. After a fit on music it does not, or its features would differ from fold to fold.
    # Up to 0.2 it always did, which stored models keep to.
    _prefers_fitted = True

    def __init__(
        self,
        *,
        sr: int = sr,
        hop_length: int = hop_length,
        norm: str | None = norm,
        compression: str | None = compression,
        floor: float = floor,
        tuning: float | str = tuning,
        noise_gate: bool = noise_gate,
        cache: PathLike | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.sr = sr
        self.hop_length = hop_length
        self.norm = norm
        self.compression = compression
        self.floor = floor
        self.tuning = tuning
        self.noise_gate = noise_gate
        self.cache = cache
        self.n_jobs = n_jobs

    def bin_frequencies(self) -> np.ndarray | list[np.ndarray]:
        """Give the frequency of each bin. A subclass must write this.

        Returns
        -------
        ndarray of shape (n_bins,), or list of ndarray
            The frequencies in Hz at A = 440 Hz. If the output is several spectra side by side
            (modalities), return a list with an array for each.
        """
        raise NotImplementedError(f"{type(self).__name__} must have a method bin_frequencies.")

    def magnitudes(self, samples: np.ndarray, n_frames: int, stretch: float) -> np.ndarray:
        """Compute the linear magnitudes of one recording. A subclass must write this.

        Parameters
        ----------
        samples : ndarray of shape (n_samples,)
            The mono recording, at the rate `sr`.
        n_frames : int
            The number of frames to compute. Frame ``i`` is centred on sample ``i * hop_length``.
        stretch : float
            To follow the piano's tuning, measure each bin at this multiple of its frequency. It is
            1 unless `tuning` is set.

        Returns
        -------
        ndarray of shape (n_frames, n_bins)
            A new array, which is then normalised and compressed in place.
        """
        raise NotImplementedError(f"{type(self).__name__} must have a method magnitudes.")

    def start_stream(self) -> Any:
        """Start on a recording that arrives bit by bit. A subclass may write this.

        Returns
        -------
        object or None
            An object whose ``push(samples, is_last)`` takes the next samples at the rate `sr`, and
            returns the frames that they complete, of shape (n_frames, n_bins). The peak of the
            recording is not yet known, so ``norm="max"`` is not applied. None means that this front
            end needs whole recordings.
        """
        return None

    def _powers(self) -> list[float | None]:
        """Give the `Scale.power` of each modality that `magnitudes` returns."""
        return [1.0] * len(self._modalities())

    def _modalities(self) -> list[np.ndarray]:
        hz = self.bin_frequencies()
        return list(hz) if np.ndim(hz[0]) else [np.asarray(hz)]

    def _names_out(self, input_features: Any) -> np.ndarray:
        check_params(self)
        return bin_names(np.concatenate(self._modalities()))

    def _check_nyquist(self, highest: float) -> None:
        if highest > self.sr / 2:
            raise ValueError(
                f"The highest bin, at {highest:.0f} Hz, is above half the sampling rate "
                f"sr={self.sr}. Lower it, or raise sr."
            )

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters, and with ``tuning="auto"`` measure the tuning of the piano.

        The tuning is stored as ``tuning_``, in semitones above A = 440 Hz. Nothing else is learned,
        and `transform` also works without `fit`.

        {unlabelled}

        Returns
        -------
        self
            The fitted front end.
        """
        recordings = self._recordings(X)
        self.bin_frequencies()
        if self.tuning == "auto":
            # The first 30 s of at most 48 recordings are enough, and keep this quick.
            some = recordings[:: 1 + len(recordings) // 48]
            cache = (Store(self.cache), recipe("tuning", self.sr)) if self.cache else (None, "")
            votes = [self._vote(recording, *cache) for recording in some]
            self.tuning_ = count_votes(votes)
            self._prefers_fitted = not any(vote.is_music for vote in votes)
        return self

    def _vote(self, recording: Any, store: Store | None, folder: str) -> Stretch:
        """Compute the `tuning_vote` of a recording, or read it from that folder of a cache."""

        def measure() -> list[Any]:
            found = tuning_vote(find_partials(as_audio(recording, self.sr).crop(0, 30)))
            return [float(found.tuning), float(found.weight), found.is_music]

        if store is None or (name := store.identify(recording)) is None:
            tuning, weight, is_music = measure()
        else:
            tuning, weight, is_music = store.remember(
                folder, name, measure, lambda: store.identify(recording) == name
            )
        return Stretch(0, np.inf, tuning, weight, is_music=is_music)

    def _identity(self, fitted: bool) -> Any:
        state = {k: v for k, v in vars(self).items() if not k.startswith(_SCIKIT_LEARNS)}
        is_preferred = self._prefers_fitted and hasattr(self, "tuning_")
        if not (fitted or is_preferred):
            state.pop("tuning_", None)
        return (
            type(self),
            {k: v for k, v in state.items() if k not in _NOT_IN_IDENTITY},
            is_preferred,
        )

    def _settings(self) -> dict[str, Any]:
        """Collect the parameters that must be the same in `fit` and `predict` of an estimator.

        Those that do not change the meaning of a value, such as `n_jobs`, are left out.
        """
        settings = {"front end": type(self).__name__, **self.get_params()}
        ignored = ["tuning", "noise_gate", "bare_sr", "cache", "n_jobs"]
        if self.compression != "log":
            ignored.append("floor")
        return {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in settings.items()
            if name not in ignored
        }

    def _transform_one(self, recording: Any) -> Features:
        frequencies = self._modalities()
        widths = [len(block) for block in frequencies]
        path = os.fspath(recording) if isinstance(recording, str | os.PathLike) else None
        values, depends_on_fit = analyse(
            as_audio(recording, self.sr),
            self.magnitudes,
            sum(widths),
            self.hop_length,
            norm=self.norm,
            tuning=self.tuning,
            noise_gate=self.noise_gate,
            fitted_tuning=getattr(self, "tuning_", None),
            prefers_fitted=self._prefers_fitted and hasattr(self, "tuning_"),
            path=path,
        )
        per_frame = self.norm in ("frame_max", "frame_l2")
        kind = Features(
            values[:0],
            self.sr / self.hop_length,
            np.concatenate(frequencies),
            modalities=widths,
            settings=self._settings(),
            scale=[Scale(self.compression, self.floor, p, per_frame) for p in self._powers()],
        )
        for block in row_blocks(values):
            kind.with_values(compress(block, self.compression, self.floor))  # refuses NaN
        features = kind._holding(values)
        features._source, features._depends_on_fit = path, depends_on_fit
        return features
