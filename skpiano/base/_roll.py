"""Transcribers that tell which keys sound in each frame, and their two ways to make notes."""

import warnings
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from .._utils import Flag, Range, Rule
from ..containers import Evidence, Features, Notes
from ..decoding import (
    Candidates,
    EndingCues,
    Onsets,
    Rises,
    decode_frames,
    decode_strikes,
    describe_onsets,
    end_notes,
    find_rises,
    judge_strikes,
)
from ._recordings import Transcriber
from ._spectrum import semitone_spectrum, why_no_spectrum

# The rises in a recording depend on no parameter. They are cached here, so that a search which
# decodes the same evidence many times has to find them only once.
_RISES: WeakKeyDictionary[Evidence, Rises] = WeakKeyDictionary()

_DECODER_PARAMETERS = """
min_duration : float, default=%(min_duration)s
    Notes that are shorter than this many seconds are dropped.
max_gap : float, default=%(max_gap)s
    Gaps of up to this many seconds within a note are closed.
strike_threshold : float or None, default=None
    If given, key strikes are detected in the features, which must be a magnitude spectrum. Each
    strike whose probability is above this value starts a note and gives it a velocity. 0.4 is a
    good first choice. If None, a note is a run of frames in which its key sounds.
learned_offsets : bool, default=False
    If True, and `strike_threshold` is given, a small trained network finds where each note
    ends, from the spectrum and the frames in which its key sounds. If False, those frames
    alone decide.
"""


class RollTranscriber(Transcriber):
    """Base class of the transcribers that tell only which keys sound in each frame.

    It is a :class:`Transcriber` with the decoder of skpiano's frame-based methods. This decoder
    makes a note either from each run of sounding frames or from each key strike that it detects. A
    subclass with its own constructor may leave out any of the parameters below, which then keep
    their defaults.

    Parameters
    ----------
    {decoder}

    See Also
    --------
    Transcriber : Describes the methods that a subclass writes.

    Examples
    --------
    >>> from skpiano import Evidence, LogFrequencyTransformer, Notes
    >>> class Loudest(RollTranscriber):
    ...     def listen_to(self, features):
    ...         return Evidence(features.frame_rate, features[:, :264:3] - 0.5)
    >>> X = LogFrequencyTransformer(norm="max").transform([Notes([0.2], [0.6], [81]).synthesize()])
    >>> Loudest(strike_threshold=0.4).predict(X)[0].onset.round(1).tolist()
    [0.2]
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "min_duration": Range(0),
        "max_gap": Range(0),
        "strike_threshold": Range(1e-9, 1 - 1e-9, also=(None,)),
        "learned_offsets": Flag,
    }
    decoder_params: ClassVar[tuple[str, ...]] = (
        "min_duration",
        "max_gap",
        "strike_threshold",
        "learned_offsets",
    )
    _docs: ClassVar[dict[str, str]] = {"decoder": _DECODER_PARAMETERS}
    # For a subclass whose constructor leaves them out.
    min_duration: float = 0.06
    max_gap: float = 0.04
    strike_threshold: float | None = None
    learned_offsets: bool = False
    # The networks for strikes and for endings that a model file held.
    _strike_layers: list[np.ndarray] | None = None
    _ending_layers: list[np.ndarray] | None = None

    def __init__(
        self,
        *,
        min_duration: float = min_duration,
        max_gap: float = max_gap,
        strike_threshold: float | None = strike_threshold,
        learned_offsets: bool = learned_offsets,
    ) -> None:
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.strike_threshold = strike_threshold
        self.learned_offsets = learned_offsets

    def _strength(self, evidence: Evidence) -> np.ndarray | None:
        """Return the amplitude of each key in each frame, or None if the method has no estimate."""
        return None

    def _runs(self, evidence: Evidence, decision: np.ndarray, **options: Any) -> Notes:
        options |= {"min_duration": self.min_duration, "max_gap": self.max_gap}
        return super()._runs(evidence, decision, **options)

    def _rises(self, evidence: Evidence) -> Rises:
        if evidence not in _RISES:
            assert evidence.features is not None
            spectrum = semitone_spectrum(evidence.features)
            _RISES[evidence] = find_rises(spectrum, evidence.frame_rate, self._strength(evidence))
        return _RISES[evidence]

    def _onsets(self, evidence: Evidence, decision: np.ndarray) -> Onsets:
        """Find and describe the possible strikes of the keys that sound according to `decision`."""
        return describe_onsets(self._rises(evidence), decision, evidence.frame_rate)

    def _strikes(self, evidence: Evidence, decision: np.ndarray) -> Candidates | None:
        """Give each possible strike its log-odds, or return None if notes are runs of frames."""
        if self.strike_threshold is None or not self._hears_strikes(evidence.features):
            return None
        onsets = self._onsets(evidence, decision)
        return judge_strikes(onsets, self.strike_threshold, self.min_duration, self._strike_layers)

    def _hears_strikes(self, features: Features | None) -> bool:
        """Tell whether strikes can be heard in these features, and warn of any doubt."""
        reason = (
            "the evidence does not hold them" if features is None else why_no_spectrum(features)
        )
        advice = "Use a magnitude spectrum, or set strike_threshold=None."
        if not reason and features is not None and features.scales[0] is None:
            reason = "they do not state their scale"
            advice = "State it, as in Features(values, frame_rate, frequencies, scale='db')."
            # Some methods take only magnitudes, and a model of an earlier release keeps its notes.
            if self._needs_magnitudes or (
                self._fitted_spec() and "scale" not in self._fitted_spec()
            ):
                message = f"These features are taken for magnitudes, as {reason}. {advice}"
                warnings.warn(message, stacklevel=2)
                return True
        if reason:
            warnings.warn(
                f"No strikes can be heard in these features, because {reason}. Each note is a run "
                f"of frames instead. {advice}",
                stacklevel=2,
            )
        return not reason

    def list_strikes(self, evidence: Evidence) -> Candidates:
        strikes = self._strikes(evidence, self.decide(evidence))
        return super().list_strikes(evidence) if strikes is None else strikes

    def _follow_strikes(
        self, evidence: Evidence, strikes: Candidates, decision: np.ndarray
    ) -> Notes:
        """Make a note of each strike, and use `decision` to find where it ends."""
        rate = evidence.frame_rate
        if self.learned_offsets:
            cues = EndingCues(strikes, self._rises(evidence), decision, rate)
            return end_notes(cues, self.min_duration, self._ending_layers)
        runs = decode_frames(decision, rate, min_duration=self.min_duration, max_gap=self.max_gap)
        return decode_strikes(strikes, runs.to_roll(rate, len(decision)), rate, self.min_duration)

    def to_notes(self, evidence: Evidence) -> Notes:
        decision = self._decision(evidence).values
        strikes = self._strikes(evidence, decision)
        if strikes is None:
            return self._runs(evidence, decision)
        return self._follow_strikes(evidence, strikes, decision)

    def _decode_revised(self, evidence: Evidence, revised: np.ndarray) -> Notes | None:
        strikes = self._strikes(evidence, self.decide(evidence))
        return None if strikes is None else self._follow_strikes(evidence, strikes, revised)
