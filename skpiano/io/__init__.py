"""Files of audio and of notes, and the other forms in which users pass recordings and labels."""

from .._imports import forward
from ._audio import (
    iter_audio,
    join_audio,
    mono_blocks,
    read_audio,
    resample,
    stated_duration,
    write_audio,
)
from ._audio_search import AUDIO_SUFFIXES, find_audio
from ._beats import read_beats
from ._blocks import Block
from ._feature_tables import features_to_table, table_to_features
from ._files import PathLike, atomic_write, draft_in, find_files, open_input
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
from ._inspection import NO_NOTES, PICKING, ClippingMeter, is_audible, without_timecode
from ._limits import MAX_MODEL_BYTES, MAX_NOTES, check_duration
from ._midi_sheet import NotQuantised
from ._mixing import to_mono
from ._notes import (
    MIDI_SUFFIXES,
    NOTES_SUFFIXES,
    check_write_options,
    is_estimate,
    read_notes,
    write_notes,
)
from ._sheet import SHEET_SUFFIXES, is_sheet, read_sheet
from ._sheet_parts import make_sheet, spell
from ._sheet_writing import SHEETS_ONLY, WRITTEN_SHEETS, check_sheet_path, sheet_html, write_sheet
from ._sources import is_transient, source_name
from ._table_writing import write_live_table
from ._text import read_index, write_rows

__getattr__ = forward(__name__)
