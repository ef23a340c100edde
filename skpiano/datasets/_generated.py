"""Generated notes, chords and pieces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch, check_random_state

from .._utils import Range, check_value
from ..containers import HIGHEST_KEY, KEYS, LOWEST_KEY, Notes, pitch_name
from ..io import PathLike
from ..synthesis import Synthesizer, improvise, render
from ._folders import make_bunch
from ._isolated import load_sampler

_LEAD, _TAIL = 0.25, 0.25  # seconds before and after a note or chord
_KEY = Range(LOWEST_KEY, HIGHEST_KEY, integer=True, many=True)


def _rng(random_state: Any) -> np.random.Generator:
    return np.random.default_rng(check_random_state(random_state).randint(2**31))


def _play(
    target: Sequence[Notes],
    names: Sequence[str],
    duration: float,
    piano: int | PathLike,
    sr: int,
    release: float,
) -> Bunch:
    check_value("sr", sr, Range(10_000, 192_000, integer=True))
    check_value("release", release, Range(0))
    instrument = (
        Synthesizer(sr, int(piano))
        if isinstance(piano, int | np.integer)
        else load_sampler(piano, sr)
    )
    audio = [render(notes, instrument, duration, release) for notes in target]
    return make_bunch(audio, target, names)


def make_notes(
    pitches: ArrayLike = KEYS,
    *,
    velocities: ArrayLike = 75,
    duration: float = 2.0,
    piano: int | PathLike = 0,
    sr: int = 16000,
    release: float = 0.15,
    random_state: Any = None,
) -> Bunch:
    """Single notes, one recording for each pitch at each velocity.

    Parameters
    ----------
    pitches : array-like of int
        MIDI pitches; all 88 keys by default.
    velocities : int or array-like of int
    duration : float
        Seconds that each key is held. A quarter of a second comes before and after.
    piano : int or path
        The seed of one of the built-in synthesiser's instruments, or a folder of single notes as
        :func:`load_isolated_notes` reads them.
    sr : int
        Sampling rate in Hz.
    release : float
        Seconds in which a released middle C dies away. 0 cuts each note dead at its offset.
    random_state : int, RandomState or None
        If given, onsets vary by up to 20 ms, so that they do not all meet the frames alike.

    Returns
    -------
    Bunch

    Examples
    --------
    >>> make_notes([60, 61], velocities=[40, 80]).groups.tolist()
    ['C4', 'C4', 'C#4', 'C#4']
    """
    check_value("pitches", np.atleast_1d(pitches).tolist(), _KEY)
    check_value("duration", duration, Range(0, above=True))
    pitch, velocity = (grid.ravel() for grid in np.meshgrid(pitches, velocities, indexing="ij"))
    jitter = _rng(random_state).uniform(0, 0.02, len(pitch)) * (random_state is not None)
    columns = _LEAD + jitter, _LEAD + jitter + duration, pitch, velocity
    target = [Notes(*row) for row in zip(*columns, strict=True)]
    names = [pitch_name(p) for p in pitch]
    return _play(target, names, _LEAD + duration + _TAIL, piano, sr, release)


def make_chords(
    n_chords: int = 50,
    *,
    polyphony: int | Sequence[int] = (2, 3, 4, 5, 6),
    pitch_range: tuple[int, int] = (36, 95),
    duration: float = 1.0,
    piano: int | PathLike = 0,
    sr: int = 16000,
    release: float = 0.15,
    random_state: Any = None,
) -> Bunch:
    """Chords of random keys and velocities, one to a recording.

    Parameters
    ----------
    n_chords : int
    polyphony : int or sequence of int
        The numbers of keys, taken in turn.
    pitch_range : (int, int)
        The lowest and highest MIDI pitch.
    duration, piano, sr, release
        As in :func:`make_notes`.
    random_state : int, RandomState or None

    Returns
    -------
    Bunch
    """
    check_value("n_chords", n_chords, Range(1, integer=True))
    check_value("pitch_range", pitch_range, _KEY)
    check_value("duration", duration, Range(0, above=True))
    keys = np.arange(pitch_range[0], pitch_range[1] + 1)
    sizes = np.atleast_1d(polyphony).tolist()
    check_value("polyphony", sizes, Range(1, len(keys), integer=True, many=True))
    rng, target = _rng(random_state), []
    for size in np.resize(sizes, n_chords):
        onset = np.full(size, _LEAD)
        pitch = np.sort(rng.choice(keys, size, replace=False))
        target.append(Notes(onset, onset + duration, pitch, rng.integers(45, 100, size)))
    names = [f"chord{i}" for i in range(n_chords)]
    return _play(target, names, _LEAD + duration + _TAIL, piano, sr, release)


def make_pieces(
    n_pieces: int = 6,
    *,
    duration: float = 10.0,
    piano: int | PathLike = 0,
    sr: int = 16000,
    release: float = 0.15,
    random_state: Any = None,
) -> Bunch:
    """Random pieces for two hands, with melodies, chords, runs, dynamics and pedal.

    Parameters
    ----------
    n_pieces : int
    duration : float
        Of each, in seconds.
    piano, sr, release
        As in :func:`make_notes`. ``release=0`` cuts each note dead at its offset, as SMD-synth
        does.
    random_state : int, RandomState or None
        Decides what is played. The instrument depends on `piano` alone.

    Returns
    -------
    Bunch

    Examples
    --------
    >>> make_pieces(2, duration=3, random_state=0).data[0]
    Audio(3.00 s at 16000 Hz)
    """
    check_value("n_pieces", n_pieces, Range(1, integer=True))
    check_value("duration", duration, Range(0.5))
    rng = _rng(random_state)
    target = [improvise(rng, duration).notes for _ in range(n_pieces)]
    return _play(target, [f"piece{i}" for i in range(n_pieces)], duration, piano, sr, release)
