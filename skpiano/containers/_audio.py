"""A recording in memory."""

import os
from typing import IO

import numpy as np
import soxr
from numpy.typing import ArrayLike

MAX_CHANNELS = 16
MIN_RATE, MAX_RATE = 1000, 768_000


def mix_weights(covariance: np.ndarray) -> np.ndarray:
    """Compute the weights that mix channels with the given covariance into one.

    They normally give the plain mean. But channels of opposite polarity would cancel in it. So if
    the mean keeps less than a third of the power that it would keep of unrelated channels, those
    that oppose the loudest channel get negative weights.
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
    is_signed = samples.dtype.kind == "i"
    if bits == 64 and samples.size:
        # No audio has 64 bits, so these were Python's integers. Take the first usual size that
        # holds them.
        n_needed = max(int(samples.max()), -1 - int(samples.min())).bit_length()
        if is_signed:
            n_needed += 1
        bits = next((usual for usual in (16, 32) if n_needed <= usual), 64)
    scaled = samples.astype(np.float32) / np.float32(2.0 ** (bits - 1))
    return scaled if is_signed else scaled - 1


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
    """The sound of one recording: mono samples with their sampling rate.

    Every front end accepts it in place of the path of a file. A notebook shows it as a player.

    Parameters
    ----------
    samples : array-like of shape (n_samples,), (n_samples, n_channels) or (n_channels, n_samples)
        The waveform. Integers are scaled so that the range of their type becomes -1 to 1. In a 2-D
        array the shorter axis is taken for the channels, which are mixed into one.
    sr : int
        The sampling rate in Hz, from 1,000 to 768,000.

    Attributes
    ----------
    samples : ndarray of shape (n_samples,) and dtype float32
        The mono waveform.
    sr : int
        The sampling rate in Hz.

    See Also
    --------
    Features : The frames that a front end computes from a recording.
    Notes : The notes that are played in a recording.

    Examples
    --------
    >>> import numpy as np
    >>> from skpiano import Audio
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
        """The length of the recording in seconds."""
        return len(self.samples) / self.sr

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str] | bytes | IO[bytes],
        sr: int | None = None,
        *,
        channel: int | None = None,
        track: int | None = None,
    ) -> "Audio":
        """Decode an audio file, or the sound of a video.

        A damaged stretch is replaced by silence, and a file that is cut off is read as far as it
        goes. Both cases give a warning.

        Parameters
        ----------
        path : path, bytes or binary file object
            The encoded audio. Its format is recognised by its content, and not by its name. A file
            object is read from its start, and may be a pipe.
        sr : int or None, default=None
            The sampling rate in Hz to resample to. If None, the file's own rate is kept.
        channel : int, default=None
            The channel to read, counted from 0, which is the left one. If None, all are mixed.
        track : int, default=None
            The sound track to read, counted from 0. If None, the default track is read. If that
            track is silent, the first track with sound is read instead.

        Returns
        -------
        Audio
            The mix of the file's channels.
        """
        from ..io import read_audio

        return read_audio(path, sr, channel=channel, track=track)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the recording to an audio file.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its ending chooses the format: ``.wav``, ``.flac``, ``.aif``,
            ``.aiff``, ``.ogg`` or ``.mp3``. Only WAV can hold samples outside the range from -1 to
            1. Missing folders are created.
        """
        from ..io import write_audio

        write_audio(self, path)

    def resample(self, sr: int) -> "Audio":
        """Convert the recording to another sampling rate.

        Parameters
        ----------
        sr : int
            The new sampling rate in Hz.

        Returns
        -------
        Audio
            The same sound at that rate. If it has that rate already, it is not copied.
        """
        return self if sr == self.sr else Audio(soxr.resample(self.samples, self.sr, sr), sr)

    def crop(self, start: float = 0.0, stop: float | None = None) -> "Audio":
        """Keep the part of the recording between two times.

        Parameters
        ----------
        start : float, default=0.0
            The time in seconds at which the part starts.
        stop : float, default=None
            The time in seconds at which the part ends. If None, it runs to the end.

        Returns
        -------
        Audio
            The part, whose samples are a view of this recording's.

        See Also
        --------
        Notes.crop : Cut the labels of the recording at the same times.
        """
        if start < 0 or (stop is not None and stop < start):
            raise ValueError(f"Cannot crop from {start} s to {stop} s.")
        last = None if stop is None else round(stop * self.sr)
        return Audio(self.samples[round(start * self.sr) : last], self.sr)

    def __float__(self) -> float:
        # An estimator of scikit-learn that is given recordings tries to convert each to a number,
        # so this is the place to explain the mistake.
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
