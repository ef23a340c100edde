"""Multi-pitch estimation by rules on the generalised cepstrum of spectrum (Su 2017)."""

from ._estimator import PitchSelectionTranscriber

__all__ = ["PitchSelectionTranscriber"]
