"""Keeping the meaning of relative paths in worker processes.

joblib reuses its workers, and they stay in the folder in which they were started. After an
``os.chdir``, a relative path would name another file in a worker than in the program.
"""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any


def _folder_of_worker() -> str | None:
    """Return the current folder if this process is a worker of joblib, and else None."""
    processes = sys.modules.get("multiprocessing")
    if processes and processes.current_process().name.startswith("LokyProcess"):
        with suppress(OSError):
            return os.readlink("/proc/self/cwd")
    return None


_FIRST_FOLDER = _folder_of_worker()


def anchored(items: Iterable[Any]) -> list[Any]:
    """List the items, with each path made absolute, so that they can be sent to workers."""
    return [os.path.join(os.getcwd(), item) if _is_relative(item) else item for item in items]


def _is_relative(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) and not os.path.isabs(item)


def as_caller_sees(path: str | os.PathLike[str]) -> str:
    """Return the path of the file that the program means, also in a worker of joblib.

    The searches of scikit-learn send paths to their workers as they are. Only Linux tells a worker
    the folder of its program. A worker that has changed its folder itself keeps to that.
    """
    if _FIRST_FOLDER and _is_relative(path) and _folder_of_worker() == _FIRST_FOLDER:
        with suppress(OSError):
            if (folder := os.readlink(f"/proc/{os.getppid()}/cwd")) != _FIRST_FOLDER:
                return os.path.join(folder, path)
    return os.fspath(path)


def full_path(folder: str | os.PathLike[str]) -> str:
    """Return the absolute path of the folder that a parameter names, which may start with ``~``."""
    return str(anchored([as_caller_sees(os.path.expanduser(folder))])[0])
