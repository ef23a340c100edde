"""Naming a stored result by everything that it was computed from."""

import inspect
from types import CodeType
from typing import Any

import numpy as np

# The code of these libraries is not looked into, as their users do not edit it.
_LIBRARIES = "builtins", "abc", "typing", "numpy", "scipy", "sklearn", "skorch", "torch", "skpiano"
_CONSTANTS = bool, int, float, str, tuple, list, dict, np.ndarray, type(None)


def _is_users(code: Any) -> bool:
    return str(getattr(code, "__module__", None)).partition(".")[0] not in _LIBRARIES


def _describe_class(cls: type, seen: tuple[int, ...]) -> list[Any]:
    members = [
        (name, getattr(member, "__func__", getattr(member, "fget", member)))
        for base in filter(_is_users, cls.__mro__)
        for name, member in sorted(vars(base).items())
    ]
    return [
        (name, _describe(member, seen))
        for name, member in members
        if inspect.isfunction(member) or (isinstance(member, _CONSTANTS) and name[:2] != "__")
    ]


def _describe(value: Any, seen: tuple[int, ...]) -> Any:
    """Replace each class and function by its name and its code. Pickle would take only the name."""
    if id(value) in seen:
        return None
    seen = *seen, id(value)
    if isinstance(value, list | tuple):
        return [_describe(item, seen) for item in value]
    if isinstance(value, dict):
        return {key: _describe(item, seen) for key, item in value.items()}
    if isinstance(value, CodeType):
        return [value.co_code, _describe([value.co_names, value.co_consts], seen)]
    if isinstance(value, frozenset):  # among the constants of code, in an order that varies
        return sorted(map(repr, value))
    if inspect.isclass(value):
        return [value.__qualname__, _describe_class(value, seen)]
    if inspect.isfunction(value) and _is_users(value):
        scope = inspect.getclosurevars(value)
        # Other globals, such as modules and loggers, cannot be hashed.
        used = {
            name: item
            for name, item in scope.globals.items()
            if isinstance(item, (*_CONSTANTS, type)) or inspect.isfunction(item)
        }
        parts = value.__code__, value.__defaults__, value.__kwdefaults__, scope.nonlocals, used
        return _describe(parts, seen)
    return value.__qualname__ if inspect.isfunction(value) else value


def fingerprint(*values: Any) -> str:
    """Hash values together with the version of skpiano, alike in every process.

    A class or a function of the user's is hashed with its code, and with the functions and the
    constants that this code names.
    """
    from joblib import hash as hash_of  # slow to import

    from .. import __version__

    return str(hash_of([__version__, _describe(values, ())], "sha1"))
