"""Sharing the descriptions of parameters among docstrings."""

import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def fill_docstring(docstring: str | None, parts: Mapping[str, str]) -> str | None:
    """Replace each line that holds only ``{name}`` with the text ``parts[name]``.

    The text gets the indentation of that line. It cannot be indented in advance, because Python
    strips the indentation of docstrings from version 3.13 on, and keeps it before.
    """
    if docstring is None:  # there is none, or Python runs with -OO
        return None

    def indented_part(match: re.Match[str]) -> str:
        indentation, name = match.groups()
        if name not in parts:
            return match[0]
        return textwrap.indent(textwrap.dedent(parts[name]).strip(), indentation)

    return re.sub(r"^( *)\{(\w+)\}$", indented_part, docstring, flags=re.MULTILINE)


def shared_parameters(**parts: str) -> Callable[[Function], Function]:
    """Make a decorator that applies `fill_docstring` with these parts to a function."""

    def decorate(function: Function) -> Function:
        function.__doc__ = fill_docstring(function.__doc__, parts)
        return function

    return decorate
