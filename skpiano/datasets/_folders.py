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

from .._utils import OneOf, check_value, map_recordings, object_array, some_of
from ..containers import Notes
from ..io import (
    NOTES_SUFFIXES,
    SHEET_SUFFIXES,
    PathLike,
    find_audio,
    find_files,
    is_estimate,
    is_sheet,
)
from ._sheets import label_by_sheets

_MAPS_PIECE = re.compile(r"MAPS_MUS-(.+)_[^_]+")
_SMD_PIECE = re.compile(r"(.+)_[^_]+_[0-9]{8}-SMD")
# Formats in the order of preference: those without loss, and those that hold only sound.
_BEST_FORMATS = [
    ".wav",
    ".flac",
    ".aiff",
    ".aif",
    ".aifc",
    ".caf",
    ".w64",
    ".m4a",
    ".opus",
    ".ogg",
    ".oga",
    ".mp3",
    ".aac",
    ".mka",
    ".wma",
]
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


def pair_files(folder: PathLike, sheets: bool = False) -> list[tuple[Path, Path | None]]:
    """Pair each recording below `folder` with the annotation file of its stem, or with None.

    The annotation lies beside the recording, or in a sibling folder without any audio, such as
    ``midi/`` beside ``wav/``. A file that skpiano transcribed is taken only if there is no other.
    With `sheets`, a sheet comes after real labels and before such a file.
    """
    suffixes = NOTES_SUFFIXES + SHEET_SUFFIXES if sheets else NOTES_SUFFIXES
    files, recordings = find_files(folder, suffixes), find_audio(folder)
    if not recordings:
        raise ValueError(f"{folder} holds no audio files.")
    by_stem = defaultdict(list)
    for suffix in suffixes:
        for path in (path for path in files if path.suffix.lower() == suffix):
            by_stem[unicodedata.normalize("NFC", path.stem)].append(path)
    with_audio = {path.parent for path in recordings}

    def annotation(audio: Path) -> Path | None:
        same = by_stem[unicodedata.normalize("NFC", audio.stem)]
        beside = [path for path in same if path.parent == audio.parent]
        siblings = [path for path in same if path.parent.parent == audio.parent.parent]
        near = beside + [path for path in siblings if path.parent not in with_audio]
        notes = [path for path in near if path.suffix.lower() in NOTES_SUFFIXES]
        real = [path for path in notes if not is_estimate(path)]
        return _choose(audio, real or list(filter(is_sheet, near)) or notes)

    return [(audio, annotation(audio)) for audio in recordings]


def _one_format(pairs: list[tuple[Path, Path]], where: PathLike) -> list[tuple[Path, Path]]:
    """Where recordings in several formats share an annotation, keep those in the best format.

    The others are copies, such as a video beside its sound. Files of one format, such as those of
    two microphones, are all kept.
    """

    def rank(audio: Path) -> tuple[int, str]:
        suffix = audio.suffix.lower()
        return [*_BEST_FORMATS, suffix].index(suffix), suffix

    best: dict[Path, tuple[int, str]] = {}
    for audio, labels in pairs:
        best[labels] = min(best.get(labels, rank(audio)), rank(audio))
    if copies := [
        audio.relative_to(where) for audio, labels in pairs if rank(audio) > best[labels]
    ]:
        warnings.warn(
            f"Passed over {len(copies)} file(s) in {where} for a recording of the same name in "
            f"another format: {some_of(copies)}",
            stacklevel=3,
        )
    return [(audio, labels) for audio, labels in pairs if rank(audio) == best[labels]]


def _folder_of(audio: Path, labels: Path, root: PathLike) -> str:
    """Name the folder that holds both files, by its path below `root`."""
    folder = audio.parent if audio.parent == labels.parent else audio.parent.parent
    return folder.relative_to(root).as_posix()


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
            f"({', '.join(NOTES_SUFFIXES)}), or a sheet."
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


def read_annotations(
    paths: Sequence[Path], pedal: bool, n_jobs: int | None, tracks: Any = None
) -> list[Notes]:
    return list(map_recordings(partial(Notes.read, pedal=pedal, tracks=tracks), paths, n_jobs))


def read_pieces(
    pairs: Sequence[tuple[Path, Path]],
    where: PathLike,
    pedal: bool,
    n_jobs: int | None,
    tracks: Any = None,
) -> dict[Path, Notes]:
    """Read the labels of each recording, or make them from its sheet if that is all it has."""
    sheets = [pair for pair in pairs if is_sheet(pair[1])]
    labelled = {audio: labels for audio, labels in pairs if not is_sheet(labels)}
    read = read_annotations([*labelled.values()], pedal, n_jobs, tracks)
    found = dict(zip(labelled, read, strict=True))
    for audio, notes in label_by_sheets(sheets, where, n_jobs).items():
        found[audio] = notes if pedal else notes.assign(offset=notes.release, pedal=None)
    if pairs and not found:
        raise ValueError(f"No recording in {where} follows its sheet.")
    return {audio: found[audio] for audio, _ in pairs if audio in found}


def load_recordings(
    folder: PathLike,
    *,
    pattern: str = "*",
    group_by: str = "name",
    pedal: bool = True,
    tracks: int | Sequence[int] | None = None,
    n_jobs: int | None = None,
) -> Bunch:
    """Load every recording below a folder that has labels or a sheet of the same name.

    ``take.wav`` goes with ``take.mid``, ``take.tsv``, ``take.csv`` or ``take.txt``, which lies
    beside it or in a sibling folder such as ``midi/``. Warnings name the recordings that have no
    annotation, and the files that were skipped because they hold no audio. A recording that
    exists in several formats, such as ``Audio/take.wav`` and ``Video/take.mp4``, is loaded once.

    A recording that has a sheet instead of labels, such as ``take.musicxml``, ``take.mxl`` or
    ``take.krn``, is model-labelled by :func:`~skpiano.align`, with a warning that says so. The
    pretrained network makes these labels, so its own scores on them are too high. The labels are
    cached in ``~/.cache/skpiano/alignments``. A recording that does not follow its sheet is left
    out.

    Parameters
    ----------
    folder : str or path-like
        The folder to search, at any depth.
    pattern : str, default="*"
        Only the audio files whose names match this pattern are kept, as with ``"*ENSTDkCl*"``.
    group_by : {"name", "folder"}, default="name"
        Where the name of each piece in ``groups`` comes from. ``"name"`` is the stem of each file,
        and ``"folder"`` is the folder that holds it, as in ``Composer/Piece/Performer.wav``.
    pedal : bool, default=True
        Whether the notes of MIDI files last for as long as the pedal holds them. If False, they
        end when their keys are released.
    tracks : int or sequence of int, default=None
        The tracks of each MIDI file whose notes are read, counted from 0. If None, all are read.
    n_jobs : int, default=None
        The number of files to read or to align at once. None means 1, and -1 means all processors.

    Returns
    -------
    Bunch
        The dataset, as these arrays with one element for each recording:

        - ``data``, the absolute path of the audio;
        - ``target``, the `Notes`;
        - ``groups``, the name of the piece, as `group_by` says.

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
    check_value("group_by", group_by, OneOf("name", "folder"))
    pairs = [pair for pair in pair_files(folder, sheets=True) if pair[0].match(pattern)]
    if not pairs:
        raise ValueError(f"No audio file in {folder} matches {pattern!r}.")
    kept = _one_format(annotated(pairs, folder), folder)
    pieces = read_pieces(kept, folder, pedal, n_jobs, tracks)
    groups = [_folder_of(*pair, folder) for pair in kept if pair[0] in pieces]
    return make_bunch([*pieces], [*pieces.values()], groups if group_by == "folder" else None)
