"""From evidence to notes. Every transcriber ends in one of these functions."""

from ._cues import Onsets, describe_onsets
from ._events import decode_events, pick_onsets
from ._evidence import Candidates, Evidence, log_odds_over
from ._frames import (
    decode_frames,
    drop_overtones,
    find_restrikes,
    level_to_velocity,
    revise_notes,
    top_keys,
)
from ._rises import N_SEMITONES, Rises, find_rises
from ._strikes import decode_strikes, judge_strikes

__all__ = ["decode_events", "decode_frames", "pick_onsets"]
