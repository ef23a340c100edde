"""The network and its decoder over frames that arrive bit by bit."""

import numpy as np

from ...containers import Notes
from ._decoding import FORESIGHT, Decoded, Settings, decode
from ._listener import Heard, Listener
from ._velocities import MEMORY, estimate_velocities

_SAME_TIME = 1e-4  # seconds; notes that end together all count for each other's velocity
_MARGIN = 12  # frames that are kept before a note, to tell whether the pedal is down at its onset


class RunningDecoder:
    """Gives each note and each press of the pedal once, as soon as its end is certain.

    It keeps the network's outputs from the oldest unfinished note on, and decodes them again when
    more have come. The notes are those that `decode` finds in the whole recording.
    """

    def __init__(self, listener: Listener, settings: Settings) -> None:
        self.listener, self.settings = listener, settings
        self.kept: list[Heard] = []
        self.first = 0  # the frame at which the kept logits begin
        self.certain = 0.0  # all notes and presses that end by this frame have been returned
        self.pressed = 0  # the frame at which the pedal went down, if it is down at `certain`

    def push(self, magnitudes: np.ndarray, is_last: bool = False) -> Decoded:
        """Take the next frames. Times in the result count from the start of the stream."""
        first = self.first
        heard = Heard.join([*self.kept, self.listener.push(magnitudes, is_last)])
        n_known = heard.logits.shape[1] if is_last else max(self.listener.judged - first, 0)
        window = heard._replace(logits=heard.logits[:, :n_known], frame=heard.frame - first)
        found = decode(window, self.settings, n_known if is_last else np.inf)
        certain = np.inf if is_last else max(first + n_known - FORESIGHT, self.certain)

        onset, release, offset, pedal = (first + frames for frames in (*found[:3], found.pedal))
        is_over = offset <= certain
        pedal[pedal[:, 0] == first, 0] = self.pressed  # a press that began before the kept logits
        lifted = pedal[(pedal[:, 1] > self.certain) & (pedal[:, 1] <= certain)]
        if not is_last:
            # Keep the candidates that may still become notes or have not ended, and their logits.
            is_open = heard.frame >= certain
            is_open[found.candidate] = ~is_over
            oldest = min([certain, *heard.frame[is_open]])
            self.first, self.certain = max(int(oldest) - _MARGIN, first), certain
            self.pressed = min([self.first, *pedal[pedal[:, 1] > certain, 0]])
            logits = heard.logits[:, self.first - first :]
            self.kept = [Heard(logits, *(rows[is_open] for rows in heard[1:]))]
        columns = onset, release, offset, *found[3:-1]
        return Decoded._make([*(column[is_over] for column in columns), lifted])


class RunningNotes:
    """Turns what a `RunningDecoder` finds into `Notes`, with their velocities.

    If it is `live`, each note is returned once it has ended, and its velocity goes by the notes
    before it. Otherwise all come at the end, with the velocities that `predict` gives.
    """

    def __init__(self, decoder: RunningDecoder, frame_rate: float, live: bool) -> None:
        self.decoder, self.frame_rate, self.live = decoder, frame_rate, live
        self.recent = np.empty((0, 4))  # rows of a recent note's offset, key and loudness
        self.held_back: list[Decoded] = []

    def push(self, magnitudes: np.ndarray, is_last: bool = False) -> Notes:
        ended = self.decoder.push(magnitudes, is_last)
        if self.live:
            return ended.to_notes(self.frame_rate, self._velocities(ended))
        self.held_back.append(ended)
        if not is_last:
            return Notes()
        found = Decoded(*map(np.concatenate, zip(*self.held_back, strict=True)))
        self.held_back.clear()  # after many hours, the notes are what fills the memory
        return found.to_whole_notes(self.frame_rate)

    def _velocities(self, ended: Decoded) -> np.ndarray:
        new = np.column_stack([ended.offset / self.frame_rate, ended.key, ended.loudness])
        rows = np.vstack([self.recent, new])
        times, keys, loudness = rows[:, 0], rows[:, 1], rows[:, 2:]
        self.recent = rows[times >= times.max(initial=0) - MEMORY]
        return estimate_velocities(times, keys, loudness, _SAME_TIME)[len(rows) - len(new) :]
