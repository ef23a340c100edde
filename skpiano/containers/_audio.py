"""A recording in memory."""

import os
from typing import IO

import numpy as np
import soxr
from numpy.typing import ArrayLike

MAX_CHANNELS = 16
MIN_RATE, MAX_RATE = 1000, 768_000


def mix_weights(covariance: np.ndarray) -> np.ndarray:
    """Weights that average channels of the given covariance into one, without cancellation.

    Where the plain mean would keep under a third of the power that unrelated channels leave,
    the channels that oppose the loudest one are inverted first.
    """
    n_channels = len(covariance)
    signs = np.ones(n_channels)
    if covariance.sum() < np.trace(covariance) / 3:
        signs[covariance[np.argmax(np.diag(covariance))] < 0] = -1
    return (signs / n_channels).astype(np.float32)


def _to_float(samples: np.ndarray) -> np.ndarray:
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return samples.astype(np.float32, copy=False)
    if samples.dtype.kind not in "iu":
        raise ValueError(f"Audio samples must be real numbers; got dtype {samples.dtype}.")
    bits = 8 * samples.dtype.itemsize
    if bits == 64 and samples.size:  # no audio has so many: these come from Python's integers
        size = max(int(samples.max()), -1 - int(samples.min())).bit_length()
        bits = next((b for b in (16, 32) if size + (samples.dtype.kind == "i") <= b), 64)
    half_range = np.float32(2.0 ** (bits - 1))
    return samples.astype(np.float32) / half_range - (samples.dtype.kind == "u")


def _to_mono(samples: np.ndarray) -> np.ndarray:
    if samples.ndim == 1 or samples.size == 0:
        return samples.ravel()
    if samples.ndim != 2 or min(samples.shape) > MAX_CHANNELS:
        raise ValueError(
            f"Audio must be 1-D, or 2-D with at most {MAX_CHANNELS} channels; "
            f"got shape {samples.shape}."
        )
    frames = samples.T if samples.shape[0] < samples.shape[1] else samples
    centred = frames - frames.mean(axis=0, dtype=np.float64).astype(np.float32)
    return frames @ mix_weights(centred.T @ centred)


class Audio:
    """Mono float32 samples with their sampling rate.

    Parameters
    ----------
    samples : array-like of shape (n_samples,), (n_samples, n_channels) or (n_channels, n_samples)
        Integers are scaled so that their type's range becomes -1 to 1. Channels are mixed.
    sr : int
        Sampling rate in Hz.

    Examples
    --------
    >>> import numpy as np
    >>> Audio(np.zeros((2, 8000), np.int16), 16000)
    Audio(0.50 s at 16000 Hz)
    """

    def __init__(self, samples: ArrayLike, sr: int) -> None:
        if (
            not isinstance(sr, int | float | np.number)
            or not MIN_RATE <= sr <= MAX_RATE
            or sr != int(sr)
        ):
            raise ValueError(
                f"The sampling rate must be a whole number from {MIN_RATE} to {MAX_RATE} Hz; "
                f"got {sr!r}."
            )
        floats = _to_float(np.asarray(samples))
        if floats.size and not max(floats.max(), -floats.min()) < 1e12:
            raise ValueError("The audio contains NaN, infinity or absurdly large samples.")
        self.samples: np.ndarray = _to_mono(floats)
        self.sr: int = int(sr)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self.samples) / self.sr

    @classmethod
    def read(
        cls, path: str | os.PathLike[str] | bytes | IO[bytes], sr: int | None = None
    ) -> "Audio":
        """Decode an audio file, or the sound of a video.

        A damaged stretch becomes silence, and a file that is cut off gives what is there; both
        come with a warning.

        Parameters
        ----------
        path : path, bytes or binary file object
            The encoded audio, in a format that is known by its content. A file object is read
            from its start, and may be a pipe.
        sr : int or None, default=None
            The sampling rate to deliver, in Hz. None keeps the file's own.

        Returns
        -------
        Audio
            The mix of the file's channels.
        """
        from ..io import read_audio

        return read_audio(path, sr)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a WAV, FLAC, AIFF, Ogg or MP3 file, as the ending of `path` says."""
        from ..io import write_audio

        write_audio(self, path)

    def resample(self, sr: int) -> "Audio":
        """The same sound at another sampling rate."""
        return self if sr == self.sr else Audio(soxr.resample(self.samples, self.sr, sr), sr)

    def crop(self, start: float = 0.0, stop: float | None = None) -> "Audio":
        """The part between two times in seconds."""
        if start < 0 or (stop is not None and stop < start):
            raise ValueError(f"Cannot crop from {start} s to {stop} s.")
        last = None if stop is None else round(stop * self.sr)
        return Audio(self.samples[round(start * self.sr) : last], self.sr)

    def __float__(self) -> float:
        # scikit-learn's estimators try this on each item of an array of recordings.
        raise TypeError(
            "Audio is a whole recording, where a number is expected. Start the Pipeline with a "
            "front end such as skpiano.CQTTransformer, and wrap any estimator of scikit-learn that "
            "follows as skpiano.Framewise(estimator)."
        )

    def _repr_html_(self) -> str | None:
        from ..display import player_html

        return player_html(self)

    def __repr__(self) -> str:
        return f"Audio({self.duration:.2f} s at {self.sr} Hz)"
