"""Reading audio as blocks of mono samples or as a whole, and writing it."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

from .._utils import Range, check_value, join_rows, row_blocks
from ..containers import Audio
from ._blocks import Block, CutOffError
from ._decoders import decode
from ._files import PathLike, atomic_write
from ._inspection import PICKING, inspected
from ._limits import check_duration
from ._mixing import covariance_of, to_mono
from ._sources import AudioSource, Pipe, Span, open_source, source_name

_MP3_RATES = 8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000
_INDEX = Range(0, integer=True, also=(None,))
_WRITTEN = {
    ".aif": ("AIFF", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".flac": ("FLAC", "PCM_24"),
    ".mp3": ("MP3", None),
    ".ogg": ("OGG", "VORBIS"),
    ".wav": ("WAV", "FLOAT"),
}


class _Progress:
    """Keep track of how much of one source has been decoded, and of the damage found in it."""

    def __init__(self) -> None:
        self.seconds = self.lost_seconds = 0.0
        self.first_loss: float | None = None
        self.is_cut_off = False
        self.other_track: int | None = None

    def follow(self, data: Span | Pipe, track: int | None) -> Iterator[Block]:
        try:
            for block in decode(data, track):
                if block.other_track is not None:
                    self.other_track = block.other_track
                duration = len(block.samples) / max(block.sr, 1)
                if block.lost:
                    self.first_loss = self.seconds if self.first_loss is None else self.first_loss
                    self.lost_seconds += duration
                self.seconds += duration
                if isinstance(data, Span):  # a live stream may go on for ever
                    check_duration(self.seconds)
                yield block
        except CutOffError as error:
            if not self.seconds:
                raise ValueError("it is cut off or damaged before its first samples") from error
            self.is_cut_off = True

    def warn(self, name: str) -> None:
        if self.other_track is not None:
            warnings.warn(
                f"The default sound track of {name} holds only silence or timecode, so track "
                f"{self.other_track} is read. {PICKING}",
                stacklevel=4,
            )
        if self.first_loss is not None:
            warnings.warn(
                f"{name} is damaged, first at {self.first_loss:.2f} s. Silence stands for the "
                f"{self.lost_seconds:.2f} s that could not be decoded.",
                stacklevel=4,
            )
        if self.is_cut_off:
            warnings.warn(
                f"{name} is cut off or damaged; only {self.seconds:.2f} s could be read.",
                stacklevel=4,
            )


def _survey(data: Span, track: int | None, n_channels: int) -> np.ndarray:
    """Decode a whole file to compute the covariance of its channels."""
    total = np.zeros((n_channels, n_channels))
    with suppress(CutOffError), np.errstate(invalid="ignore", over="ignore"):
        for samples, *_ in decode(data, track):
            if samples.shape[1] == n_channels and len(samples):
                total += covariance_of(samples)
    return total


def _one_channel(blocks: Iterator[Block], channel: int) -> Iterator[Block]:
    for block in blocks:
        if len(block.samples) and channel >= (n_channels := block.samples.shape[1]):
            raise ValueError(f"it has no channel {channel}; its {n_channels} count from 0")
        yield block._replace(samples=block.samples[:, [channel]]) if len(block.samples) else block


def mono_blocks(
    source: AudioSource, sr: int | None, channel: int | None, track: int | None, live: bool
) -> Iterator[tuple[np.ndarray, int]]:
    """Yield mono samples with their rate, which the first block tells even if it is empty."""
    if sr is not None:
        sr = Audio((), sr).sr  # checks the rate
    check_value("channel", channel, _INDEX)
    check_value("track", track, _INDEX)
    progress, name = _Progress(), source_name(source)
    with open_source(source, live) as data:
        survey = partial(_survey, data, track) if isinstance(data, Span) else None
        blocks = progress.follow(data, track)
        if channel is not None:
            blocks = _one_channel(blocks, channel)
        yield from to_mono(inspected(blocks, name), sr, survey)
    progress.warn(name)


def stated_duration(path: PathLike) -> float:
    """Return the seconds that a file says it lasts, or 0 if it does not say or cannot be read."""
    with suppress(CutOffError, OSError, ValueError), open_source(path, live=False) as data:
        blocks: Any = decode(data)
        with closing(blocks):
            return next(blocks).stated_seconds
    return 0.0


def iter_audio(
    source: AudioSource, sr: int, *, channel: int | None = None, track: int | None = None
) -> Iterator[np.ndarray]:
    """Decode audio block by block, in memory that does not grow with its length.

    A pipe is decoded as its bytes arrive. Only a format that cannot be read in order, such as MP4
    or CAF, is first copied to a temporary file. Warnings of damage come after the last block.

    Parameters
    ----------
    source : path, bytes or binary file object
        The encoded audio. A file object is read from its start, and is left open.
    sr : int
        The sampling rate to deliver, in Hz.
    channel : int, default=None
        The channel to read, counted from 0, which is the left one. If None, all are mixed.
    track : int, default=None
        The sound track to read, counted from 0. If None, it is the default track, unless only
        another one holds any sound.

    Yields
    ------
    ndarray of shape (n_samples,) and dtype float32
        The next mono samples. Blocks vary in length, and none is empty.

    See Also
    --------
    read_audio : The same samples as one :class:`~skpiano.Audio`.

    Examples
    --------
    >>> import io, numpy, soundfile
    >>> soundfile.write(file := io.BytesIO(), numpy.zeros((88200, 2)), 44100, format="FLAC")
    >>> sum(len(block) for block in iter_audio(file, 16000))
    32000
    """
    blocks = mono_blocks(source, sr, channel, track, live=True)
    yield from (samples for samples, _ in blocks if len(samples))


def read_audio(
    path: AudioSource,
    sr: int | None = None,
    *,
    channel: int | None = None,
    track: int | None = None,
) -> Audio:
    """Decode audio to mono.

    The format is recognised by the content. A damaged stretch is replaced by silence, and a file
    that is cut off is read as far as it goes. Both cases give a warning.

    Parameters
    ----------
    path : path, bytes or binary file object
        The encoded audio. A file object is read from its start, and is left open.
    sr : int or None, default=None
        The sampling rate to deliver, in Hz. None keeps the rate that the file starts with.
    channel : int, default=None
        The channel to read, counted from 0, which is the left one. If None, all are mixed.
    track : int, default=None
        The sound track to read, counted from 0. If None, it is the default track, unless only
        another one holds any sound.

    Returns
    -------
    Audio
        The mix of the channels.

    Raises
    ------
    ValueError
        If nothing can be decoded. The message names the file and the cause.

    See Also
    --------
    iter_audio : The same samples block by block.

    Examples
    --------
    >>> import io, numpy, soundfile
    >>> soundfile.write(file := io.BytesIO(), numpy.zeros((88200, 2)), 44100, format="FLAC")
    >>> read_audio(file.getvalue(), 16000)
    Audio(2.00 s at 16000 Hz)
    """
    blocks = mono_blocks(path, sr, channel, track, live=False)
    first, rate = next(blocks)
    return join_audio(chain([first], (samples for samples, _ in blocks)), rate)


def join_audio(blocks: Iterable[np.ndarray], sr: int) -> Audio:
    """Join blocks of mono samples. Those of a long recording go to a temporary file."""
    audio = Audio((), sr)
    audio.samples = join_rows(chain([audio.samples], (Audio(b, sr).samples for b in blocks)))
    return audio


def resample(audio: Audio, sr: int) -> Audio:
    """Do what ``audio.resample(sr)`` does, in blocks."""
    if sr == audio.sr or not len(audio.samples):
        return audio if sr == audio.sr else Audio((), sr)
    stream = soxr.ResampleStream(audio.sr, sr, 1)

    def blocks() -> Iterator[np.ndarray]:
        yield from map(stream.resample_chunk, map(np.ascontiguousarray, row_blocks(audio.samples)))
        yield stream.resample_chunk(np.empty(0, np.float32), last=True)

    return join_audio(blocks(), sr)


def write_audio(audio: Audio, path: PathLike) -> None:
    """Write audio in the format that the ending of `path` names."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITTEN:
        raise ValueError(f"Cannot write {path}: the ending must be one of {', '.join(_WRITTEN)}.")
    kind, subtype = _WRITTEN[suffix]
    if subtype != "FLOAT" and np.abs(audio.samples).max(initial=0) > 1:
        raise ValueError(f"Cannot write {path}: samples beyond 1 would clip. Use .wav, or scale.")
    if kind in ("FLAC", "MP3") and not len(audio.samples):  # libsndfile would write no header
        raise ValueError(f"Cannot write {path}: there are no samples. Use .wav.")
    if kind == "MP3" and audio.sr not in _MP3_RATES:
        raise ValueError(f"Cannot write {path}: MP3 has no rate of {audio.sr} Hz. Resample first.")
    with (
        atomic_write(path) as file,
        soundfile.SoundFile(file, "w", audio.sr, 1, subtype, format=kind) as sound,
    ):
        for start in range(0, len(audio.samples), 2**16):  # Vorbis crashes on one long write
            sound.write(audio.samples[start : start + 2**16])
