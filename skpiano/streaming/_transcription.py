"""A front end and the pretrained network, joined and running."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from ..containers import Notes
from ..features import Filterbank, RunningFilterbank
from ..harmonic_net import (
    BLOCK,
    MEMORY,
    Decoded,
    HarmonicNetTranscriber,
    RunningDecoder,
    estimate_velocities,
)

_SAME_TIME = 1e-4  # seconds; notes that end together all count for each other's velocity


class RunningTranscription:
    """Takes the mono samples of one recording, at the rate `sr`, a block at a time."""

    def __init__(self, front_end: Filterbank, decoder: RunningDecoder) -> None:
        self.filterbank, self.decoder = RunningFilterbank(front_end), decoder
        self.sr, self.frame_rate = front_end.sr, front_end.sr / front_end.hop_length
        self.least = front_end.hop_length  # samples without which nothing new can be said
        self.most = BLOCK * front_end.hop_length  # samples that are worth taking at once
        self.recent = np.empty((0, 4))  # rows of a recent note's offset, key and loudness

    def _decode(self, samples: np.ndarray, is_last: bool) -> Decoded:
        return self.decoder.push(self.filterbank.push(samples, is_last), is_last)

    def push(self, samples: np.ndarray, is_last: bool = False) -> Notes:
        """The notes and presses that have now ended. Velocities go by the notes before them."""
        ended = self._decode(samples, is_last)
        new = np.column_stack([ended.offset / self.frame_rate, ended.key, ended.loudness])
        rows = np.vstack([self.recent, new])
        times, keys, loudness = rows[:, 0], rows[:, 1], rows[:, 2:]
        velocity = estimate_velocities(times, keys, loudness, _SAME_TIME)[len(self.recent) :]
        self.recent = rows[times >= times.max(initial=0) - MEMORY]
        return ended.to_notes(self.frame_rate, velocity)

    def transcribe(self, blocks: Iterable[np.ndarray]) -> Notes:
        """All the notes at once, with velocities that go by both sides, as those of `predict`."""
        parts = [self._decode(samples, is_last=False) for samples in blocks]
        parts.append(self._decode(np.empty(0, np.float32), is_last=True))
        found = Decoded(*map(np.concatenate, zip(*parts, strict=True)))
        parts.clear()  # after many hours, the notes are what fills the memory
        return found.to_whole_notes(self.frame_rate)


def start_transcription(model: Any) -> RunningTranscription | None:
    """Start to run a model on one recording, or return None if it needs whole recordings."""
    if not isinstance(model, Pipeline) or len(model) != 2:
        return None
    front_end, network = model[0], model[1]
    if not isinstance(front_end, Filterbank) or not isinstance(network, HarmonicNetTranscriber):
        return None
    # The network finds the level by itself, so dividing by the recording's peak can be left out.
    if front_end.norm not in (None, "max") or front_end.compression is not None:
        return None
    decoder = network._start_stream(front_end.transform([np.zeros(0)])[0])
    return None if decoder is None else RunningTranscription(front_end, decoder)
