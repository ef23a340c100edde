"""A filterbank over samples that arrive bit by bit."""

import math

import numpy as np

from .._utils import Tape
from ..containers import Audio
from ._filterbank import Filterbank
from ._partials import TuningEvidence, find_partials, vote_to_tuning

_SEGMENT = 1.28  # seconds after which the tuning is measured again
_SETTLED = 12  # after the first 12 segments, it is measured only once in every 12
_DC_CORNER = 3.0  # Hz; the cut-off of the filter that removes a DC offset, far below any key


class RunningFilterbank:
    """Compute each frame of a front end as soon as the samples under its window have arrived.

    The magnitudes are not normalised. With ``tuning="auto"``, the audio is divided into segments of
    fixed length, and each is analysed at the tuning of all those before it. The result therefore
    does not depend on the sizes of the blocks in which the samples arrive.
    """

    def __init__(self, front_end: Filterbank) -> None:
        self.front_end, self.hop = front_end, front_end.hop_length
        half_window = int(np.max(front_end.win_length)) / 2
        self.reach = math.ceil(half_window / self.hop)  # in frames
        self.segment = max(round(_SEGMENT * front_end.sr / self.hop), 1)
        self.samples = Tape(np.empty(0, np.float32))
        self.filter_state: np.ndarray | None = None
        self.evidence = TuningEvidence()
        is_auto = front_end.tuning == "auto"
        self.tuning = float(getattr(front_end, "tuning_", 0) if is_auto else front_end.tuning)
        self.n_bins = sum(map(len, front_end._frequencies()))
        self.done = 0  # the number of frames that have been returned
        self.tuned = 0  # the number of frames whose tuning has been measured

    def _without_offset(self, samples: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter  # slow to import

        if self.filter_state is None:
            self.filter_state = -samples[:1].astype(float)
        pole = np.exp(-2 * np.pi * _DC_CORNER / self.front_end.sr)
        filtered, self.filter_state = lfilter([1, -1], [1, -pole], samples, zi=self.filter_state)
        return filtered.astype(np.float32)

    def _retune(self) -> None:
        heard = self.samples.read(self.tuned * self.hop, self.done * self.hop)
        self.tuned = self.done
        if self.front_end.tuning != "auto":
            return
        self.evidence += TuningEvidence.of(find_partials(Audio(heard, self.front_end.sr)))
        if vote := self.evidence.vote:
            # Each new value needs new filters, so rounding lets the cached ones be used again.
            self.tuning = round(vote_to_tuning(vote), 2)

    def push(self, samples: np.ndarray, is_last: bool = False) -> np.ndarray:
        """Take the next samples, at the front end's rate, and return the frames they complete."""
        if len(samples):
            self.samples.append(self._without_offset(samples))
        ready = self.samples.stop // self.hop + 1 - (0 if is_last else self.reach)
        parts = [np.empty((0, self.n_bins), np.float32)]
        while self.done < ready:
            is_settled = self.tuned >= _SETTLED * self.segment
            boundary = self.tuned + self.segment * (_SETTLED if is_settled else 1)
            stop = min(ready, boundary)
            heard = self.samples.read(
                (self.done - self.reach) * self.hop, (stop + self.reach) * self.hop
            )
            stretch = 2 ** (self.tuning / 12)
            parts.append(self.front_end._magnitudes(heard, stop - self.done, stretch, self.reach))
            self.done = stop
            if stop == boundary:
                self._retune()
        self.samples.forget(min(self.tuned, self.done - self.reach) * self.hop)
        return np.concatenate(parts)
