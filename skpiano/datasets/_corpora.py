"""Loading a user's copies of the published piano datasets."""

import re
from collections.abc import Sequence
from pathlib import Path

from sklearn.utils import Bunch

from .._utils import OneOf, check_value
from ..io import PathLike, is_estimate, read_index
from ._folders import annotated, make_bunch, pair_files, read_annotations, real_labels
from ._titles import group_titles

_MAPS_SUBSETS = "ISOL", "RAND", "UCHO", "MUS"


def _piano(path: Path) -> str:
    return path.stem.rsplit("_", 1)[-1]


def is_real_piano(path: Path) -> bool:
    """Tell whether a MAPS file was recorded on the Disklavier, and not on a software piano."""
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
    """Load a copy of the MAPS dataset.

    Parameters
    ----------
    folder : str or path-like
        The folder that holds the copy. Its files are recognised by their names, at any depth.
    subsets : str or sequence of str, default="MUS"
        The subsets to load: ``"ISOL"``, ``"RAND"``, ``"UCHO"`` or ``"MUS"``, or a part of one such
        as ``"ISOL/NO"`` or ``"RAND/P3"``.
    pianos : str or sequence of str, default=None
        The pianos to load, such as ``"ENSTDkCl"``. If None, all are loaded.
    split : {"train", "test"}, default=None
        The part of the usual split, known as configuration 2, to load: ``"train"`` is the software
        pianos, and ``"test"`` is the real one. If None, both are loaded.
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
        - ``groups``, the name of the piece, which is the same on all pianos;
        - ``piano`` and ``subset``, as the name of the file gives them.

    See Also
    --------
    load_recordings : Load any folder of annotated recordings.
    skpiano.model_selection.MAPSConfiguration2Split : Split MAPS as configuration 2 does.

    References
    ----------
    V. Emiya, R. Badeau and B. David, "Multipitch estimation of piano sounds using a new
    probabilistic spectral smoothness principle", IEEE TASLP 18(6), 2010.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skpiano import Notes
    >>> notes = Notes([0], [1], [60])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     name = "MAPS_MUS-bach_846_ENSTDkCl"
    ...     notes.synthesize().write(pathlib.Path(folder, f"{name}.wav"))
    ...     notes.write(pathlib.Path(folder, f"{name}.txt"))
    ...     load_maps(folder).piano.tolist()
    ['ENSTDkCl']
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
        audio.stem: (audio, real_labels(labels))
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
    """Load a copy of the MAESTRO dataset, version 2 or 3.

    MAESTRO spells the title of one piece in many ways. Titles that differ only in case, accents,
    spacing, punctuation or word order are put into one group. Titles with different words, such as
    "Scherzo No. 3" and "Scherzo No. 3, Op. 39", are not. A split by ``groups`` can therefore have
    one piece on both sides, so report final figures on the published split.

    Parameters
    ----------
    folder : str or path-like
        The folder that holds ``maestro-*.csv``, or the folder above it.
    split : {"train", "validation", "test"}, default=None
        The part of the published split to load. If None, all recordings are loaded.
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
        - ``groups``, the composer and the title;
        - ``split`` and ``year``, as the CSV file gives them.

    See Also
    --------
    load_recordings : Load any folder of annotated recordings.

    References
    ----------
    C. Hawthorne et al., "Enabling factorized piano music modeling and generation with the MAESTRO
    dataset", ICLR 2019.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skpiano import Notes
    >>> notes = Notes([0], [1], [60])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     notes.synthesize().write(pathlib.Path(folder, "a.wav"))
    ...     notes.write(pathlib.Path(folder, "a.midi"))
    ...     _ = pathlib.Path(folder, "maestro-v3.0.0.csv").write_text(
    ...         "canonical_composer,canonical_title,split,year,midi_filename,audio_filename\\n"
    ...         "Franz Liszt,La campanella,test,2018,a.midi,a.wav"
    ...     )
    ...     load_maestro(folder, split="test").groups.tolist()
    ['Franz Liszt: La campanella']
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
    names = ([row[f"canonical_{part}"] for row in rows] for part in ("composer", "title"))
    for row, group in zip(rows, group_titles(*names), strict=True):
        row["group"] = group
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
    if replaced := [path for path in midi if is_estimate(path)]:
        raise ValueError(f"{replaced[0]} is a transcription, which has replaced MAESTRO's file.")
    return make_bunch(
        audio,
        read_annotations(midi, pedal, n_jobs),
        [row["group"] for row in rows],
        split=[row["split"] for row in rows],
        year=[int(float(row["year"].replace(",", "."))) for row in rows],
    )


def load_smd(folder: PathLike, *, pedal: bool = True, n_jobs: int | None = None) -> Bunch:
    """Load a copy of the piano music of Saarland Music Data, which has no published split.

    Each performance is loaded once, from ``wav_22050_mono`` if there are several copies. The
    audio in ``midi_wav_*``, which is synthesised from the MIDI files, is skipped.

    Parameters
    ----------
    folder : str or path-like
        The folder that holds ``midi/`` and the folders of audio.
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
        - ``groups``, the composer and the work;
        - ``composer``, as the name of the file gives it.

    See Also
    --------
    load_recordings : Load any folder of annotated recordings.

    References
    ----------
    M. Müller, V. Konz, W. Bogler and V. Arifi-Müller, "Saarland Music Data (SMD)", ISMIR 2011,
    late-breaking session.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skpiano import Notes
    >>> notes = Notes([0], [1], [60])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     name = "Bach_BWV849-01_001_20090916-SMD"
    ...     notes.synthesize().write(pathlib.Path(folder, f"wav_22050_mono/{name}.wav"))
    ...     notes.write(pathlib.Path(folder, f"midi/{name}.mid"))
    ...     load_smd(folder).groups.tolist()
    ['Bach_BWV849-01']
    """
    found = [
        (audio, real_labels(labels))
        for audio, labels in pair_files(folder)
        if audio.stem.endswith("-SMD") and not audio.parent.name.startswith("midi_")
    ]
    if not found:
        raise ValueError(f"{folder} holds no recording named Composer_Work_Performer_date-SMD.")
    # The dict keeps the last copy of each performance, so the preferred one is sorted last.
    found.sort(key=lambda pair: (pair[0].stem, pair[0].parent.name == "wav_22050_mono"))
    pairs = {audio.stem: (audio, labels) for audio, labels in found}
    audio, labels = zip(*annotated(list(pairs.values()), folder), strict=True)
    composers = [path.name.split("_")[0] for path in audio]
    return make_bunch(audio, read_annotations(labels, pedal, n_jobs), composer=composers)
