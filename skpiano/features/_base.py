"""What all front ends share: input, tuning, normalisation and compression."""

import copy
import inspect
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._utils import Flag, OneOf, Range, Rule, check_params, fill_docstring, map_recordings
from ..containers import Features
from ..validation import as_audio, check_recordings
from ._cache import stamp, watch
from ._compression import compress
from ._output import OutputMixin, bin_names
from ._partials import (
    SAME_TUNING,
    Partials,
    find_partials,
    is_silent,
    plays_several_keys,
    tuning_vote,
    vote_to_tuning,
)

# This text replaces the line "{common}" in the docstring of each front end. The two defaults that
# differ among the front ends are taken from their signatures.
_COMMON_PARAMETERS = """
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
    tuning of each recording. In that case `fit` stores the tuning of the training recordings as
    ``tuning_``, which is then used for a recording that holds only a note or a chord. Where the
    tuning cannot be measured, as in music that stays above 1200 Hz, ``tuning_`` is used too, or
    440 Hz if the front end is not fitted.
noise_gate : bool, default=False
    If True, a recording without any clear tone, such as room noise or hum, gives all zeros.
n_jobs : int, default=None
    The number of recordings to work on at once. None means 1, and -1 means all processors.
"""


def _common_parameters(front_end: type) -> str:
    """Describe the parameters that all front ends share, with the defaults of this one."""
    parameters = inspect.signature(front_end).parameters
    defaults = {}
    for name in ("norm", "compression"):
        default = parameters[name].default if name in parameters else None
        defaults[name] = f'"{default}"' if isinstance(default, str) else default
    return _COMMON_PARAMETERS % defaults


class AudioTransformer(OutputMixin, TransformerMixin, BaseEstimator):
    """Base class of the transformers that take audio, and treat each recording on its own.

    They work without `fit`. Subclasses implement `_transform_one`.
    """

    _rules: ClassVar[dict[str, Rule]] = {"n_jobs": Range(integer=True, also=(None,))}
    n_jobs: int | None

    def _recordings(self, X: Any) -> list[Any]:
        check_params(self)
        return check_recordings(X, getattr(self, "sr", None))

    def _transform_one(self, recording: Any) -> Any:
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the input. There is nothing to learn.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, in any of the forms that `transform` takes.
        y : None, default=None
            It is ignored, and is accepted only so that a Pipeline can pass it.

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
            The result for each recording. That of a front end is `Features` of shape (n_frames,
            n_bins), and that of :class:`~skpiano.PinkNoiseTransformer` is `Audio`.
        """
        results = map_recordings(self._transform_one, self._recordings(X), self.n_jobs)
        return self._as_output(results)

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit on the recordings, and then transform them.

        If a Pipeline caches the result with ``memory=``, a recording whose file has changed since
        is transformed again when the cache is read.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, in any of the forms that `transform` takes.
        y : None, default=None
            It is ignored, and is accepted only so that a Pipeline can pass it.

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
        tags.input_tags.two_d_array = False
        return tags


class FrontEnd(AudioTransformer):
    """Base class of the transformers from audio to magnitudes.

    Subclasses implement `_frequencies` and `_magnitudes`.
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
    sr: int
    hop_length: int
    norm: str | None
    compression: str | None
    floor: float
    tuning: float | str
    noise_gate: bool

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = fill_docstring(cls.__doc__, {"common": _common_parameters(cls)})

    def _frequencies(self) -> list[np.ndarray]:
        """Return the bin frequencies of each modality at A = 440 Hz.

        It raises a ValueError if the parameters contradict each other.
        """
        raise NotImplementedError

    def _magnitudes(self, samples: np.ndarray, n_frames: int, stretch: float) -> np.ndarray:
        """Compute a new float32 array of shape (n_frames, n_bins).

        To follow the piano's tuning, each bin is measured at `stretch` times its frequency.
        """
        raise NotImplementedError

    def _names_out(self, input_features: Any) -> np.ndarray:
        check_params(self)
        return bin_names(np.concatenate(self._frequencies()))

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

        Parameters
        ----------
        X : sequence of recordings
            The recordings, in any of the forms that `transform` takes.
        y : None, default=None
            It is ignored, and is accepted only so that a Pipeline can pass it.

        Returns
        -------
        self
            The fitted front end.
        """
        recordings = self._recordings(X)
        self._frequencies()
        if self.tuning == "auto":
            # The first 30 s of at most 48 recordings are enough, and keep this quick.
            some = recordings[:: 1 + len(recordings) // 48]
            audio = (as_audio(recording, self.sr).crop(0, 30) for recording in some)
            self.tuning_ = vote_to_tuning(sum(tuning_vote(find_partials(a)) for a in audio))
        return self

    def _tuning(self, partials: Partials | None) -> float:
        """Choose the tuning of a recording that has these partials, in semitones.

        With ``tuning="auto"``, a fitted tuning is preferred, unless the recording plays several
        keys that clearly disagree with it.
        """
        if partials is None or self.tuning != "auto":
            return float(self.tuning)
        vote = tuning_vote(partials)
        own, fitted = vote_to_tuning(vote), getattr(self, "tuning_", None)
        if not vote:
            return fitted or 0.0
        if fitted is None or (abs(own - fitted) > SAME_TUNING and plays_several_keys(partials)):
            return own
        return fitted

    def _scale(self, values: np.ndarray) -> np.ndarray:
        """Normalise and compress in place."""
        if self.norm is not None:
            if self.norm == "frame_l2":
                size = np.sqrt(np.einsum("ij,ij->i", values, values))[:, None]
            else:
                size = values.max(axis=1 if self.norm == "frame_max" else None, keepdims=True)
            values /= np.maximum(size, np.float32(1e-20))
        return compress(values, self.compression, self.floor)

    def _settings(self) -> dict[str, Any]:
        """Collect the parameters that must be the same in `fit` and `predict` of an estimator.

        Those that do not change the meaning of a value, such as `n_jobs`, are left out.
        """
        settings = {"front end": type(self).__name__, **self.get_params()}
        ignored = ["tuning", "noise_gate", "bare_sr", "n_jobs"]
        if self.compression != "log":
            ignored.append("floor")
        return {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in settings.items()
            if name not in ignored
        }

    def _transform_one(self, recording: Any) -> Features:
        frequencies = self._frequencies()
        widths = [len(block) for block in frequencies]
        audio = as_audio(recording, self.sr)
        n_frames = 1 + len(audio.samples) // self.hop_length
        partials = find_partials(audio) if self.noise_gate or self.tuning == "auto" else None
        is_noise = self.noise_gate and partials is not None and not len(partials.frame)
        if is_noise or is_silent(audio):
            values = np.zeros((n_frames, sum(widths)), np.float32)
        else:
            stretch = 2 ** (self._tuning(partials) / 12)
            values = self._scale(self._magnitudes(audio.samples, n_frames, stretch))
        return Features(
            values,
            self.sr / self.hop_length,
            np.concatenate(frequencies),
            modalities=widths,
            settings=self._settings(),
        )
