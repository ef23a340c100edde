"""Other programs as estimators: one that is called, and one whose output is in a folder."""

import os
import tempfile
from collections.abc import Callable, Mapping
from itertools import takewhile
from operator import eq
from pathlib import Path
from typing import Any, Self
from unicodedata import normalize

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._utils import (
    as_caller_sees,
    check_params,
    map_recordings,
    some_of,
)
from ..base import ScoreMixin
from ..containers import Audio, Notes, sustain
from ..io import NOTES_SUFFIXES, PathLike, as_recording_list, check_recordings, find_files

_SUSTAIN, _DOWN = 64, 64  # the MIDI controller of the pedal, and its least value that means down


class _Program(ScoreMixin, BaseEstimator):
    """Base class of the estimators that learn nothing, and give finished notes."""

    def _recordings(self, X: Any) -> list[Any]:
        """Check the parameters and `X`, and return what `predict` works on."""
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the input. There is nothing to learn.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, in any of the forms that `predict` takes.
        y : None, default=None
            It is ignored, and is accepted only so that a search or a vote can pass it.

        Returns
        -------
        self
            This estimator. It can also predict without being fitted.
        """
        self._recordings(X)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def _from_pretty_midi(song: Any) -> Notes:
    """Convert the notes of all instruments but drums, and let each one's pedal hold them."""
    parts = []
    for instrument in (i for i in song.instruments if not i.is_drum):
        rows = [(n.start, n.end, n.pitch, max(n.velocity, 1)) for n in instrument.notes]
        played = Notes(*np.reshape(rows, (-1, 4)).T)
        changes = sorted(instrument.control_changes, key=lambda change: change.time)
        pedal = [(c.time, c.value >= _DOWN) for c in changes if c.number == _SUSTAIN]
        times, is_down = np.transpose([*pedal, (song.get_end_time(), False)])
        parts.append(sustain(played, times[np.diff(is_down, prepend=0) != 0].reshape(-1, 2)))
    return Notes.concatenate(parts)


def _as_notes(result: Any, name: str) -> Notes:
    """Convert whatever the function of a `FunctionTranscriber` has returned."""
    if isinstance(result, str | os.PathLike):
        return Notes.read(result)
    for item in result if isinstance(result, tuple) else [result]:
        if isinstance(item, Notes):
            return item
        if hasattr(item, "instruments"):
            return _from_pretty_midi(item)
    raise TypeError(
        f"func must return Notes, a PrettyMIDI or the path of a file of notes; for {name} it "
        f"returned {type(result).__name__}."
    )


class FunctionTranscriber(_Program):
    """Use any function from an audio file to notes as an estimator.

    This lets you use an external program in cross-validation, in searches and in a
    :class:`VotingTranscriber`. The estimator learns nothing, and has no decoder to tune. `score` is
    the frame F-measure.

    Parameters
    ----------
    func : callable
        A function that gets the path of one recording as a string. It returns `Notes`, a
        ``PrettyMIDI``, a tuple that holds one of these, or the path of a file of notes. The sustain
        pedal of MIDI extends the notes, and pitches outside the piano are left out.
    kw_args : dict, default=None
        Further keyword arguments for `func`. A search may try several such dicts.
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    See Also
    --------
    PrecomputedTranscriber : Use the files that a program has written already.
    skpiano.base.Transcriber : The base class for a method of your own.

    Examples
    --------
    >>> from skpiano import Audio, Notes
    >>> def drone(path, pitch=60):
    ...     return Notes([0], [Audio.read(path).duration], [pitch])
    >>> FunctionTranscriber(drone, {"pitch": 48}).predict([(np.zeros(8000), 16000)])[0]
    Notes(1 notes over 0.50 s)
    """

    def __init__(
        self,
        func: Callable[..., Any],
        kw_args: Mapping[str, Any] | None = None,
        *,
        n_jobs: int | None = None,
    ) -> None:
        self.func = func
        self.kw_args = kw_args
        self.n_jobs = n_jobs

    def _recordings(self, X: Any) -> list[Any]:
        check_params(self)
        if not callable(self.func) or not isinstance(self.kw_args, Mapping | None):
            raise TypeError(
                "FunctionTranscriber takes a function of a path, and a dict of its further "
                f"arguments; got func={self.func!r} and kw_args={self.kw_args!r}."
            )
        return check_recordings(X, None)

    def _transcribe(self, recording: Any) -> Notes:
        with tempfile.TemporaryDirectory() as folder:
            if isinstance(recording, Audio):
                recording.write(path := os.path.join(folder, "recording.wav"))
            else:
                os.stat(path := os.fspath(as_caller_sees(recording)))
            return _as_notes(self.func(path, **(self.kw_args or {})), path).on_keyboard()

    def predict(self, X: Any) -> np.ndarray:
        """Call the function once for each recording.

        Parameters
        ----------
        X : sequence of paths, Audio or (samples, sr) pairs
            The recordings. Audio that is in memory is first written to a temporary WAV file.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording.
        """
        return map_recordings(self._transcribe, self._recordings(X), self.n_jobs)


def _names(path: Path) -> list[str]:
    """List a file's name without its ending, and then the names of its folders, upward."""
    return [normalize("NFC", name) for name in (path.stem, *reversed(path.parent.parts))]


def _choose(recording: Path, files: list[Path]) -> Path:
    """Choose among files of the right name the one whose folders are named as the recording's."""
    own = _names(recording)[1:]
    shared = [sum(takewhile(bool, map(eq, own, _names(file)[1:]))) for file in files]
    best = [file for file, n in zip(files, shared, strict=True) if n == max(shared)]
    if len({file.parent for file in best}) > 1:
        raise ValueError(
            f"Cannot tell which of {some_of(best)} holds the notes of {recording}. Give the "
            "subfolders the names of those of the recordings."
        )
    return min(best, key=lambda file: NOTES_SUFFIXES.index(file.suffix.lower()))


class PrecomputedTranscriber(_Program):
    """An estimator that reads its predictions from files that another program has written.

    The prediction for ``take1.wav`` is read from ``take1.mid``, or from a table of that name,
    anywhere in the folder. If several files have that name, the one whose parent folders best match
    those of the recording is used, and MIDI is preferred to a table. `score` is the frame
    F-measure.

    Parameters
    ----------
    folder : str or path-like
        The folder that holds a file of notes for each recording.
    suffix : str, default=""
        What the program adds to each name before the ending, such as ``"_basic_pitch"``.
    n_jobs : int, default=None
        The number of files to read at once. None means 1, and -1 means all processors.

    See Also
    --------
    FunctionTranscriber : Call the program for each recording instead.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skpiano import Notes
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Notes([0], [1], [60]).write(pathlib.Path(folder, "take1.mid"))
    ...     PrecomputedTranscriber(folder).predict(["takes/take1.wav"])[0]
    Notes(1 notes over 1.00 s)
    """

    def __init__(self, folder: PathLike, *, suffix: str = "", n_jobs: int | None = None) -> None:
        self.folder = folder
        self.suffix = suffix
        self.n_jobs = n_jobs

    def _recordings(self, X: Any) -> list[Any]:
        """Find the file of notes of each recording."""
        check_params(self)
        by_name: dict[str, list[Path]] = {}
        for file in find_files(os.path.abspath(as_caller_sees(self.folder)), NOTES_SUFFIXES):
            by_name.setdefault(_names(file)[0], []).append(file)
        files: list[Path] = []
        owners: dict[Path, Path] = {}
        for i, item in enumerate(as_recording_list(X)):
            if not isinstance(item, str | os.PathLike):
                raise TypeError(
                    f"PrecomputedTranscriber finds notes by the name of a recording's file, so X "
                    f"must hold paths. Recording {i} is {type(item).__name__}."
                )
            path = Path(os.path.abspath(as_caller_sees(item)))
            name = _names(path)[0] + self.suffix
            if name not in by_name:
                alike = [other for other in by_name if other.startswith(name)]
                hint = (
                    f" For {alike[0]}, set suffix={alike[0][len(path.stem) :]!r}." if alike else ""
                )
                raise FileNotFoundError(f"{self.folder} holds no file of notes named {name}.{hint}")
            files.append(_choose(path, by_name[name]))
            if owners.setdefault(files[-1], path.parent) != path.parent:
                raise ValueError(f"Recordings in two folders would get the notes of {files[-1]}.")
        return files

    def predict(self, X: Any) -> np.ndarray:
        """Read the notes of each recording. The audio itself is not opened.

        Parameters
        ----------
        X : sequence of paths
            The recordings.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording. The sustain pedal of a MIDI file extends the notes, and
            pitches outside the piano are left out.
        """
        files = self._recordings(X)
        return map_recordings(lambda file: Notes.read(file).on_keyboard(), files, self.n_jobs)
