"""Finding the notes of a sheet in a recording."""

from ._align import LEAST_AGREEMENT, align, align_quietly
from ._alignment import Alignment
from ._cache import labels_from_sheets
from ._chords import group_onsets

__all__ = ["Alignment", "align"]
