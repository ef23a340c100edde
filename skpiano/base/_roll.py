"""Transcribers that tell which keys sound in each frame, and their two ways to make notes."""

import warnings
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from .._utils import Range, Rule
from ..containers import Notes
from ..decoding import (
    Candidates,
    Evidence,
    Onsets,
    Rises,
    decode_frames,
    decode_strikes,
    describe_onsets,
    find_rises,
    judge_strikes,
)
from ._recordings import Transcriber
from ._spectrum import semitone_spectrum, why_no_spectrum

# The rises in a recording depend on no parameter. They are cached here, so that a search which
# decodes the same evidence many times has to find them only once.
_RISES: WeakKeyDictionary[Evidence, Rises] = WeakKeyDictionary()


class RollTranscriber(Transcriber):
    """Base class of the transcribers that make their notes from a piano roll.

    Subclasses implement `fit`, `_listen` and `_decide`. If `strike_threshold` is None, each run of
    frames in which a key sounds becomes a note. Otherwise each strike that is heard starts one.
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "min_duration": Range(0),
        "max_gap": Range(0),
        "strike_threshold": Range(1e-9, 1 - 1e-9, also=(None,)),
    }
    _decoder_params: ClassVar[tuple[str, ...]] = ("min_duration", "max_gap", "strike_threshold")
    min_duration: float
    max_gap: float
    strike_threshold: float | None = None  # also for pickles that are older than this parameter

    def _strength(self, evidence: Evidence) -> np.ndarray | None:
        """Return the amplitude of each key in each frame, or None if the method has no estimate."""
        return None

    def _runs(self, decision: np.ndarray, frame_rate: float, **options: Any) -> Notes:
        """Make a note of each run of positive decision values. `options` go to `decode_frames`."""
        options |= {"min_duration": self.min_duration, "max_gap": self.max_gap}
        return decode_frames(decision, frame_rate, **options)

    def _decode_runs(self, evidence: Evidence, decision: np.ndarray) -> Notes:
        """Make the notes when the decoder does not listen for strikes."""
        return self._runs(decision, evidence.frame_rate)

    def _onsets(self, evidence: Evidence, decision: np.ndarray) -> Onsets:
        """Find and describe the possible strikes of the keys that sound according to `decision`."""
        rate = evidence.frame_rate
        if evidence not in _RISES:
            assert evidence.features is not None
            spectrum = semitone_spectrum(evidence.features)
            _RISES[evidence] = find_rises(spectrum, rate, self._strength(evidence))
        return describe_onsets(_RISES[evidence], decision, rate)

    def _strikes(self, evidence: Evidence, decision: np.ndarray) -> Candidates | None:
        """Give each possible strike its log-odds, or return None if notes are runs of frames."""
        if self.strike_threshold is None:
            return None
        assert evidence.features is not None
        if reason := why_no_spectrum(evidence.features):
            warnings.warn(
                f"No strikes can be heard in these features, because {reason}. Each note is a run "
                "of frames instead. Use a magnitude spectrum, or set strike_threshold=None.",
                stacklevel=2,
            )
            return None
        onsets = self._onsets(evidence, decision)
        return judge_strikes(onsets, self.strike_threshold, self.min_duration)

    def _candidates(self, evidence: Evidence) -> Candidates:
        strikes = self._strikes(evidence, self._decide(evidence))
        return super()._candidates(evidence) if strikes is None else strikes

    def _follow_strikes(self, strikes: Candidates, decision: np.ndarray, rate: float) -> Notes:
        """Make a note of each strike, which lasts while `decision` says that its key sounds."""
        active = self._runs(decision, rate).to_roll(rate, len(decision))
        return decode_strikes(strikes, active, rate, self.min_duration)

    def _decode(self, evidence: Evidence) -> Notes:
        decision = self._decide(evidence)
        strikes = self._strikes(evidence, decision)
        if strikes is None:
            return self._decode_runs(evidence, decision)
        return self._follow_strikes(strikes, decision, evidence.frame_rate)

    def _decode_revised(self, evidence: Evidence, revised: np.ndarray) -> Notes | None:
        strikes = self._strikes(evidence, self._decide(evidence))
        if strikes is None:
            return None
        return self._follow_strikes(strikes, revised, evidence.frame_rate)
