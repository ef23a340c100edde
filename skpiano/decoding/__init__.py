"""From evidence to notes. Every transcriber ends in one of these functions."""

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

__all__ = [
    "Candidates",
    "Evidence",
    "decode_events",
    "decode_frames",
    "drop_overtones",
    "find_restrikes",
    "level_to_velocity",
    "log_odds_over",
    "pick_onsets",
    "revise_notes",
    "top_keys",
]
