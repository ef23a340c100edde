"""Refining a transcriber's keys by an estimate of their number (Taenzer et al. 2021)."""

from ._estimator import PolyphonyRefiner

__all__ = ["PolyphonyRefiner"]
