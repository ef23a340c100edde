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

from .._utils import map_recordings, object_array
from ..containers import Notes
from ..io import AUDIO_SUFFIXES, NOTES_SUFFIXES, PathLike, find_files, is_estimate

_MAPS_PIECE = re.compile(r"MAPS_MUS-(.+)_[^_]+")
_SMD_PIECE = re.compile(r"(.+)_[^_]+_[0-9]{8}-SMD")
_LABEL_FOLDER = re.compile(r"(midi?|tsv|csv|txt|label|annotation|truth)s?", re.IGNORECASE)


def piece_of(path: Path) -> str:
    """The file's stem, less the piano in a MAPS name, or the performer and date in an SMD name."""
    match = _MAPS_PIECE.fullmatch(path.stem) or _SMD_PIECE.fullmatch(path.stem)
    return match[1] if match else path.stem


def make_bunch(
    data: Sequence[Any], target: Sequence[Notes], groups: Sequence[str] | None = None, **more: Any
) -> Bunch:
    """Paths become absolute strings, so that they work from any folder and in any worker."""
    return Bunch(
        data=object_array(str(d.absolute()) if isinstance(d, Path) else d for d in data),
        target=object_array(target),
        groups=np.array([piece_of(path) for path in data] if groups is None else groups),
        **{name: np.array(values) for name, values in more.items()},
    )


def pair_files(folder: PathLike) -> list[tuple[Path, Path | None]]:
    """Each recording below `folder` with the annotation file of its stem, if there is one.

    The annotation lies beside the recording, or in a sibling folder without any audio, such as
    ``midi/`` beside ``wav/``.
    """
    files = find_files(folder, {*AUDIO_SUFFIXES, *NOTES_SUFFIXES})
    recordings = [path for path in files if path.suffix.lower() in AUDIO_SUFFIXES]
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
        apart = [path for path in siblings if path.parent not in with_audio]
        sure = beside + [path for path in apart if _LABEL_FOLDER.fullmatch(path.parent.name)]
        if not sure and len(folders := {path.parent.name for path in apart}) > 1:
            raise ValueError(
                f"{audio} has files of notes in {' and '.join(sorted(folders))}. Put the true "
                "ones beside it, or in a folder named midi or labels."
            )
        # A transcription beside its recording must not take the place of the true notes.
        found = sure + apart
        return min(found, key=is_estimate) if len(found) > 1 else next(iter(found), None)

    return [(audio, annotation(audio)) for audio in recordings]


def annotated(
    pairs: list[tuple[Path, Path | None]], where: PathLike, required: bool = True
) -> list[tuple[Path, Path]]:
    """The recordings that have annotations, with a warning that names the others."""
    bare = [audio.name for audio, labels in pairs if labels is None]
    if required and len(bare) == len(pairs):
        raise ValueError(
            f"No recording in {where} has an annotation file of the same stem "
            f"({', '.join(NOTES_SUFFIXES)})."
        )
    if bare:
        warnings.warn(
            f"{len(bare)} recording(s) in {where} have no annotation file and are left out: "
            f"{', '.join(bare[:5])}{', ...' * (len(bare) > 5)}",
            stacklevel=3,
        )
    return [(audio, labels) for audio, labels in pairs if labels is not None]


def read_annotations(paths: Sequence[Path], pedal: bool, n_jobs: int | None) -> list[Notes]:
    return list(map_recordings(partial(Notes.read, pedal=pedal), paths, n_jobs))


def load_recordings(
    folder: PathLike, *, pattern: str = "*", pedal: bool = True, n_jobs: int | None = None
) -> Bunch:
    """Load every recording below a folder that has an annotation file of the same stem.

    Parameters
    ----------
    folder : path
    pattern : str
        Keep only the audio files whose names match, such as ``"*ENSTDkCl*"``.
    pedal : bool
        Whether the sustain pedal extends the notes of MIDI annotations.
    n_jobs : int or None
        Annotation files to read at once.

    Returns
    -------
    Bunch
        ``data`` holds the paths, ``target`` the `Notes`, and ``groups`` the name of each piece.
    """
    pairs = [pair for pair in pair_files(folder) if pair[0].match(pattern)]
    if not pairs:
        raise ValueError(f"No audio file in {folder} matches {pattern!r}.")
    audio, labels = zip(*annotated(pairs, folder), strict=True)
    return make_bunch(audio, read_annotations(labels, pedal, n_jobs))
