"""Annotated recordings, from disk or generated. Nothing is downloaded.

Each function returns a ``Bunch`` of arrays that have one element for each recording: ``data`` holds
the paths or the `Audio`, ``target`` the `Notes`, and ``groups`` the names of the pieces.
"""

from .._imports import forward
from ._corpora import is_real_piano, load_maestro, load_maps, load_smd
from ._folders import load_recordings, pair_files, piece_of, read_pieces
from ._generated import make_chords, make_notes, make_pieces
from ._isolated import load_isolated_notes, load_sampler, load_training_folder

__getattr__ = forward(__name__)

__all__ = [
    "load_isolated_notes",
    "load_maestro",
    "load_maps",
    "load_recordings",
    "load_smd",
    "make_chords",
    "make_notes",
    "make_pieces",
]
