"""Names that a subpackage imports only when they are asked for."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def _finder(module: str, parent: str, listed: dict[str, str]) -> Callable[[str], Any]:
    """Make a ``__getattr__`` for `module`, from the names that each module under `parent` holds."""
    homes = {name: home for home, names in listed.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"{parent}.{homes[name]}"), name)

    return find


def forward(module: str, **moved: str) -> Callable[[str], Any]:
    """Make a ``__getattr__`` for `module` that finds the names which have moved out of it.

    Each keyword is the subpackage that some names have moved to, and its value is those names,
    separated by spaces.
    """
    return _finder(module, "skpiano", moved)


def load_on_use(package: str, **slow: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make a ``__getattr__`` and a ``__dir__`` for a subpackage, to put off its slow imports.

    Each keyword is one of its modules, and its value is the names from there, separated by spaces.
    """
    names = " ".join(slow.values()).split()
    return _finder(package, package, slow), lambda: [*vars(sys.modules[package]), *names]
