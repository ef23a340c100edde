"""The ``skpiano`` command."""

from ._main import main
