"""The shape that the presets share."""

from typing import Any


def pipeline(features: Any, model: Any) -> Any:
    """A Pipeline with the steps ``features`` and ``model``."""
    from sklearn.pipeline import Pipeline  # slow to import, and ``skpiano --help`` needs none

    return Pipeline([("features", features), ("model", model)])
