"""Reading and writing files, and checking what users pass in. All input enters here."""

from ..containers import sustain
from ._audio import iter_audio, read_audio, write_audio
from ._audio_search import AUDIO_SUFFIXES, find_audio
from ._blocks import Block
from ._feature_tables import features_to_table
from ._files import PathLike, atomic_write, find_files, open_input
from ._inputs import (
    as_audio,
    as_recording_list,
    check_features,
    check_recordings,
    check_targets,
    check_targets_for,
    check_weights,
    fit_to_length,
    holds_recordings,
    is_bare_array,
    name_of,
    rereadable,
)
from ._limits import MAX_MODEL_BYTES
from ._mixing import to_mono
from ._notes import (
    MIDI_SUFFIXES,
    NOTES_SUFFIXES,
    check_write_options,
    is_estimate,
    read_notes,
    write_notes,
)
from ._sources import source_name
from ._table_writing import write_live_table
from ._text import read_index, write_rows

__all__ = [
    "AUDIO_SUFFIXES",
    "MAX_MODEL_BYTES",
    "MIDI_SUFFIXES",
    "NOTES_SUFFIXES",
    "Block",
    "PathLike",
    "as_audio",
    "as_recording_list",
    "atomic_write",
    "check_features",
    "check_recordings",
    "check_targets",
    "check_targets_for",
    "check_weights",
    "check_write_options",
    "features_to_table",
    "find_audio",
    "find_files",
    "fit_to_length",
    "holds_recordings",
    "is_bare_array",
    "is_estimate",
    "iter_audio",
    "name_of",
    "open_input",
    "read_audio",
    "read_index",
    "read_notes",
    "rereadable",
    "source_name",
    "sustain",
    "to_mono",
    "write_audio",
    "write_live_table",
    "write_notes",
    "write_rows",
]
