"""The network and its decoder over frames that arrive bit by bit."""

import numpy as np

from ._decoding import FORESIGHT, Decoded, Settings, decode
from ._listener import Heard, Listener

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
        lifted = pedal[(pedal[:, 1] > self.certain) & (pedal[:, 1] <= certain)]
        if not is_last:
            # Keep the candidates that may still become notes or have not ended, and their logits.
            is_open = heard.frame >= certain
            is_open[found.candidate] = ~is_over
            oldest = min([certain, *heard.frame[is_open], *pedal[pedal[:, 1] > certain, 0]])
            self.first, self.certain = max(int(oldest) - _MARGIN, first), certain
            logits = heard.logits[:, self.first - first :]
            self.kept = [Heard(logits, *(rows[is_open] for rows in heard[1:]))]
        columns = onset, release, offset, found.key, found.loudness, found.candidate
        return Decoded._make([*(column[is_over] for column in columns), lifted])
