"""`Notator`."""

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
from sklearn.utils import Tags

from .._utils import Range, Rule, check_params, map_recordings, object_array
from ..alignment import LEAST_AGREEMENT, align_quietly
from ..base.neural import NeuralMixin
from ..containers import Notes, Sheet
from ..io import NOTES_SUFFIXES, PathLike, as_recording_list, name_of, read_notes
from ..metrics import beat_f1_score
from ..presets import make_transcriber
from ._examples import Labelled, label_played, make_batch
from ._inputs import group
from ._layout import WINDOW
from ._notate import notate
from ._options import Known, read_options
from ._running import shipped_weights

_STRETCH = 0.1  # the standard deviation of the logarithm of a window's change of tempo in training


def _draw(
    performances: Sequence[Labelled], size: int, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a batch of windows from random places, each at a slightly different tempo."""
    sizes, windows = np.array([len(one.notes) for one in performances]), []
    for i in rng.choice(len(sizes), size, p=sizes / sizes.sum()):
        notes, facts = performances[i]
        start = max(int(rng.integers(-WINDOW // 2, max(len(notes) - WINDOW, 1))), 0)
        notes, factor = notes.select(slice(start, start + 4 * WINDOW)), rng.lognormal(0, _STRETCH)
        times = {n: factor * getattr(notes, n) for n in ("onset", "offset", "release", "pedal")}
        windows.append(Labelled(notes.assign(**times), facts))
    return make_batch(windows, rng)


class Notator(NeuralMixin, BaseEstimator):
    """Turns performances into sheet music.

    It finds the beats, the metre, the note values, the hands and voices, the key and the spelling.
    It uses a small pretrained network, and so needs no `fit`. If you know the metre, the key or the
    upbeat, pass it, and it is used instead of an estimate. `score` is the F-measure of the beats.

    Parameters
    ----------
    metre : str, default=None
        The time signature, such as ``"3/4"``. If None, it is chosen among the simple and compound
        metres with two, three or four beats in a bar, and can change in the course of a piece.
    key : str or int, default=None
        The key, such as ``"Eb"`` or ``"F# minor"``, or the number of sharps in its signature, which
        is negative for flats. If None, it is found, and can change in the course of a piece.
    tempo : float or str, default=None
        The usual tempo in quarter notes a minute, or a metronome mark such as ``"3/8=60"`` for 60
        dotted quarters. It need only be roughly right, as the beats still follow the player.
    transcriber : estimator, default=None
        The fitted model that listens to audio. None is the pretrained network. The notator never
        fits this model. Cloning the notator, as a search does, would reset it, so in that case wrap
        it in ``FrozenEstimator``.
    upbeat : str or float, default=None
        The time from the first note to the first bar line, as a note value such as ``"1/8"`` or as
        a number of quarter notes. It is 0 if the first note is a downbeat. If None, it is found.
    shortest : str or int, default=None
        The shortest note value to write, such as ``"1/16"`` or 16. Quicker notes join a chord or
        become grace notes. If None, a beat can be cut into 16 parts, and a dotted one into 24.
    steadiness : float, default=1.0
        How strongly a steady tempo is preferred, relative to the rhythm that the network predicts.
        Raise it for music played to a metronome, and lower it for very free playing.
    max_epochs : int, default=10
        The number of passes that `fit` makes over the performances.
    learning_rate : float, default=0.0005
        The learning rate of `fit`. With a higher rate, the network forgets more of its pretraining.
    batch_size : int, default=4
        The number of windows of 256 chords in a batch.
    validation_fraction : float, default=0.0
        The share of the performances that `fit` holds out to choose the best epoch.
    {common}

    Attributes
    ----------
    weights_ : dict of ndarray
        The weights of the network after `fit`. Before `fit`, the pretrained weights are used.
    history_ : list of dict
        The loss of each epoch.
    n_iter_ : int
        The number of epochs that were run.
    held_out_ : list of int
        The indices of the performances that were held out for validation. The numbering skips any
        performance that `fit` left out because it does not match its sheet.

    See Also
    --------
    Sheet : The result of `predict`, which can be written to a file.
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
        batch_size: int = 4,
        validation_fraction: float = 0.0,
        warm_start: bool = False,
        checkpoint: PathLike | None = None,
        callbacks: Sequence[Any] | None = None,
        device: str = "cpu",
        verbose: int = 0,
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
        self.batch_size = batch_size
        self.validation_fraction = validation_fraction
        self.warm_start = warm_start
        self.checkpoint = checkpoint
        self.callbacks = callbacks
        self.device = device
        self.verbose = verbose
        self.random_state = random_state
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def _build_module(self) -> Any:
        from ._network import NotationNet

        return NotationNet()

    def _weights(self) -> dict[str, np.ndarray]:
        return getattr(self, "weights_", shipped_weights())

    def _check_ready(self) -> None:
        check_params(self)

    def _known(self, beats: Any = None) -> Known:
        self._check_ready()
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

    def _label(self, items: Sequence[Any], sheets: Sequence[Any]) -> dict[int, Labelled]:
        """Label the performances that follow their sheets, and list them by their indices."""
        performances = {}
        for i, notes in enumerate(map_recordings(self._hear, items, self.n_jobs)):
            found, name = align_quietly(notes, sheets[i]), name_of(items[i], i)
            if not isinstance(found.sheet, Sheet):
                raise ValueError(f"y must hold sheets, but that of {name} is a performance.")
            if found.agreement >= LEAST_AGREEMENT:
                performances[i] = label_played(found.notes, found.sheet, found.transposition)
            else:
                warnings.warn(
                    f"{name} does not follow its sheet, and is left out: their agreement is "
                    f"{found.agreement:.2f}.",
                    stacklevel=3,
                )
        return performances

    def fit(self, X: Any, y: Any) -> Self:
        """Fine-tune the pretrained network on performances whose sheets are known.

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
        from ..base.neural import Batches

        def batches(held: bool) -> Batches:
            own = data.examples_of(held)
            n_chords = sum(len(group(notes).time) for notes, _ in own)
            n_batches, seed = (
                math.ceil(n_chords / WINDOW / self.batch_size),
                int(rng.integers(2**31)),
            )
            return Batches(partial(_draw, own, self.batch_size), n_batches, seed, fixed=held)

        self._known()
        items, sheets = as_recording_list(X), as_recording_list(y, "y")
        if len(items) != len(sheets):
            raise ValueError(f"There are {len(items)} performances, but {len(sheets)} sheets.")
        if not (labelled := self._label(items, sheets)):
            raise ValueError("There is no performance that follows its sheet to learn from.")
        if self._starts_afresh():
            self.__dict__.pop("weights_", None)
        with self._seeded(len(past := self._past_epochs())) as rng:
            X, y = ([side[i] for i in labelled] for side in (items, sheets))
            module, data = self.get_module(), self._split(X, y, list(labelled.values()), rng)
            optimizer, training = module.make_optimizer(self.learning_rate), batches(False)
            validation = batches(True) if data.held else None
            self._keep(
                module, self._train(module, optimizer, data, training, validation, past=past)
            )
        return self

    def _notate(self, job: tuple[Notes, Known]) -> Sheet:
        notes, known = job
        return notate(notes, self._weights(), known, self.steadiness)

    def predict(self, X: Any, beats: Any = None) -> np.ndarray:
        """Make a sheet of each performance.

        Parameters
        ----------
        X : sequence of paths, Audio, (samples, sr) or Notes
            The performances, as audio or as notes, such as MIDI files.
        beats : sequence of paths or array-likes, default=None
            The known beats of each performance. Each item is a list of times in seconds, a list of
            ``(time, number)`` rows that number the beats of each bar from 1, or a
            :ref:`file of beats <beat-files>`. If an item is None, the beats are estimated. In
            compound metres such as 6/8, one beat is a dotted note.

        Returns
        -------
        ndarray of Sheet of shape (n_performances,)
            The sheets. A sheet that was made from a file has the name of that file as its title.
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
