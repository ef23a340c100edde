"""Combining front ends, and using scikit-learn's own estimators on recordings."""

from ._framewise import Framewise
from ._union import ModalityUnion

__all__ = ["Framewise", "ModalityUnion"]
