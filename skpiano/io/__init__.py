"""Reading and writing files of audio and of notes."""

from .._utils import forward
from ._audio import iter_audio, read_audio, write_audio
from ._audio_search import AUDIO_SUFFIXES, find_audio
from ._blocks import Block
from ._feature_tables import features_to_table, table_to_features
from ._files import PathLike, atomic_write, find_files, open_input
from ._limits import MAX_MODEL_BYTES, check_duration
from ._mixing import to_mono
from ._notes import (
    MIDI_SUFFIXES,
    NOTES_SUFFIXES,
    check_write_options,
    is_estimate,
    read_notes,
    write_notes,
)
from ._sources import is_transient, source_name
from ._table_writing import write_live_table
from ._text import read_index, write_rows

# Names that version 0.1 had here.
__getattr__ = forward(
    __name__,
    containers="sustain",
    validation="as_audio as_recording_list check_features check_recordings check_targets "
    "fit_to_length holds_recordings name_of",
)
