"""Naming things in a message without flooding it."""

from collections.abc import Sequence

_MOST_NAMED = 5


def some_of(items: Sequence[object]) -> str:
    """The first few items, with an ellipsis if there are more."""
    names = ", ".join(map(str, items[:_MOST_NAMED]))
    return f"{names}, ..." if len(items) > _MOST_NAMED else names
