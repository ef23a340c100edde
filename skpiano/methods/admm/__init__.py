"""Spectro-temporal patterns, fitted to a recording by ADMM (Ewert and Sandler 2016)."""

from ._estimator import ADMMPatternTranscriber

__all__ = ["ADMMPatternTranscriber"]
