"""Combining front ends or transcribers, and using scikit-learn's own estimators on recordings."""

from ._framewise import Framewise
from ._union import ModalityUnion
from ._voting import VotingTranscriber

__all__ = ["Framewise", "ModalityUnion", "VotingTranscriber"]
