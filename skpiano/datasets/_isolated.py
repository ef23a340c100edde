"""Folders of single notes, whose names tell their keys."""

import re
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from ..containers import DEFAULT_VELOCITY, KEYS, Audio, Notes, parse_pitch
from ..io import PathLike
from ..synthesis import Sampler
from ..validation import as_audio
from ._folders import annotated, make_bunch, pair_files, real_labels

_DYNAMICS = {"ppp": 20, "pp": 33, "p": 45, "mp": 58, "mf": 72, "f": 90, "ff": 105, "fff": 120}
_DYNAMICS["m"] = _DYNAMICS["mf"]  # as MAPS writes it
_LONGEST = 90  # seconds; more is a piece whose name happens to hold a key or a number
_KEY_AND_LAYER = re.compile(r"(.+)v([0-9]+)")  # as in D#1v16
_COUNTER = re.compile(  # numbers that are no keys: of works, of takes, and dates
    r"(?<![^\W_])(op|opus|no|nr|bwv|kv?|take|track|img|rec|recording)[\s_.-]+[0-9]+(?![^\W_])"
    r"|(19|20)[0-9]{2}([\s_.-][0-9]{2}){2,}",
    re.IGNORECASE,
)


def parse_name(path: Path) -> tuple[int, int | None, int | None] | None:
    """The pitch, velocity and layer in a file's name, or None if it names no one key."""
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
    """When a note that has lasted starts to fall by 10 dB in 0.12 s for good; else infinity."""
    step = audio.sr // 25
    blocks = audio.samples[: len(audio.samples) // step * step].reshape(-1, step)
    level = 10 * np.log10(np.maximum.accumulate(np.mean(blocks**2, axis=1)[::-1])[::-1] + 1e-20)
    fall = level[:-3] - level[3:]
    knees = np.flatnonzero((fall[3:] > 10) & (fall[:-3] < 4) & (np.diff(level)[3:-2] < -1.5)) + 3
    return float(
        min((t for t in (knees + 0.5) * step / audio.sr if t > onset + 0.3), default=np.inf)
    )


def _find_sound(path: Path, with_release: bool) -> tuple[float, float]:
    """The times of the foot of the attack, and of the note's damping or its fall by 50 dB."""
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
    # Bass waves are longer than a step, so look 16 ms back for more of the attack.
    while (loud := np.flatnonzero(envelope[max(onset - 8, 0) : onset] > max(0.08, 3 * noise))).size:
        onset = max(onset - 8, 0) + int(loud[0])
    offset = np.flatnonzero(envelope >= min(max(0.003, 2 * noise), 0.5))[-1] + 1
    start = onset * step / audio.sr
    damped = np.inf if with_release else _find_damping(audio, start)
    return start, min(offset * step / audio.sr, damped)


def label_by_name(paths: list[Path], with_release: bool = False) -> list[Notes]:
    """One note for each file. Layers, the softest first, are spread over the velocities."""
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

    An annotation file beside a recording is used as it is. Otherwise the key comes from the name
    (``060.wav``, ``60_2.ogg``, ``C#4.aiff``, ``Piano.mf.Db4.aiff``, ``MAPS_ISOL_NO_M_S1_M60_...``)
    and the onset and offset from the sound.

    Parameters
    ----------
    folder : str or path-like
        The folder to search, at any depth.

    Returns
    -------
    Bunch
        With one element for each recording in each of these arrays:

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


def _pair_singles(folder: PathLike) -> list[tuple[Path, Path | None]]:
    """As `pair_files`, but a name that tells a key is a better label than a transcription is."""
    return [
        (audio, real_labels(labels) if parse_name(audio) else labels)
        for audio, labels in pair_files(folder)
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
    """Where names count up from 1, as keys or takes do, 21 and above are no MIDI pitches either."""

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
    """Whatever teaches in a folder: annotated recordings, and single notes named for their keys."""
    pairs = _pair_singles(folder)
    singles = [audio for audio, labels in pairs if labels is None and parse_name(audio)]
    others = [pair for pair in pairs if pair[0] not in singles]
    _check_numbering(singles, [audio for audio, labels in others if real_labels(labels) is None])
    pieces = annotated(others, folder, required=not singles)
    target = [*label_by_name(singles), *(Notes.read(labels) for _, labels in pieces)]
    return make_bunch([*singles, *(audio for audio, _ in pieces)], target)


def load_sampler(folder: PathLike, sr: int) -> Sampler:
    """A sampler of the first note in each recording of :func:`load_isolated_notes`."""
    notes = _load(folder, with_release=True)
    samples = []
    for path, note in zip(notes.data, notes.target, strict=True):
        sound = Audio.read(path, sr).crop(max(note.onset[0] - 0.002, 0), note.offset[0])
        if not sound.samples.any():
            raise ValueError(f"{path} is silent where its note should be.")
        samples.append((note.pitch[0], note.velocity[0], sound))
    return Sampler(samples, sr)
