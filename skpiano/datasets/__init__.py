"""Annotated recordings, from disk or generated. Nothing is downloaded.

Each function returns a ``Bunch`` with one element per recording in ``data`` (paths or `Audio`),
``target`` (`Notes`) and ``groups`` (the name of the piece).
"""

from .._utils import forward
from ._corpora import is_real_piano, load_maestro, load_maps, load_smd
from ._folders import load_recordings, piece_of
from ._generated import make_chords, make_notes, make_pieces
from ._isolated import load_isolated_notes, load_sampler, load_training_folder

# Names that version 0.1 had here.
__getattr__ = forward(
    __name__, synthesis="Performance Piano Sampler Synthesizer improvise loudness render"
)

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
