"""Loading folders of single notes, whose file names tell which key is played."""

import re
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from ..containers import DEFAULT_VELOCITY, KEYS, Audio, Notes, parse_pitch
from ..io import PathLike, as_audio
from ..synthesis import Sampler
from ._folders import annotated, make_bunch, pair_files, read_pieces, real_labels

_DYNAMICS = {"ppp": 20, "pp": 33, "p": 45, "mp": 58, "mf": 72, "f": 90, "ff": 105, "fff": 120}
_DYNAMICS["m"] = _DYNAMICS["mf"]  # as MAPS writes it
_LONGEST = 90  # seconds; a longer file is a piece whose name only looks like that of a note
_KEY_AND_LAYER = re.compile(r"(.+)v([0-9]+)")  # as in D#1v16
_COUNTER = re.compile(  # opus numbers, take numbers and dates, which are not pitches
    r"(?<![^\W_])(op|opus|no|nr|bwv|kv?|take|track|img|rec|recording)[\s_.-]+[0-9]+(?![^\W_])"
    r"|(19|20)[0-9]{2}([\s_.-][0-9]{2}){2,}",
    re.IGNORECASE,
)


def parse_name(path: Path) -> tuple[int, int | None, int | None] | None:
    """Read the pitch, the velocity and the layer from a file's name.

    Layers number the recordings of one key from soft to loud. The velocity and the layer are None
    if the name lacks them. The whole result is None unless the name tells exactly one key.
    """
    words = re.split(r"[\s_.\-()]+", _COUNTER.sub("#", path.stem.strip()))
    layer: int | None
    if (match := _KEY_AND_LAYER.fullmatch(words[-1])) and (pitch := parse_pitch(match[1])):
        pitches, layer = [pitch], int(match[2])
    elif len(words) <= 2 and all(word.isdecimal() for word in words):
        pitches, layer = [int(words[0])], int(words[1]) if len(words) == 2 else None
    else:
        named = [parse_pitch(word) for word in words]
        maps = [int(word[1:]) for word in words if re.fullmatch(r"M[0-9]{2,3}", word)]
        numbers = [int(word) for word in words if word.isdecimal() and int(word) in KEYS]
        pitches, layer = maps or [p for p in named if p is not None] or numbers, None
    if len(pitches) != 1 or pitches[0] not in KEYS:
        return None
    return (
        pitches[0],
        next((_DYNAMICS[w] for w in map(str.lower, words) if w in _DYNAMICS), None),
        layer,
    )


def _find_damping(audio: Audio, onset: float) -> float:
    """Find the time at which the damper stops a note, or infinity if it never does.

    That is the first moment, at least 0.3 s after the onset, at which a slow decay turns into a
    lasting fall of 10 dB within 0.12 s.
    """
    step = audio.sr // 25
    blocks = audio.samples[: len(audio.samples) // step * step].reshape(-1, step)
    # The level of a block of 40 ms is that of the loudest one from there on, so it never rises.
    level = 10 * np.log10(np.maximum.accumulate(np.mean(blocks**2, axis=1)[::-1])[::-1] + 1e-20)
    fall = level[:-3] - level[3:]
    knees = np.flatnonzero((fall[3:] > 10) & (fall[:-3] < 4) & (np.diff(level)[3:-2] < -1.5)) + 3
    return float(
        min((t for t in (knees + 0.5) * step / audio.sr if t > onset + 0.3), default=np.inf)
    )


def _find_sound(path: Path, with_release: bool) -> tuple[float, float]:
    """Find the times at which the one note in a file starts and ends.

    It starts where its attack begins, and ends where it has fallen by 50 dB. Unless `with_release`
    is set, it ends earlier if it is damped before that.
    """
    audio = as_audio(path, None)
    if audio.duration > _LONGEST:
        raise ValueError(f"{path} is named as one note, but lasts {audio.duration:.0f} s.")
    step = audio.sr // 500
    envelope = np.abs(audio.samples[: len(audio.samples) // step * step]).reshape(-1, step).max(1)
    if not envelope.any():
        raise ValueError(f"{path} should hold one note, but is silent.")
    envelope /= envelope.max()
    attack = int(np.argmax(envelope > 0.5))
    noise = np.percentile(envelope[: attack + 1], 20) if attack > 50 else 0
    onset = attack
    # Walk back to the start of the attack. The envelope of a bass note dips within each period, so
    # look 8 steps (16 ms) back each time.
    while (loud := np.flatnonzero(envelope[max(onset - 8, 0) : onset] > max(0.08, 3 * noise))).size:
        onset = max(onset - 8, 0) + int(loud[0])
    offset = np.flatnonzero(envelope >= min(max(0.003, 2 * noise), 0.5))[-1] + 1
    start = onset * step / audio.sr
    damped = np.inf if with_release else _find_damping(audio, start)
    return start, min(offset * step / audio.sr, damped)


def label_by_name(paths: list[Path], with_release: bool = False) -> list[Notes]:
    """Make one note for each file, with the key from its name and the times from its sound.

    If the names number layers, these are spread evenly over the velocities, from soft to loud.
    """
    names = []
    for path in paths:
        if (name := parse_name(path)) is None:
            raise ValueError(
                f"{path} has no annotation file beside it, and its name does not tell one key "
                "from A0 to C8, as 060.wav, 60_2.wav or C4.wav would."
            )
        names.append(name)
    layers = sorted({layer for _, _, layer in names if layer is not None})
    velocities: dict[int | None, float] = dict(
        zip(layers, np.linspace(10, 125, 2 * len(layers) + 1)[1::2], strict=True)
    )
    return [
        Notes(
            *_find_sound(path, with_release),
            pitch,
            velocity or round(velocities.get(layer, DEFAULT_VELOCITY)),
        )
        for path, (pitch, velocity, layer) in zip(paths, names, strict=True)
    ]


def load_isolated_notes(folder: PathLike) -> Bunch:
    """Load a folder of recordings that hold one note each.

    If a recording has an annotation file beside it, that file is used as it is. Otherwise the onset
    and the offset are found in the sound, and the key is read from a file name such as ``060.wav``,
    ``60_2.ogg``, ``C#4.aiff``, ``Piano.mf.Db4.aiff`` or ``MAPS_ISOL_NO_M_S1_M60_...``.
    :doc:`/calibration` tells how to record such a folder.

    Parameters
    ----------
    folder : str or path-like
        The folder to search, at any depth.

    Returns
    -------
    Bunch
        The dataset, as these arrays with one element for each recording:

        - ``data``, the absolute path of the audio;
        - ``target``, the `Notes`;
        - ``groups``, the stem of the file.

    See Also
    --------
    load_recordings : Load pieces that have annotation files.
    make_notes : Generate single notes.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skpiano import Notes
    >>> notes = Notes([0], [1], [60])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     notes.synthesize().write(pathlib.Path(folder, "C4.wav"))
    ...     load_isolated_notes(folder).target[0].pitch
    array([60])
    """
    return _load(folder, with_release=False)


def _pair_singles(folder: PathLike, sheets: bool = False) -> list[tuple[Path, Path | None]]:
    """Pair files as `pair_files` does, but trust a key in a name over skpiano's transcription."""
    return [
        (audio, real_labels(labels) if parse_name(audio) else labels)
        for audio, labels in pair_files(folder, sheets)
    ]


def _load(folder: PathLike, with_release: bool) -> Bunch:
    pairs = _pair_singles(folder)
    annotated([pair for pair in pairs if pair[1]], folder, required=False)  # warns of estimates
    named = iter(label_by_name([audio for audio, labels in pairs if labels is None], with_release))
    target = [Notes.read(labels) if labels else next(named) for _, labels in pairs]
    for (audio, _), notes in zip(pairs, target, strict=True):
        if len(np.unique(notes.pitch)) != 1:
            raise ValueError(f"{audio} should hold one note, but its annotation has {len(notes)}.")
    return make_bunch([audio for audio, _ in pairs], target)


def _check_numbering(singles: list[Path], others: list[Path]) -> None:
    """Raise a ValueError if files that seem to be named by MIDI pitch are just counted from 1.

    In ``01.wav`` to ``88.wav``, the names from 21 up look like pitches, and are among the
    `singles`. A first file of the same series among the `others` shows that they are not.
    """

    def series(path: Path) -> tuple[Path, str]:
        return path.parent, re.sub("[0-9]+", "0", path.stem)

    numbered = {series(path): path for path in singles}
    for path in others:
        if series(path) in numbered and re.match("[^0-9]*(?<![^ _.-])0*1(?![0-9])", path.stem):
            raise ValueError(
                f"{path} and {numbered[series(path)].name} seem to be counted from 1. Single "
                "notes must be named by MIDI pitch, from 21 (A0) to 108 (C8), or as C4.wav."
            )


def load_training_folder(folder: PathLike) -> Bunch:
    """Load both the annotated recordings in a folder and the single notes named for their keys."""
    pairs = _pair_singles(folder, sheets=True)
    singles = [audio for audio, labels in pairs if labels is None and parse_name(audio)]
    others = [pair for pair in pairs if pair[0] not in singles]
    _check_numbering(singles, [audio for audio, labels in others if real_labels(labels) is None])
    pieces = read_pieces(annotated(others, folder, required=not singles), folder, True, None)
    return make_bunch([*singles, *pieces], [*label_by_name(singles), *pieces.values()])


def load_sampler(folder: PathLike, sr: int) -> Sampler:
    """Make a sampler from a folder of single notes, using the first note of each recording."""
    notes = _load(folder, with_release=True)
    samples = []
    for path, note in zip(notes.data, notes.target, strict=True):
        sound = Audio.read(path, sr).crop(max(note.onset[0] - 0.002, 0), note.offset[0])
        if not sound.samples.any():
            raise ValueError(f"{path} is silent where its note should be.")
        samples.append((note.pitch[0], note.velocity[0], sound))
    return Sampler(samples, sr)
