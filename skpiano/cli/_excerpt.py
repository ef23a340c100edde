"""Transcribing a recording of any length, or a part of it."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from .._utils import progress
from ..containers import Audio, Notes
from ..features import PITCH_BANDS
from ..io import is_audible, iter_audio, join_audio, source_name, stated_duration
from ..methods.harmonic_net import BLOCK, transcribe_directly
from ..presets import make_transcriber

_FULL_RATE = 44100  # the sampling rate in Hz for a model that has none of skpiano's front ends
_BATCH = 2 * BLOCK * PITCH_BANDS.hop_length  # samples that are read at once, which is about 15 s
# A recording of up to so many batches is transcribed as a whole. A longer one is streamed, so that
# it need not be held in memory.
_WHOLE_BATCHES = 24


@dataclass(frozen=True)
class Excerpt:
    """The part of a recording from ``--start`` to ``--end``, in seconds.

    None stands for the start or the end of the recording itself. `channel` and `track` are those of
    `iter_audio`.
    """

    start: float | None
    end: float | None
    channel: int | None = None
    track: int | None = None

    def __post_init__(self) -> None:
        if self.end is not None and self.end <= (self.start or 0):
            raise ValueError(f"--end ({self.end:g} s) must be after --start.")

    @property
    def picked(self) -> dict[str, int]:
        options = {"channel": self.channel, "track": self.track}
        return {name: number for name, number in options.items() if number is not None}

    def _read(self, source: Any, sr: int) -> Iterator[np.ndarray]:
        return self.cut(iter_audio(source, sr, **self.picked), sr, source_name(source))

    def has_sound(self, path: str) -> bool:
        """Tell whether this part of a file is more than silence. A pipe cannot be read again."""
        return os.path.isfile(path) and any(map(is_audible, self._read(path, PITCH_BANDS.sr)))

    def cut(self, blocks: Iterable[np.ndarray], sr: int, name: str) -> Iterator[np.ndarray]:
        """Yield this part of a recording that comes in blocks, and read no block after it."""
        first, n_seen = round((self.start or 0) * sr), 0
        for block in blocks:
            stop = None if self.end is None else round(self.end * sr) - n_seen
            yield block[max(first - n_seen, 0) : stop]
            n_seen += len(block)
            if stop is not None and stop <= len(block):
                return
        if first and first >= n_seen:
            raise ValueError(f"{name} lasts {n_seen / sr:.2f} s, and ends before --start.")

    def of(self, notes: Notes) -> Notes:
        """Return this part of a performance's notes, at their own times."""
        if self.start is None and self.end is None:
            return notes
        return notes.crop(self.start or 0, self.end, ringing=False).shift(self.start or 0)

    def place(self, found: Any) -> Any:
        """Shift the notes that were found in this part to their times in the whole recording."""
        if not isinstance(found, Notes) or (self.start is None and self.end is None):
            return found
        return found.shift(self.start or 0).crop(0, self.end)

    def transcribe(self, model: Any, source: Any) -> Any:
        """Return the model's prediction for this part of a file or a pipe.

        If the part is long and the model can run on a stream, it does so. The memory that it needs
        then does not grow with the length. A `model` of None stands for the default one, which
        transcribes a short recording without importing scikit-learn.
        """
        transcription = None if model is None else _start(model)
        if model is not None and transcription is None:
            return self.place(model.predict([self._whole(model, source)])[0])
        sr = transcription.sr if transcription else PITCH_BANDS.sr
        batches = _join(self._read(source, sr), _BATCH)
        head = list(islice(batches, _WHOLE_BATCHES + 1))
        if len(head) <= _WHOLE_BATCHES:
            audio = Audio(np.concatenate(head), sr)
            return self.place(
                transcribe_directly(audio) if model is None else model.predict([audio])[0]
            )
        total = self._n_batches(source, _BATCH / sr)
        rest = progress(
            batches, "blocks", total - len(head) if total and total > len(head) else None
        )
        transcription = transcription or _start(make_transcriber())
        return self.place(transcription.transcribe(chain(head, rest)))

    def _whole(self, model: Any, source: Any) -> Any:
        """Return this part as one recording, for a model that cannot run on a stream."""
        from ._settings import front_ends  # imports scikit-learn

        if self == Excerpt(None, None):
            return source
        sr = max((front_end.sr for front_end in front_ends(model)), default=_FULL_RATE)
        return join_audio(self._read(source, sr), sr)

    def _n_batches(self, source: Any, seconds: float) -> int | None:
        """Count the batches of `seconds` in this part, or return None if no header tells that."""
        if not isinstance(source, str) or not os.path.isfile(source):
            return None
        end = min(stated_duration(source), self.end or math.inf)
        return math.ceil((end - (self.start or 0)) / seconds) if end else None


def _start(model: Any) -> Any:
    """Start to stream, unless the model cannot, or is to store the features of whole recordings."""
    from ..base import start_transcription  # these import scikit-learn
    from ._settings import has_cache

    return None if has_cache(model) else start_transcription(model, live=False)


def _join(blocks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """Regroup blocks of samples into batches of at least `size`.

    The last batch holds whatever is left, and may be empty.
    """
    waiting, n_waiting = [np.empty(0, np.float32)], 0
    for block in filter(len, blocks):
        waiting.append(block)
        n_waiting += len(block)
        if n_waiting >= size:
            yield np.concatenate(waiting)
            waiting, n_waiting = waiting[:1], 0
    yield np.concatenate(waiting)
