"""A front end and a transcriber, joined and running on a recording that arrives bit by bit."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..containers import Notes
from ..features import FrontEnd
from ._recordings import Transcriber
from ._seam import unwrap

_BATCH = 768  # frames that are worth taking at once


class RunningTranscription:
    """Takes the mono samples of one recording, at the rate `sr`, a block at a time.

    `frames` and `notes` are what ``start_stream`` of the front end and of the transcriber gave.
    """

    def __init__(self, front_end: FrontEnd, frames: Any, notes: Any) -> None:
        self.frames, self.notes, self.sr = frames, notes, front_end.sr
        self.least = front_end.hop_length  # samples without which nothing new can be said
        self.most = _BATCH * front_end.hop_length  # samples that are worth taking at once

    def push(self, samples: np.ndarray, is_last: bool = False) -> Notes:
        """Return the notes and the presses of the pedal that have now ended."""
        return self.notes.push(self.frames.push(samples, is_last), is_last)

    def transcribe(self, blocks: Iterable[np.ndarray]) -> Notes:
        """Return all the notes of a recording at once."""
        parts = [self.push(samples) for samples in blocks]
        return Notes.concatenate([*parts, self.push(np.empty(0, np.float32), is_last=True)])


def start_transcription(model: Any, live: bool = True) -> RunningTranscription | None:
    """Start to run a model on one recording, or return None if it needs whole recordings."""
    match unwrap(model):
        case [FrontEnd() as front_end], Transcriber() as transcriber:
            kind = front_end.transform([(np.zeros(0), front_end.sr)])
            frames = front_end.start_stream()
            if not live and hasattr(frames, "look_ahead"):
                frames.look_ahead()
            if frames is not None:
                notes = transcriber._map(lambda f: transcriber.start_stream(f, live), kind)[0]
                return None if notes is None else RunningTranscription(front_end, frames, notes)
    return None
