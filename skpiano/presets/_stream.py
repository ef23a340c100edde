"""``skpiano.stream``."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import RunningTranscription, start_transcription
from ..containers import MAX_CHANNELS, Audio, Notes
from ..io import Block, ClippingMeter, to_mono, without_timecode
from ._make import make_transcriber

_BLOCKS_IN_A_SECOND = 25


def _as_frames(chunk: ArrayLike, sr: int) -> np.ndarray:
    """Check a chunk, and convert it to float32 samples of shape (n_samples, n_channels)."""
    samples = np.asarray(chunk)
    if samples.ndim == 0:
        raise ValueError("chunks holds single samples. For one array, wrap it in a list: [chunks].")
    if samples.ndim > 2 or (samples.ndim == 2 and not 0 < samples.shape[1] <= MAX_CHANNELS):
        raise ValueError(
            "A chunk must have the shape (n_samples,) or (n_samples, n_channels); "
            f"got {samples.shape}."
        )
    if samples.dtype.kind in "iu" and samples.dtype.itemsize == 8:
        raise ValueError("The scale of 64-bit integers is unknown. Pass floats, int16 or int32.")
    n_channels = samples.shape[1] if samples.ndim == 2 else 1
    return Audio(samples.ravel(), sr).samples.reshape(len(samples), n_channels)


class _EvenBlocks:
    """Cut the chunks into blocks of one size, so that their own sizes cannot affect the notes."""

    def __init__(self, chunks: Iterable[ArrayLike], sr: int) -> None:
        self.chunks, self.sr, self.size = chunks, sr, sr // _BLOCKS_IN_A_SECOND
        self.rest = np.empty((0, 1), np.float32)

    @property
    def has_more(self) -> bool:
        """Whether the next block can be had without waiting for another chunk."""
        return len(self.rest) >= self.size

    def __iter__(self) -> Iterator[Block]:
        for chunk in self.chunks:
            frames = _as_frames(chunk, self.sr)
            if not len(frames):
                continue
            if len(self.rest) and frames.shape[1] != self.rest.shape[1]:
                raise ValueError("The number of channels changes from one chunk to the next.")
            # Both branches copy, because a sound card's driver may reuse the chunk's memory.
            self.rest = np.concatenate([self.rest, frames]) if len(self.rest) else frames.copy()
            while self.has_more:
                block, self.rest = self.rest[: self.size], self.rest[self.size :]
                yield Block(block, self.sr)
        yield Block(self.rest, self.sr)


def run_stream(
    chunks: Iterable[ArrayLike],
    sr: int,
    transcription: RunningTranscription,
    meter: ClippingMeter | None = None,
) -> Iterator[Notes]:
    """Feed the chunks to the transcription, and yield the notes as they end.

    While more audio is at hand, it is gathered into long stretches, which are faster to process.
    Before waiting for the next chunk, even a short stretch is processed, to keep the delay low.
    The `meter` warns of clipping at the end.
    """
    blocks = _EvenBlocks(chunks, sr)
    waiting, n_waiting = [np.empty(0, np.float32)], 0

    def push(is_last: bool) -> Iterator[Notes]:
        samples = np.concatenate(waiting)
        if meter:
            meter.add(samples)
        notes = transcription.push(samples, is_last)
        if len(notes) or len(notes.pedal):
            yield notes

    for samples, _ in to_mono(without_timecode(blocks, "the stream"), transcription.sr, None):
        waiting.append(samples)
        n_waiting += len(samples)
        if n_waiting >= (transcription.most if blocks.has_more else transcription.least):
            yield from push(is_last=False)
            waiting, n_waiting = waiting[:1], 0
    yield from push(is_last=True)
    if meter:
        meter.warn("The stream")


def start_live(model: Any, sr: int | None = None) -> RunningTranscription | None:
    """Start a model on a live stream, or return None if it needs whole recordings.

    A sound card buffers only some 40 ms, which is less than an import can take. So a moment of
    silence is transcribed first, which loads all that the first real block will need.
    """
    if (rehearsal := start_transcription(model)) is None:
        return None
    sr = sr or rehearsal.sr
    list(run_stream([np.zeros((sr // 2, 2), np.float32)], sr, rehearsal, ClippingMeter()))
    return start_transcription(model)


def stream(chunks: Iterable[ArrayLike], sr: int, *, model: Any = None) -> Iterator[Notes]:
    """Transcribe audio as it arrives, from a microphone or from a file of any length.

    Each note is reported once, at the latest when two more seconds of audio have arrived after its
    end. The level and the tuning are estimated from the audio that has arrived so far. The notes do
    not depend on how the audio is cut into chunks, and memory use does not grow with its length.

    Parameters
    ----------
    chunks : iterable of array-like of shape (n_samples,) or (n_samples, n_channels)
        The audio, in blocks of any length. Integers are scaled by the range of their type, and
        channels are mixed.
    sr : int
        The sampling rate of the chunks in Hz.
    model : estimator or None, default=None
        A Pipeline of a front end and a transcriber that both have a ``start_stream``, also inside
        a ``FrozenEstimator`` or a fitted search. The only preset that can stream is
        ``"pretrained"``. It may have other parameters or be fine-tuned, and it always streams on
        the CPU. If None, that preset is used unchanged.

    Returns
    -------
    generator of Notes
        Each item holds the notes and the presses of the pedal that have ended since the item
        before. Times count from the start of the stream. ``Notes.concatenate`` joins the items
        into one transcription.

    See Also
    --------
    make_transcriber : Estimators that transcribe whole recordings.

    Examples
    --------
    >>> import numpy as np
    >>> from skpiano import Notes
    >>> audio = Notes([0.2, 0.8], [0.6, 1.2], [60, 64]).synthesize()
    >>> chunks = np.array_split(audio.samples, 20)
    >>> Notes.concatenate(stream(chunks, audio.sr)).pitch.tolist()
    [60, 64]
    """
    sr = Audio((), sr).sr  # checks the rate
    transcription = start_live(make_transcriber() if model is None else model, sr)
    if transcription is None:
        raise ValueError(
            "A stream needs one front end and a transcriber that both support start_stream, as in "
            "the 'pretrained' preset. Other models need whole recordings: call their predict."
        )
    return run_stream(chunks, sr, transcription, ClippingMeter())
