"""Saving and loading estimators, in a format that runs no code. ``doc/formats.md`` describes it."""

from ._archive import load, save

__all__ = ["load", "save"]
