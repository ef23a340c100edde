"""Transcribing a part of a recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..containers import Audio, Notes
from ..io import iter_audio
from ._settings import front_ends

_FULL_RATE = 44100  # Hz, for a model whose front end is none of ours


@dataclass(frozen=True)
class Excerpt:
    """The part between ``--start`` and ``--end``, in seconds; None is the recording's own limit."""

    start: float | None
    end: float | None

    def __post_init__(self) -> None:
        if self.end is not None and self.end <= (self.start or 0):
            raise ValueError(f"--end ({self.end:g} s) must be after --start.")

    def _read(self, path: str, sr: int) -> Audio:
        """Only the excerpt is kept in memory, and what follows it is not decoded."""
        first = round((self.start or 0) * sr)
        last = np.inf if self.end is None else round(self.end * sr)
        blocks, position = [np.empty(0, np.float32)], 0
        for block in iter_audio(path, sr):
            if position + len(block) > first:
                stop = int(min(last - position, len(block)))
                blocks.append(block[max(first - position, 0) : stop])
            position += len(block)
            if position >= last:
                break
        if first and position <= first:
            raise ValueError(f"{path} lasts {position / sr:.2f} s, and ends before --start.")
        return Audio(np.concatenate(blocks), sr)

    def transcribe(self, model: Any, path: str) -> Any:
        """What the model predicts for this part, with times from the start of the recording."""
        if self.start is None and self.end is None:
            return model.predict([path])[0]
        sr = max((front_end.sr for front_end in front_ends(model)), default=_FULL_RATE)
        found = model.predict([self._read(path, sr)])[0]
        return found.shift(self.start or 0).crop(0, self.end) if isinstance(found, Notes) else found
