"""Each method with its front end and its settings, by name."""

from ._make import METHODS, make_ready_transcriber, make_transcriber

__all__ = ["make_transcriber"]
