"""Combining front ends or transcribers, and making estimators of anyone's models and programs."""

from ._augmented import AugmentedTranscriber
from ._framewise import Framewise
from ._neural import NeuralTranscriber
from ._programs import FunctionTranscriber, PrecomputedTranscriber
from ._union import ModalityUnion
from ._voting import VotingTranscriber

__all__ = [
    "AugmentedTranscriber",
    "Framewise",
    "FunctionTranscriber",
    "ModalityUnion",
    "NeuralTranscriber",
    "PrecomputedTranscriber",
    "VotingTranscriber",
]
