"""Annotated recordings, from disk or generated. Nothing is downloaded.

Each function returns a ``Bunch`` with one element per recording in ``data`` (paths or `Audio`),
``target`` (`Notes`) and ``groups`` (the name of the piece).
"""

from ._corpora import is_real_piano, load_maestro, load_maps, load_smd
from ._folders import load_recordings, piece_of
from ._generated import make_chords, make_notes, make_pieces
from ._isolated import load_isolated_notes, load_sampler, load_training_folder
from ._listening import synthesize
from ._performance import Performance, improvise
from ._pianos import Piano, Sampler, Synthesizer, loudness, render

__all__ = [
    "Performance",
    "Piano",
    "Sampler",
    "Synthesizer",
    "improvise",
    "is_real_piano",
    "load_isolated_notes",
    "load_maestro",
    "load_maps",
    "load_recordings",
    "load_sampler",
    "load_smd",
    "load_training_folder",
    "loudness",
    "make_chords",
    "make_notes",
    "make_pieces",
    "piece_of",
    "render",
    "synthesize",
]
