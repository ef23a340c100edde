"""Folders of recordings with annotation files beside them."""

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._utils import map_recordings, object_array, some_of
from ..containers import Notes
from ..io import NOTES_SUFFIXES, PathLike, find_audio, find_files, is_estimate

_MAPS_PIECE = re.compile(r"MAPS_MUS-(.+)_[^_]+")
_SMD_PIECE = re.compile(r"(.+)_[^_]+_[0-9]{8}-SMD")
_LABEL_FOLDER = re.compile(r"(midi?|tsv|csv|txt|label|annotation|truth)s?", re.IGNORECASE)


def piece_of(path: Path) -> str:
    """Name the piece in a file by the file's stem.

    A MAPS name loses its piano, and an SMD name its performer and date, so that all recordings of
    one piece get the same name.
    """
    match = _MAPS_PIECE.fullmatch(path.stem) or _SMD_PIECE.fullmatch(path.stem)
    return match[1] if match else path.stem


def make_bunch(
    data: Sequence[Any], target: Sequence[Notes], groups: Sequence[str] | None = None, **more: Any
) -> Bunch:
    """Build a dataset. Paths are made absolute, so that they work from any folder or worker."""
    return Bunch(
        data=object_array(str(d.absolute()) if isinstance(d, Path) else d for d in data),
        target=object_array(target),
        groups=np.array([piece_of(path) for path in data] if groups is None else groups),
        **{name: np.array(values) for name, values in more.items()},
    )


def _choose(audio: Path, found: list[Path]) -> Path | None:
    """Choose the annotation of a recording among the files that were `found` for it.

    The first file that lies beside the recording, or in a folder with a name such as ``labels``, is
    taken. If there is none, all the files must lie in one folder, and the first is taken.
    """
    for path in found:
        if path.parent == audio.parent or _LABEL_FOLDER.fullmatch(path.parent.name):
            return path
    if len(folders := {path.parent.name for path in found}) > 1:
        raise ValueError(
            f"{audio} has files of notes in {' and '.join(sorted(folders))}. Put the true "
            "ones beside it, or in a folder named midi or labels."
        )
    return next(iter(found), None)


def real_labels(path: Path | None) -> Path | None:
    """Return the path of an annotation, or None if skpiano itself transcribed that file."""
    return None if path is None or is_estimate(path) else path


def pair_files(folder: PathLike) -> list[tuple[Path, Path | None]]:
    """Pair each recording below `folder` with the annotation file of its stem, or with None.

    The annotation lies beside the recording, or in a sibling folder without any audio, such as
    ``midi/`` beside ``wav/``. A file that skpiano transcribed is taken only if there is no other.
    """
    files, recordings = find_files(folder, NOTES_SUFFIXES), find_audio(folder)
    if not recordings:
        raise ValueError(f"{folder} holds no audio files.")
    by_stem = defaultdict(list)
    for suffix in NOTES_SUFFIXES:
        for path in (path for path in files if path.suffix.lower() == suffix):
            by_stem[unicodedata.normalize("NFC", path.stem)].append(path)
    with_audio = {path.parent for path in recordings}

    def annotation(audio: Path) -> Path | None:
        same = by_stem[unicodedata.normalize("NFC", audio.stem)]
        beside = [path for path in same if path.parent == audio.parent]
        siblings = [path for path in same if path.parent.parent == audio.parent.parent]
        near = beside + [path for path in siblings if path.parent not in with_audio]
        return _choose(audio, [path for path in near if not is_estimate(path)] or near)

    return [(audio, annotation(audio)) for audio in recordings]


def annotated(
    pairs: list[tuple[Path, Path | None]], where: PathLike, required: bool = True
) -> list[tuple[Path, Path]]:
    """Keep the recordings that have annotations, and warn of the others.

    If `required`, it is an error if none has any. `where` names the folder in the messages.
    """
    bare = [audio.name for audio, labels in pairs if labels is None]
    if required and len(bare) == len(pairs):
        raise ValueError(
            f"No recording in {where} has an annotation file of the same stem "
            f"({', '.join(NOTES_SUFFIXES)})."
        )
    if bare:
        warnings.warn(
            f"{len(bare)} recording(s) in {where} have no annotation file and are left out: "
            f"{some_of(bare)}",
            stacklevel=3,
        )
    if own := [labels.name for _, labels in pairs if labels and is_estimate(labels)]:
        warnings.warn(
            f"{len(own)} recording(s) in {where} have no labels but skpiano's own transcriptions, "
            f"which are used in their place: {some_of(own)}",
            stacklevel=3,
        )
    return [(audio, labels) for audio, labels in pairs if labels is not None]


def read_annotations(paths: Sequence[Path], pedal: bool, n_jobs: int | None) -> list[Notes]:
    return list(map_recordings(partial(Notes.read, pedal=pedal), paths, n_jobs))


def load_recordings(
    folder: PathLike, *, pattern: str = "*", pedal: bool = True, n_jobs: int | None = None
) -> Bunch:
    """Load every recording below a folder that has an annotation file of the same name.

    ``take.wav`` goes with ``take.mid``, ``take.tsv``, ``take.csv`` or ``take.txt``, which lies
    beside it or in a sibling folder such as ``midi/``. Warnings name the recordings that have no
    annotation, and the files that were skipped because they hold no audio.

    Parameters
    ----------
    folder : str or path-like
        The folder to search, at any depth.
    pattern : str, default="*"
        Only the audio files whose names match this pattern are kept, as with ``"*ENSTDkCl*"``.
    pedal : bool, default=True
        Whether the notes of MIDI files last for as long as the pedal holds them. If False, they
        end when their keys are released.
    n_jobs : int, default=None
        The number of annotation files to read at once. None means 1, and -1 means all processors.

    Returns
    -------
    Bunch
        The dataset, as these arrays with one element for each recording:

        - ``data``, the absolute path of the audio;
        - ``target``, the `Notes`;
        - ``groups``, the name of the piece, which is the stem of the file.

    See Also
    --------
    load_isolated_notes : Load single notes that are named for their keys.
    load_maps : Load the MAPS dataset, by subset and by piano.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skpiano import Notes
    >>> notes = Notes([0], [1], [60])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     notes.synthesize().write(pathlib.Path(folder, "take.wav"))
    ...     notes.write(pathlib.Path(folder, "take.mid"))
    ...     load_recordings(folder).groups.tolist()
    ['take']
    """
    pairs = [pair for pair in pair_files(folder) if pair[0].match(pattern)]
    if not pairs:
        raise ValueError(f"No audio file in {folder} matches {pattern!r}.")
    audio, labels = zip(*annotated(pairs, folder), strict=True)
    return make_bunch(audio, read_annotations(labels, pedal, n_jobs))
