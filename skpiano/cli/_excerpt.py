"""Transcribing a part of a recording."""

from dataclasses import dataclass
from typing import Any

from ..containers import Audio, Notes


@dataclass(frozen=True)
class Excerpt:
    """The part between ``--start`` and ``--end``, in seconds; None is the recording's own limit."""

    start: float | None
    end: float | None

    def __post_init__(self) -> None:
        if self.end is not None and self.end <= (self.start or 0):
            raise ValueError(f"--end ({self.end:g} s) must be after --start.")

    def transcribe(self, model: Any, path: str) -> Any:
        """What the model predicts for this part, with times from the start of the recording."""
        if self.start is None and self.end is None:
            return model.predict([path])[0]
        start, audio = self.start or 0, Audio.read(path)
        if start and start >= audio.duration:
            raise ValueError(f"{path} lasts {audio.duration:.2f} s, and ends before --start.")
        found = model.predict([audio.crop(start, self.end)])[0]
        return found.shift(start).crop(0, self.end) if isinstance(found, Notes) else found
