"""The three kinds of data that estimators pass around, and the keyboard they refer to."""

from ._audio import MAX_CHANNELS, Audio, mix_weights
from ._features import Features, check_spec
from ._keyboard import (
    HIGHEST_KEY,
    KEYS,
    LOWEST_KEY,
    N_KEYS,
    hz_to_pitch,
    parse_pitch,
    pitch_name,
    pitch_to_hz,
)
from ._notes import DEFAULT_VELOCITY, Notes, find_runs, sustain
from ._pedal import next_lift, next_strike

__all__ = ["Audio", "Features", "Notes"]
