"""Helpers that are not about pianos: parameter checks, blocks, parallelism and progress."""

from ._blocks import (
    copy_rows,
    every_nth,
    has_negatives,
    iter_blocks,
    join_rows,
    largest,
    map_blocks,
    map_rows,
    pack_rows,
    row_blocks,
)
from ._docstrings import fill_docstring, shared_parameters
from ._estimators import OnRecordings
from ._fingerprint import fingerprint
from ._folders import anchored, as_caller_sees, full_path
from ._knots import between_knots
from ._listing import some_of
from ._mapping import map_file, release_pages, scratch
from ._medians import medians_by
from ._parallel import map_recordings, object_array, runs_in_one_process, single_threaded_blas
from ._params import Flag, Folder, OneOf, Range, Rule, check_params, check_value, folder_params
from ._progress import progress, show_progress
from ._signals import STOP_SIGNALS, handling_stop_signals
from ._steady import steady_choice
from ._tape import Tape
from ._tiles import for_each_tile, in_turn, map_in_threads, map_in_turns, tiles_on_all_cores
