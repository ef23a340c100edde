"""Transcription of audio that arrives bit by bit, in memory that does not grow."""

from ._stream import stream
from ._transcription import RunningTranscription, start_transcription

__all__ = ["stream"]
