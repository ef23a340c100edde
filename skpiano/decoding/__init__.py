"""From activations to notes. Every transcriber ends in one of these functions."""

from ._events import decode_events, pick_onsets
from ._frames import (
    decode_frames,
    drop_overtones,
    find_restrikes,
    level_to_velocity,
    revise_notes,
    top_keys,
)

__all__ = [
    "decode_events",
    "decode_frames",
    "drop_overtones",
    "find_restrikes",
    "level_to_velocity",
    "pick_onsets",
    "revise_notes",
    "top_keys",
]
