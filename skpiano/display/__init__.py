"""Plots, as display objects like those of scikit-learn. matplotlib loads on first use."""

from ._alignment import AlignmentDisplay
from ._errors import NoteErrorsDisplay
from ._evidence import EvidenceDisplay
from ._images import FeaturesDisplay, TemplateDisplay
from ._notebook import piano_roll_png, player_html
from ._piano_roll import PianoRollDisplay
from ._threshold import ThresholdDisplay

__all__ = [
    "AlignmentDisplay",
    "EvidenceDisplay",
    "FeaturesDisplay",
    "NoteErrorsDisplay",
    "PianoRollDisplay",
    "TemplateDisplay",
    "ThresholdDisplay",
]
