"""Checking parameters against the values that they may take.

An estimator declares these in a class attribute ``_rules``, which maps the name of each parameter
to a `Range`, a `OneOf` or a `Folder`. scikit-learn has the same mechanism, but keeps it private.
"""

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Range:
    """A finite number between two bounds, or one of the constants in `also`."""

    low: float = -math.inf
    high: float = math.inf
    integer: bool = False
    above: bool = False  # whether `low` itself is excluded
    also: tuple[str | None, ...] = ()
    many: bool = False  # whether a non-empty list or tuple of such numbers is allowed too

    def allows(self, value: Any) -> bool:
        if value is None or isinstance(value, str):
            return value in self.also
        values = value if self.many and isinstance(value, list | tuple) else [value]
        return len(values) > 0 and all(map(self._contains, values))

    def _contains(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, Integral if self.integer else Real):
            return False
        number = float(value)
        above = number > self.low if self.above else number >= self.low
        return above and number <= self.high and math.isfinite(number)

    def __str__(self) -> str:
        left = "(" if self.above or self.low == -math.inf else "["
        right = ")" if self.high == math.inf else "]"
        kind = "an integer" if self.integer else "a number"
        choices = [f"{kind} in {left}{self.low:g}, {self.high:g}{right}"]
        if self.many:
            choices.append("a tuple of them")
        choices.extend(map(repr, self.also))
        return " or ".join(choices)


class OneOf:
    """One of a few constants. The type must match too, so that 1 does not pass for True."""

    def __init__(self, *options: object) -> None:
        self.options = options

    def allows(self, value: Any) -> bool:
        value = value.item() if isinstance(value, np.generic) else value
        return any(type(value) is type(option) and value == option for option in self.options)

    def __str__(self) -> str:
        return "one of " + ", ".join(map(repr, self.options))


class Folder:
    """The path of a folder, which need not exist yet, or None."""

    def allows(self, value: Any) -> bool:
        if not isinstance(value, str | os.PathLike):
            return value is None
        return bool(os.fspath(value)) and not os.path.isfile(os.path.expanduser(value))

    def __str__(self) -> str:
        return "the path of a folder or None"


Flag = OneOf(True, False)
Rule = Range | OneOf | Folder


def check_value(name: str, value: Any, rule: Rule) -> None:
    """Raise a ValueError that names the parameter if `value` breaks `rule`."""
    if not rule.allows(value):
        raise ValueError(f"{name} must be {rule}; got {value!r}.")


def _rules_of(cls: type) -> dict[str, Rule]:
    return {k: v for base in cls.__mro__[::-1] for k, v in vars(base).get("_rules", {}).items()}


def folder_params(cls: type) -> set[str]:
    """List the parameters of a class that name a folder to write to."""
    return {name for name, rule in _rules_of(cls).items() if isinstance(rule, Folder)}


def check_params(estimator: Any) -> None:
    """Check an estimator against the ``_rules`` of its class and of every base class."""
    for name, rule in _rules_of(type(estimator)).items():
        label = f"The {name!r} parameter of {type(estimator).__name__}"
        check_value(label, getattr(estimator, name), rule)
