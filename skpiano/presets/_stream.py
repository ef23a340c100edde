"""``skpiano.stream``."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..containers import MAX_CHANNELS, Audio, Notes
from ..io import Block, to_mono
from ..presets import make_transcriber
from ._transcription import RunningTranscription, start_transcription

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


def _run(blocks: _EvenBlocks, transcription: RunningTranscription) -> Iterator[Notes]:
    """Feed the blocks to the transcription, and yield the notes as they end.

    While more audio is at hand, it is gathered into long stretches, which are faster to process.
    Before waiting for the next chunk, even a short stretch is processed, to keep the delay low.
    """
    waiting, n_waiting = [np.empty(0, np.float32)], 0
    for samples, _ in to_mono(blocks, transcription.sr, None):
        waiting.append(samples)
        n_waiting += len(samples)
        if n_waiting >= (transcription.most if blocks.has_more else transcription.least):
            yield transcription.push(np.concatenate(waiting))
            waiting, n_waiting = waiting[:1], 0
    yield transcription.push(np.concatenate(waiting), is_last=True)


def stream(chunks: Iterable[ArrayLike], sr: int, *, model: Any = None) -> Iterator[Notes]:
    """Transcribe audio as it arrives, from a microphone or from a file of any length.

    Each note is reported once, within two seconds of audio after its sound has ended. The level and
    the tuning are estimated from the audio that has arrived so far. The notes do not depend on how
    the audio is cut into chunks, and memory use does not grow with its length.

    Parameters
    ----------
    chunks : iterable of array-like of shape (n_samples,) or (n_samples, n_channels)
        The audio, in blocks of any length. Integers are scaled by the range of their type, and
        channels are mixed.
    sr : int
        The sampling rate of the chunks in Hz.
    model : Pipeline or None, default=None
        The Pipeline from ``make_transcriber("pretrained")``, which may have other parameters or be
        fine-tuned. If None, that preset is used unchanged. A stream always runs on the CPU.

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
    transcription = start_transcription(make_transcriber() if model is None else model)
    if transcription is None:
        raise ValueError(
            "Only the 'pretrained' preset, as it is shipped or fine-tuned by this version, can "
            "run on a stream. Other models need whole recordings: call their predict."
        )
    found = _run(_EvenBlocks(chunks, sr), transcription)
    return (notes for notes in found if len(notes) or len(notes.pedal))
