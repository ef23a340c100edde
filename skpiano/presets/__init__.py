"""Each method with its front end and its settings, by name, and transcription of a stream."""

from typing import TYPE_CHECKING

from .._imports import load_on_use
from ._make import DEFAULT_METHOD, METHODS, make_ready_transcriber, make_transcriber

if TYPE_CHECKING:
    from ._stream import run_stream, start_live, stream
else:  # it imports NumPy, which ``skpiano --help`` does without
    __getattr__, __dir__ = load_on_use(__name__, _stream="run_stream start_live stream")

__all__ = ["make_transcriber", "stream"]
