"""Keeping imports working after a name has moved to another subpackage."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def forward(module: str, **moved: str) -> Callable[[str], Any]:
    """Make a ``__getattr__`` for `module` that finds the names which have moved out of it.

    Each keyword is the subpackage that some names have moved to, and its value is those names,
    separated by spaces.
    """
    homes = {name: package for package, names in moved.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"skpiano.{homes[name]}"), name)

    return find
