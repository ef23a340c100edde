"""The kinds of data that estimators pass around, and the keyboard they refer to."""

from ._audio import MAX_CHANNELS, Audio, mix_weights
from ._compression import compress, expand
from ._evidence import Evidence, per_key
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
from ._metre import lead_ins, pulse, written_beats
from ._note_table import DEFAULT_VELOCITY, MAIN_COLUMNS
from ._notes import Notes
from ._pedal import next_lift, next_strike
from ._rolls import find_runs
from ._scale import Scale
from ._sheet import DEFAULT_TEMPO, SHEET_BAR, SHEET_NOTE, SHEET_SIGN, Sheet, graces_after
from ._spelling import fifths_of, spelling_of
from ._sustain import sustain

__all__ = ["Audio", "Evidence", "Features", "Notes", "Scale", "Sheet"]
