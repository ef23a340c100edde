"""Importing the parts of the command only when they are needed."""

import gc
import sys
from importlib import import_module
from types import ModuleType


def load_module(name: str) -> ModuleType:
    """Import a module of this subpackage and the libraries under it, without collecting garbage.

    The imports create many objects that all live until the program ends. Searching those for
    garbage, during the imports and again at exit, would take a fifth of the whole time that a short
    recording needs.
    """
    qualified = f"{__package__}.{name}"
    if qualified not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module(qualified)
        finally:
            gc.freeze()
            gc.enable()
    return import_module(qualified)
