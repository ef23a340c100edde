"""Base classes of the estimators."""

from ._frames import FrameSamplesMixin, FrameTranscriber
from ._meta import MetaTranscriber, final_step
from ._recordings import RecordingEstimator, RollTranscriber, Transcriber, Transcription

__all__ = [
    "FrameSamplesMixin",
    "FrameTranscriber",
    "MetaTranscriber",
    "RecordingEstimator",
    "RollTranscriber",
    "Transcriber",
    "Transcription",
    "final_step",
]
