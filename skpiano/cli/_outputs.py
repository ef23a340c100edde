"""Checking before the work starts that its results can be written, and writing plots."""

import os
from collections.abc import Iterable
from pathlib import Path

from ..containers import Notes
from ..io import atomic_write, draft_in


def check_outputs(outputs: Iterable[Path], inputs: Iterable[str | Path]) -> None:
    """Create the folders, and make sure that each output can be written and is no input."""
    sources = {os.path.realpath(path) for path in inputs}
    folders = set()
    for path in outputs:
        if os.path.realpath(path) in sources:
            raise ValueError(f"The output {path} is also an input.")
        if path.is_dir():
            raise ValueError(f"The output {path} is a folder.")
        if path.exists() and not path.is_file():
            raise ValueError(f"The output {path} is a device or a pipe, not a file.")
        folders.add(path.parent)
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with draft_in(folder):
                pass
        except OSError as error:
            raise ValueError(f"Cannot write to the folder {folder}: {error.strerror}.") from error


def write_plot(path: Path, found: Notes, true: Notes | None = None, replace: bool = True) -> None:
    from matplotlib.figure import Figure

    from ..display import PianoRollDisplay

    # The width in inches grows by one for every six seconds of music, up to a limit.
    figure = Figure(figsize=(min(10 + found.end / 6, 60), 4.5), layout="constrained")
    PianoRollDisplay(found, y_true=true).plot(figure.subplots())
    with atomic_write(path, replace) as file:
        figure.savefig(file, format="png", dpi=110)
