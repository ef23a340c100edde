"""Copies of the published piano datasets."""

import re
from collections.abc import Sequence
from pathlib import Path

from sklearn.utils import Bunch

from .._utils import OneOf, check_value
from ..io import PathLike, read_index
from ._folders import annotated, make_bunch, pair_files, read_annotations

_MAPS_SUBSETS = "ISOL", "RAND", "UCHO", "MUS"


def _piano(path: Path) -> str:
    return path.stem.rsplit("_", 1)[-1]


def is_real_piano(path: Path) -> bool:
    """Whether a MAPS file was recorded on the Disklavier."""
    return _piano(path).startswith("ENSTDk")


def _as_tuple(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def load_maps(
    folder: PathLike,
    *,
    subsets: str | Sequence[str] = "MUS",
    pianos: str | Sequence[str] | None = None,
    split: str | None = None,
    pedal: bool = True,
    n_jobs: int | None = None,
) -> Bunch:
    """Load MAPS (Emiya et al. 2010). Files are known by their names, at any depth.

    Parameters
    ----------
    folder : path
    subsets : str or sequence of str
        ``"ISOL"``, ``"RAND"``, ``"UCHO"`` or ``"MUS"``, or a part such as ``"ISOL/NO"`` or
        ``"RAND/P3"``.
    pianos : str or sequence of str, optional
        Such as ``"ENSTDkCl"``. All by default.
    split : {None, "train", "test"}
        Configuration 2: the software pianos, or the real one.
    pedal : bool
        Whether the sustain pedal extends the notes of MIDI annotations.
    n_jobs : int or None
        Annotation files to read at once.

    Returns
    -------
    Bunch
        Also with each recording's ``piano`` and ``subset``. A piece is one group on all pianos.
    """
    check_value("split", split, OneOf(None, "train", "test"))
    for name in _as_tuple(subsets):
        check_value("A subset", name.split("/")[0], OneOf(*_MAPS_SUBSETS))
    names = "|".join(map(re.escape, _as_tuple(subsets))).replace("/", "_")
    wanted = re.compile(f"MAPS_({names})((?<=[A-Z])[0-9.]+)?[-_]")  # ISOL/CH holds ISOL_CH0.1
    found = pair_files(folder)
    if absent := set(_as_tuple(pianos or ())) - {_piano(audio) for audio, _ in found}:
        raise ValueError(f"{folder} holds no MAPS recording of {', '.join(sorted(absent))}.")
    pairs = {
        audio.stem: (audio, labels)
        for audio, labels in found
        if wanted.match(audio.name)
        and (pianos is None or _piano(audio) in _as_tuple(pianos))
        and (split is None or is_real_piano(audio) == (split == "test"))
    }
    if not pairs:
        raise ValueError(f"{folder} holds no MAPS recording of {subsets=}, {pianos=}, {split=}.")
    audio, labels = zip(*annotated(list(pairs.values()), folder), strict=True)
    return make_bunch(
        audio,
        read_annotations(labels, pedal, n_jobs),
        piano=[_piano(path) for path in audio],
        subset=[re.split("[-_]", path.name)[1] for path in audio],
    )


def load_maestro(
    folder: PathLike, *, split: str | None = None, pedal: bool = True, n_jobs: int | None = None
) -> Bunch:
    """Load MAESTRO v2 or v3 (Hawthorne et al. 2019) from the folder of its ``maestro-*.csv``.

    Parameters
    ----------
    folder : path
    split : {None, "train", "validation", "test"}
        The published split.
    pedal : bool
        Whether the sustain pedal extends the notes.
    n_jobs : int or None
        MIDI files to read at once.

    Returns
    -------
    Bunch
        Also with each recording's ``split`` and ``year``. A group is a composer and a title.
    """
    check_value("split", split, OneOf(None, "train", "validation", "test"))
    indexes = [*Path(folder).glob("maestro*.csv")] or [*Path(folder).glob("*/maestro*.csv")]
    if len(indexes) != 1:
        raise FileNotFoundError(f"{folder} must hold one maestro*.csv; found {len(indexes)}.")
    columns = "canonical_composer canonical_title split year midi_filename audio_filename"
    rows = read_index(indexes[0], columns.split())
    for row in rows:
        row["split"] = row["split"].lower()
        check_value(f"A split in {indexes[0]}", row["split"], OneOf("train", "validation", "test"))
    rows = [row for row in rows if split in (None, row["split"])]
    if not rows:
        raise ValueError(f"{indexes[0]} lists no recordings for {split=}.")
    audio, midi = (
        [indexes[0].parent / row[column].replace("\\", "/") for row in rows]
        for column in ("audio_filename", "midi_filename")
    )
    if missing := [path for path in audio + midi if not path.is_file()]:
        raise FileNotFoundError(
            f"{len(missing)} file(s) that {indexes[0]} lists are missing, such as {missing[0]}."
        )
    return make_bunch(
        audio,
        read_annotations(midi, pedal, n_jobs),
        [f"{row['canonical_composer']}: {row['canonical_title']}" for row in rows],
        split=[row["split"] for row in rows],
        year=[int(float(row["year"].replace(",", "."))) for row in rows],
    )


def load_smd(folder: PathLike, *, pedal: bool = True, n_jobs: int | None = None) -> Bunch:
    """Load the piano music of Saarland Music Data (Müller et al. 2011), which has no set split.

    Each performance is loaded once, from ``wav_22050_mono`` if there are several copies. The
    renderings of its MIDI files, in ``midi_wav_*``, are passed over.

    Parameters
    ----------
    folder : path
    pedal : bool
        Whether the sustain pedal extends the notes.
    n_jobs : int or None
        MIDI files to read at once.

    Returns
    -------
    Bunch
        Also with each recording's ``composer``. A group is a composer and a work.
    """
    found = [
        (audio, labels)
        for audio, labels in pair_files(folder)
        if audio.stem.endswith("-SMD") and not audio.parent.name.startswith("midi_")
    ]
    if not found:
        raise ValueError(f"{folder} holds no recording named Composer_Work_Performer_date-SMD.")
    found.sort(key=lambda pair: (pair[0].stem, pair[0].parent.name == "wav_22050_mono"))
    pairs = {audio.stem: (audio, labels) for audio, labels in found}
    audio, labels = zip(*annotated(list(pairs.values()), folder), strict=True)
    composers = [path.name.split("_")[0] for path in audio]
    return make_bunch(audio, read_annotations(labels, pedal, n_jobs), composer=composers)
