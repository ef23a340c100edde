"""Names that are imported only when they are asked for: slow ones, and those that have moved."""

import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from ._moved import MOVED


def new_path(path: str) -> str | None:
    """Return where a module or a name of an earlier release is now, or None if it has not moved."""
    package, *parts = path.split(".")
    for n in range(len(parts) if package == "skpiano" else 0, 0, -1):
        if new := MOVED.get(".".join(parts[:n])):
            return ".".join([package, new, *parts[n:]])
    return None


def _find_moved(module: str, name: str) -> Any:
    """Fetch a name that `module` once had, with a warning unless `module` is private.

    Only pickles name private modules, and their owners have nothing to mend.
    """
    home, _, new_name = (new_path(f"{module}.{name}") or "").rpartition(".")
    if not home or name.startswith("__") or not hasattr(import_module(home), new_name):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    if "._" not in module:
        advised = "skpiano" if new_name in sys.modules["skpiano"].__all__ else home
        advice = f"has moved. Use {advised}.{new_name} instead."
        if "._" in advised:
            advice = "is deprecated. It is kept only for programs written for earlier releases."
        warnings.warn(f"{module}.{name} {advice}", FutureWarning, stacklevel=3)
    return getattr(sys.modules[home], new_name)


def forward(module: str) -> Callable[[str], Any]:
    """Make a ``__getattr__`` for `module` that finds the names which have moved out of it."""
    return lambda name: _find_moved(module, name)


def load_on_use(package: str, **slow: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make a ``__getattr__`` and a ``__dir__`` for a subpackage, to put off its slow imports.

    Each keyword is one of its modules, and its value is the names from there, separated by spaces.
    Names that have moved out of the subpackage are found too.
    """
    homes = {name: home for home, names in slow.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in homes:
            return _find_moved(package, name)
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return find, lambda: [*vars(sys.modules[package]), *homes]


class MovedModules(MetaPathFinder, Loader):
    """Imports a module that has moved, as an empty one that forwards every name."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        new = new_path(name)
        spec = find_spec(new) if new else None
        return spec and ModuleSpec(name, self, is_package=bool(spec.submodule_search_locations))

    def exec_module(self, module: ModuleType) -> None:
        new = import_module(str(new_path(module.__name__)))
        public = getattr(new, "__all__", [name for name in dir(new) if name[0] != "_"])
        vars(module).update(__getattr__=forward(module.__name__), __all__=public)
