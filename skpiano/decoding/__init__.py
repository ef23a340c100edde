"""From evidence to notes. Every transcriber ends in one of these functions."""

from ._candidates import Candidates, log_odds_over, over_threshold
from ._cues import Onsets, describe_onsets
from ._endings import EndingCues, end_notes, ending_layers
from ._events import decode_candidates, decode_events, pick_onsets
from ._frames import (
    decode_frames,
    drop_overtones,
    find_restrikes,
    level_to_velocity,
    revise_notes,
    top_keys,
)
from ._open import OpenStrikes, open_notes
from ._rises import N_SEMITONES, Rises, find_rises
from ._strikes import decode_strikes, judge_strikes, strike_layers

__all__ = ["Candidates", "decode_events", "decode_frames", "pick_onsets"]
