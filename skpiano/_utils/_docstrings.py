"""Sharing the descriptions of parameters among docstrings."""

import re
import textwrap
from collections.abc import Mapping


def fill_docstring(docstring: str | None, parts: Mapping[str, str]) -> str | None:
    """Replace each line that holds only ``{name}`` with the text ``parts[name]``.

    The text gets the indentation of that line. It cannot be indented in advance, because Python
    strips the indentation of docstrings from version 3.13 on, and keeps it before.
    """
    if docstring is None:  # there is none, or Python runs with -OO
        return None

    def indented_part(match: re.Match[str]) -> str:
        indentation, name = match.groups()
        return textwrap.indent(parts[name].strip(), indentation) if name in parts else match[0]

    return re.sub(r"^( *)\{(\w+)\}$", indented_part, docstring, flags=re.MULTILINE)
