"""The generalised cepstrum of spectrum, and rules that select pitches in it (Su 2017)."""

from ._estimator import PitchSelectionTranscriber
from ._front_end import PROFILE_MARGIN, GCoSTransformer

__all__ = ["GCoSTransformer", "PitchSelectionTranscriber"]
