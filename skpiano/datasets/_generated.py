"""Generated notes, chords and pieces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch, check_random_state

from .._utils import Range, check_value, shared_parameters
from ..containers import HIGHEST_KEY, LOWEST_KEY, Notes, pitch_name
from ..io import PathLike
from ..synthesis import Synthesizer, improvise, render
from ._folders import make_bunch
from ._isolated import load_sampler

_LEAD, _TAIL = 0.25, 0.25  # seconds before and after a note or chord
_KEY = Range(LOWEST_KEY, HIGHEST_KEY, integer=True, many=True)

# This text replaces the line "{instrument}" in the docstrings below.
_with_instrument = shared_parameters(
    instrument="""
    piano : int, str or path-like, default=0
        The instrument that plays. Each integer gives another piano of the built-in synthesiser.
        A path names a folder of single notes, as :func:`load_isolated_notes` reads them, and
        those recordings are played instead.
    sr : int, default=16000
        The sampling rate in Hz, from 10,000 to 192,000.
    release : float, default=0.15
        The time in seconds in which the sound of middle C fades by 60 dB after the note ends. With
        0, every note stops at once, as in the SMD-synth dataset.
    """
)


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


@_with_instrument
def make_notes(
    pitches: ArrayLike = range(LOWEST_KEY, HIGHEST_KEY + 1),
    *,
    velocities: ArrayLike = 75,
    duration: float = 2.0,
    piano: int | PathLike = 0,
    sr: int = 16000,
    release: float = 0.15,
    random_state: Any = None,
) -> Bunch:
    """Generate recordings of single notes, one for each pitch at each velocity.

    Parameters
    ----------
    pitches : array-like of int, default=range(21, 109)
        The MIDI pitches to play. The default is all 88 keys.
    velocities : int or array-like of int, default=75
        The MIDI velocities, from 1 to 127, at which each pitch is played.
    duration : float, default=2.0
        The time in seconds for which each key is held. The recording has a quarter of a second more
        before and after it.
    {instrument}
    random_state : int, RandomState instance or None, default=None
        If given, it seeds a delay of up to 20 ms for each note, so that the onsets fall at
        different places within a frame. If None, no note is delayed.

    Returns
    -------
    Bunch
        The dataset, as these arrays with one element for each recording:

        - ``data``, the `Audio`;
        - ``target``, the `Notes`;
        - ``groups``, the name of the key, such as ``"C4"``.

    See Also
    --------
    load_isolated_notes : Load recordings of single notes from a folder.
    make_pieces : Generate music on the same instruments.

    Examples
    --------
    >>> from skpiano.datasets import make_notes
    >>> make_notes([60, 61], velocities=[40, 80]).groups.tolist()
    ['C4', 'C4', 'C#4', 'C#4']
    """
    check_value("pitches", np.atleast_1d(pitches).tolist(), _KEY)
    check_value("duration", duration, Range(0, above=True))
    pitch, velocity = (grid.ravel() for grid in np.meshgrid(pitches, velocities, indexing="ij"))
    jitter = np.zeros(len(pitch))
    if random_state is not None:
        jitter = _rng(random_state).uniform(0, 0.02, len(pitch))
    columns = _LEAD + jitter, _LEAD + jitter + duration, pitch, velocity
    target = [Notes(*row) for row in zip(*columns, strict=True)]
    names = [pitch_name(p) for p in pitch]
    return _play(target, names, _LEAD + duration + _TAIL, piano, sr, release)


@_with_instrument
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
    """Generate recordings that each hold one chord of random keys and velocities.

    Parameters
    ----------
    n_chords : int, default=50
        The number of recordings.
    polyphony : int or sequence of int, default=(2, 3, 4, 5, 6)
        The number of keys in a chord. If there are several numbers, the chords take them in turn.
    pitch_range : tuple of (int, int), default=(36, 95)
        The lowest and the highest MIDI pitch that a chord may hold.
    duration : float, default=1.0
        The time in seconds for which each chord is held. The recording has a quarter of a second
        more before and after it.
    {instrument}
    random_state : int, RandomState instance or None, default=None
        The seed of the keys and velocities. Pass an integer to get the same chords every time.

    Returns
    -------
    Bunch
        The dataset, as these arrays with one element for each recording:

        - ``data``, the `Audio`;
        - ``target``, the `Notes`;
        - ``groups``, a name such as ``"chord0"``.

    See Also
    --------
    make_notes : Generate single notes on the same instruments.
    make_pieces : Generate music on the same instruments.

    Examples
    --------
    >>> from skpiano.datasets import make_chords
    >>> chords = make_chords(3, polyphony=(2, 4), random_state=0)
    >>> [len(notes) for notes in chords.target]
    [2, 4, 2]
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


@_with_instrument
def make_pieces(
    n_pieces: int = 6,
    *,
    duration: float = 10.0,
    piano: int | PathLike = 0,
    sr: int = 16000,
    release: float = 0.15,
    random_state: Any = None,
) -> Bunch:
    """Generate random pieces for two hands, with melodies, chords, runs, dynamics and pedal.

    Parameters
    ----------
    n_pieces : int, default=6
        The number of recordings.
    duration : float, default=10.0
        The length of each recording in seconds, which is at least 0.5.
    {instrument}
    random_state : int, RandomState instance or None, default=None
        The seed of the music. Pass an integer to get the same pieces every time. It does not affect
        the instrument, which depends on `piano` alone.

    Returns
    -------
    Bunch
        The dataset, as these arrays with one element for each recording:

        - ``data``, the `Audio`;
        - ``target``, the `Notes`, with their key releases and the pedal;
        - ``groups``, a name such as ``"piece0"``.

    See Also
    --------
    load_recordings : Load real recordings with their annotations.
    make_notes : Generate single notes on the same instruments.

    Examples
    --------
    >>> from skpiano.datasets import make_pieces
    >>> make_pieces(2, duration=3, random_state=0).data[0]
    Audio(3.00 s at 16000 Hz)
    """
    check_value("n_pieces", n_pieces, Range(1, integer=True))
    check_value("duration", duration, Range(0.5))
    rng = _rng(random_state)
    target = [improvise(rng, duration).notes for _ in range(n_pieces)]
    return _play(target, [f"piece{i}" for i in range(n_pieces)], duration, piano, sr, release)
