"""A filterbank over samples that arrive bit by bit."""

import math
from itertools import groupby
from typing import Any

import numpy as np

from .._utils import Tape
from ..containers import compress
from ._analysis import normalise
from ._partials import PartialFinder
from ._tuning import RunningTuning

_SEGMENT = 0.256  # seconds after which the tuning is chosen again, or twice that if it is settled
_FORESIGHT = 10.0  # seconds of music that it may take to be sure of a tuning
_LEAST_CHANGE = 0.03  # semitones; each new tuning needs new filters, so smaller changes are ignored
_DC_CORNER = 3.0  # Hz; the cut-off of the filter that removes a DC offset, far below any key


class RunningFilterbank:
    """Compute each frame of a front end as soon as the samples under its window have arrived.

    With ``tuning="auto"``, the frames are divided into segments of fixed length, and each is
    analysed at the tuning that is known when its first frame is due. The result therefore does not
    depend on the sizes of the blocks in which the samples arrive.
    """

    def __init__(self, front_end: Any) -> None:
        self.front_end, self.hop = front_end, front_end.hop_length
        half_window = int(np.max(front_end.win_length)) / 2
        self.reach = math.ceil(half_window / self.hop)  # in frames
        self.foresight = 0  # the frames by which a frame waits longer, for its tuning to be known
        self.segment = max(round(_SEGMENT * front_end.sr / self.hop), 1)
        self.samples = Tape(np.empty(0, np.float32))
        self.filter_state: np.ndarray | None = None
        self.is_auto = front_end.tuning == "auto"
        self.tuning = float(getattr(front_end, "tuning_", 0) if self.is_auto else front_end.tuning)
        self.finder = PartialFinder(front_end.sr)
        self.follower = RunningTuning(self.tuning)
        self.n_bins = sum(map(len, front_end.bin_frequencies()))
        self.done = 0  # the number of frames that have been returned

    def look_ahead(self) -> None:
        """Delay the frames until their tuning is sure. That suits a file, as nobody waits."""
        self.foresight = round(_FORESIGHT * self.front_end.sr / self.hop) * self.is_auto

    def _without_offset(self, samples: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter  # slow to import

        if self.filter_state is None:
            self.filter_state = -samples[:1].astype(float)
        pole = np.exp(-2 * np.pi * _DC_CORNER / self.front_end.sr)
        filtered, self.filter_state = lfilter([1, -1], [1, -pole], samples, zi=self.filter_state)
        return filtered.astype(np.float32)

    def _tuning_at(self, frame: int) -> float:
        """Choose the tuning of the segment that starts at `frame`."""
        hop, done = self.finder.hop, self.finder.n_frames
        # The partials whose windows are whole when this frame is due.
        known = (frame + self.reach + self.foresight) * self.hop // hop
        if done < min(known, arrived := self.samples.stop // hop):
            heard = self.samples.read((done - 1) * hop, arrived * hop)
            self.follower.add(self.finder.push(heard, slice(1, 1 + arrived - done)))
        tuning = self.follower.at(frame * self.hop / self.front_end.sr, known)
        return round(tuning, 2) if abs(tuning - self.tuning) >= _LEAST_CHANGE else self.tuning

    def push(self, samples: np.ndarray, is_last: bool = False) -> np.ndarray:
        """Take the next samples, at the front end's rate, and return the frames they complete."""
        if len(samples):
            self.samples.append(self._without_offset(samples))
        ready = self.samples.stop // self.hop + 1 - (0 if is_last else self.reach + self.foresight)
        tunings = []
        for frame in range(self.done, ready):
            if self.is_auto and not frame % (self.segment * (1 + self.follower.is_settled)):
                self.tuning = self._tuning_at(frame)
            tunings.append(self.tuning)
        parts = [np.empty((0, self.n_bins), np.float32)]
        for tuning, frames in groupby(tunings):
            stop = self.done + len(list(frames))
            heard = self.samples.read(
                (self.done - self.reach) * self.hop, (stop + self.reach) * self.hop
            )
            stretch = 2 ** (tuning / 12)
            parts.append(self.front_end.magnitudes(heard, stop - self.done, stretch, self.reach))
            self.done = stop
        if is_last:
            self.follower.check()
        needed = (self.finder.n_frames - 1) * self.finder.hop if self.is_auto else math.inf
        self.samples.forget(int(min(needed, (self.done - self.reach) * self.hop)))
        norm = None if self.front_end.norm == "max" else self.front_end.norm
        values = normalise(np.concatenate(parts), norm)
        return compress(values, self.front_end.compression, self.front_end.floor)
