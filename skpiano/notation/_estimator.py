"""`Notator`."""

import copy
import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_random_state

from .._utils import OnRecordings, Range, Rule, check_params, map_recordings, object_array
from ..alignment import LEAST_AGREEMENT, align_quietly
from ..containers import Notes, Sheet
from ..io import NOTES_SUFFIXES, as_recording_list, name_of, read_notes
from ..metrics import beat_f1_score
from ..presets import make_transcriber
from ._examples import Labelled, label_played, make_batch
from ._inputs import group
from ._layout import WINDOW
from ._notate import notate
from ._options import Known, read_options
from ._running import shipped_weights

_BATCH_SIZE = 4  # windows
_STRETCH = 0.1  # the standard deviation of the logarithm of a window's change of tempo in training


def _draw(performances: Sequence[Labelled], rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw a batch of windows from random places, each at a slightly different tempo."""
    sizes, windows = np.array([len(one.notes) for one in performances]), []
    for i in rng.choice(len(sizes), _BATCH_SIZE, p=sizes / sizes.sum()):
        notes, facts = performances[i]
        start = max(int(rng.integers(-WINDOW // 2, max(len(notes) - WINDOW, 1))), 0)
        notes, factor = notes.select(slice(start, start + 4 * WINDOW)), rng.lognormal(0, _STRETCH)
        times = {n: factor * getattr(notes, n) for n in ("onset", "offset", "release", "pedal")}
        windows.append(Labelled(notes.assign(**times), facts))
    return make_batch(windows, rng)


class Notator(OnRecordings, BaseEstimator):
    """Turns performances into sheet music.

    It finds the beats, the metre, the note values, the hands and voices, the key and the spelling.
    A small network comes with the package, so it needs no `fit`. Whatever you know of the piece can
    be passed, and is then taken as true. `score` is the F-measure of the beats.

    Parameters
    ----------
    metre : str, default=None
        The time signature, such as ``"3/4"``. If None, it is chosen among bars of two, three and
        four plain or dotted beats, and can change in the course of a piece.
    key : str or int, default=None
        The key, such as ``"Eb"`` or ``"F# minor"``, or the number of sharps in its signature, which
        is negative for flats. If None, it is found, and can change in the course of a piece.
    tempo : float or str, default=None
        The usual tempo in quarter notes a minute, or a metronome mark such as ``"3/8=60"`` for 60
        dotted quarters. It need only be roughly right, as the beats still follow the player.
    transcriber : estimator, default=None
        The fitted model that listens to audio. None is the pretrained network. It is never fitted
        here, so wrap it in ``FrozenEstimator`` if the notator is to be cloned.
    upbeat : str or float, default=None
        The time from the first note to the first bar line, as a note value such as ``"1/8"`` or as
        a number of quarter notes. It is 0 if the first note is a downbeat. If None, it is found.
    shortest : str or int, default=None
        The shortest value to write, such as ``"1/16"`` or 16. Quicker notes join a chord or become
        grace notes. If None, a beat can be cut into 16 parts, and a dotted one into 24.
    steadiness : float, default=1.0
        How much a steady tempo counts against the network's own opinion of the rhythm. Raise it for
        playing to a click, and lower it for very free playing.
    max_epochs : int, default=10
        The number of passes that `fit` makes over the performances.
    learning_rate : float, default=0.0005
        The learning rate of `fit`. A higher one forgets more of other music.
    callbacks : list of skorch callbacks or None, default=None
        Callbacks to run during training. Each fit works on copies of them.
    random_state : int, RandomState or None, default=None
        Seeds the batches of `fit`. Pass an int for repeatable results.
    n_jobs : int or None, default=None
        The number of performances to work on at once. None means 1, and -1 means all processors.

    Attributes
    ----------
    weights_ : dict of ndarray
        The weights of the network after `fit`. Without them, those of the package are used.
    history_ : list of dict
        The loss of each epoch.
    n_iter_ : int
        The number of epochs that were run.

    See Also
    --------
    Sheet : What it makes, and how that is written to a file.
    align : Find the notes of a known sheet in a recording.

    Examples
    --------
    >>> from skpiano import Notes
    >>> onset = 0.5 * np.array([0, 1, 2, 3, 4.5, 5, 6])
    >>> played = Notes(onset, np.append(onset[1:], 4.5), [67, 71, 74, 76, 72, 69, 67])
    >>> sheet = Notator(metre="3/4", tempo=120, upbeat=0).predict([played])[0]
    >>> sheet.notes["value"]
    array([1. , 1. , 1. , 1.5, 0.5, 1. , 3. ])
    """

    _shipped_weights = staticmethod(shipped_weights)  # a model file names their version
    _rules: ClassVar[dict[str, Rule]] = {
        "steadiness": Range(0, 100),
        "max_epochs": Range(1, integer=True),
        "learning_rate": Range(0, above=True),
    }

    def __init__(
        self,
        metre: str | None = None,
        key: str | int | None = None,
        tempo: float | str | None = None,
        transcriber: Any = None,
        *,
        upbeat: str | float | None = None,
        shortest: str | int | None = None,
        steadiness: float = 1.0,
        max_epochs: int = 10,
        learning_rate: float = 0.0005,
        callbacks: Sequence[Any] | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.metre = metre
        self.key = key
        self.tempo = tempo
        self.transcriber = transcriber
        self.upbeat = upbeat
        self.shortest = shortest
        self.steadiness = steadiness
        self.max_epochs = max_epochs
        self.learning_rate = learning_rate
        self.callbacks = callbacks
        self.random_state = random_state
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def _known(self, beats: Any = None) -> Known:
        check_params(self)
        return read_options(**self.get_params(deep=False), beats=beats)

    def _hear(self, item: Any) -> Notes:
        if isinstance(item, Notes):
            return item
        if isinstance(item, Sheet):
            raise TypeError("X must hold performances, not sheets. Use sheet.to_notes() for one.")
        if isinstance(item, str | os.PathLike) and Path(item).suffix.lower() in NOTES_SUFFIXES:
            return read_notes(item)
        model = make_transcriber() if self.transcriber is None else self.transcriber
        return model.predict([item])[0]

    def _label(self, items: Sequence[Any], sheets: Sequence[Any]) -> list[Labelled]:
        performances = []
        for i, notes in enumerate(map_recordings(self._hear, items, self.n_jobs)):
            found, name = align_quietly(notes, sheets[i]), name_of(items[i], i)
            if not isinstance(found.sheet, Sheet):
                raise ValueError(f"y must hold sheets, but that of {name} is a performance.")
            if found.agreement >= LEAST_AGREEMENT:
                performances.append(label_played(found.notes, found.sheet, found.transposition))
            else:
                warnings.warn(
                    f"{name} does not follow its sheet, and is left out: their agreement is "
                    f"{found.agreement:.2f}.",
                    stacklevel=3,
                )
        return performances

    def fit(self, X: Any, y: Any) -> Self:
        """Fine-tune the network of the package on performances whose sheets are known.

        Parameters
        ----------
        X : sequence of paths, Audio, (samples, sr) or Notes
            The performances, as audio or as notes, such as MIDI files.
        y : sequence of Sheet or paths
            The sheet of each. It is matched with its performance by :func:`align`.

        Returns
        -------
        self
            The fitted estimator.
        """
        import torch

        from ..base.neural import Batches, train
        from ._network import NotationNet

        self._known()
        items, sheets = as_recording_list(X), as_recording_list(y, "y")
        if len(items) != len(sheets):
            raise ValueError(f"There are {len(items)} performances, but {len(sheets)} sheets.")
        if not (performances := self._label(items, sheets)):
            raise ValueError("There is no performance that follows its sheet to learn from.")
        n_chords = sum(len(group(notes).time) for notes, _ in performances)
        seed = check_random_state(self.random_state).randint(2**31)
        n_batches = math.ceil(n_chords / WINDOW / _BATCH_SIZE)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            module = NotationNet()
            module.load_state_dict({name: torch.tensor(w) for name, w in shipped_weights().items()})
            self.history_ = train(
                module,
                module.make_optimizer(self.learning_rate),
                Batches(partial(_draw, performances), n_batches, seed),
                max_epochs=self.max_epochs,
                callbacks=copy.deepcopy(self.callbacks),
            )
        self.n_iter_ = len(self.history_)
        self.weights_ = {name: w.numpy().copy() for name, w in module.state_dict().items()}
        return self

    def _notate(self, job: tuple[Notes, Known]) -> Sheet:
        notes, known = job
        return notate(notes, getattr(self, "weights_", shipped_weights()), known, self.steadiness)

    def predict(self, X: Any, beats: Any = None) -> np.ndarray:
        """Make a sheet of each performance.

        Parameters
        ----------
        X : sequence of paths, Audio, (samples, sr) or Notes
            The performances, as audio or as notes, such as MIDI files.
        beats : sequence of paths or array-likes, default=None
            The beats of each performance, or None for one whose beats are to be found. They are
            times in seconds, or rows of a time and the beat's number in its bar from 1, or a
            :ref:`file of them <beat-files>`. In 6/8 and the like, a beat is dotted.

        Returns
        -------
        ndarray of Sheet of shape (n_performances,)
            The sheets. One that was made from a file has the name of that file as its title.
        """
        items = as_recording_list(X)
        beats = [None] * len(items) if beats is None else as_recording_list(beats, "beats")
        if len(beats) != len(items):
            raise ValueError(f"beats needs an entry for each of the {len(items)} performances.")
        known = list(map(self._known, beats))
        jobs = zip(map_recordings(self._hear, items, self.n_jobs), known, strict=True)
        return object_array(
            replace(sheet, title=Path(item).stem) if isinstance(item, str | os.PathLike) else sheet
            for item, sheet in zip(
                items, map_recordings(self._notate, list(jobs), self.n_jobs), strict=True
            )
        )

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the F-measure of the beats, as :func:`~skpiano.metrics.beat_f1_score` does.

        Parameters
        ----------
        X : sequence of paths, Audio, (samples, sr) or Notes
            The performances, as audio or as notes, such as MIDI files.
        y : sequence of Sheet or paths
            The true sheet of each.
        sample_weight : array-like of shape (n_performances,), default=None
            The weight of each performance. If None, all weigh the same.

        Returns
        -------
        float
            The F-measure, from 0 to 1.
        """
        return beat_f1_score(y, self.predict(X), sample_weight=sample_weight)
