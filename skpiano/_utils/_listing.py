"""Listing names in a message without making it too long."""

from collections.abc import Sequence

_MOST_NAMED = 5


def some_of(items: Sequence[object]) -> str:
    """Join the first few items with commas, and add an ellipsis if there are more."""
    names = ", ".join(map(str, items[:_MOST_NAMED]))
    return f"{names}, ..." if len(items) > _MOST_NAMED else names
