"""RecurrentSmoother."""

import copy
import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import torch
from numpy.random import Generator

from ..._utils import Range, Rule, check_params, pack_rows
from ...base import RevisingTranscriber
from ...base.neural import Batches, Example, NeuralEstimator, cut_windows
from ...containers import Evidence, Features
from ...features import regrid
from ...io import PathLike, check_targets, rereadable
from ._context import ContextNet, corrupt, gibbs

_BLOCK = 512  # frames that the network predicts at once


class RecurrentSmoother(RevisingTranscriber, NeuralEstimator):
    """Estimate each frame of a transcriber's output again, from the frames around it.

    The context model is the recurrent network of Li et al. (2018), which learns from the notes `y`
    alone. To train it on other music than the transcriber, fit the transcriber first and pass
    ``FrozenEstimator(transcriber)``. `X` may then be None in `fit`. `score` is the frame F-measure.

    Parameters
    ----------
    estimator : transcriber or Pipeline
        The transcriber whose output is smoothed. It must have a `decision_function`.
    frame_rate : float, default=50.0
        The frames per second of the context model, which may differ from the transcriber's.
    context : int, default=16
        The number of frames that the context model sees on each side of the one that it draws.
    hidden_size : int, default=200
        The number of units in each of its two recurrent layers.
    noise : float, default=0.1
        The amount of error that is added to the surrounding frames during training. Short gaps
        remove about this share of the sounding frames, and short false notes add about as many. The
        paper has 0.
    evidence : float, default=2.0
        The weight of the transcriber's own decision values in each draw. The paper has 0.
    temperature : float, default=0.0
        How random the draws are. 1 samples as the paper does, and 0 takes the likeliest value.
    n_sweeps : int, default=1
        The number of times that every frame is drawn again.
    min_duration : float, default=0.06
        After smoothing, notes that are shorter than this many seconds are dropped.
    max_gap : float, default=0.04
        After smoothing, gaps of up to this many seconds within a note are closed.
    epoch_size : int, default=4000
        The number of frames in an epoch.
    max_epochs : int, default=4
        The number of epochs for which the context model is trained.
    batch_size : int, default=64
        The number of frames in each training step.
    learning_rate : float, default=0.01
        The peak learning rate of the optimiser.
    validation_fraction : float, default=0.0
        The share of the recordings that is held out to choose the best epoch. The transcriber is
        not fitted on them either.
    {common}

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone of `estimator`.
    weights_ : dict of ndarray
        The parameters of the network, as NumPy arrays.
    held_out_ : list of int
        The indices of the recordings that were held out for validation.
    history_ : list of dict
        The losses and the duration of each epoch.

    See Also
    --------
    PolyphonyRefiner : Revise a transcriber by an estimate of the number of keys.
    MSINMFClassifier : The acoustic model of the same paper.

    References
    ----------
    Li, Guan, Wu and Zhang, "Piano multipitch estimation using sparse coding embedded deep
    learning", EURASIP Journal on Audio, Speech, and Music Processing 2018:11.

    Examples
    --------
    >>> from skpiano import make_transcriber
    >>> from skpiano.datasets import make_pieces
    >>> pieces = make_pieces(1, duration=2, random_state=0)
    >>> smoother = RecurrentSmoother(make_transcriber("gcos"), hidden_size=8, epoch_size=256)
    >>> smoother.fit(pieces.data, pieces.target).decision_function(pieces.data)[0].shape[1]
    88
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "frame_rate": Range(0, 1000, above=True),
        "context": Range(1, 1024, integer=True),
        "hidden_size": Range(1, 4096, integer=True),
        "noise": Range(0, 1),
        "evidence": Range(0),
        "temperature": Range(0),
        "n_sweeps": Range(1, integer=True),
        "epoch_size": Range(1, integer=True),
    }
    decoder_params = ("evidence", "temperature", "n_sweeps")

    def __init__(
        self,
        estimator: Any,
        *,
        frame_rate: float = 50.0,
        context: int = 16,
        hidden_size: int = 200,
        noise: float = 0.1,
        evidence: float = 2.0,
        temperature: float = 0.0,
        n_sweeps: int = 1,
        min_duration: float = 0.06,
        max_gap: float = 0.04,
        epoch_size: int = 4000,
        max_epochs: int = 4,
        batch_size: int = 64,
        learning_rate: float = 0.01,
        validation_fraction: float = 0.0,
        warm_start: bool = False,
        checkpoint: PathLike | None = None,
        callbacks: Sequence[Any] | None = None,
        device: str = "cpu",
        verbose: int = 0,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.frame_rate = frame_rate
        self.context = context
        self.hidden_size = hidden_size
        self.noise = noise
        self.evidence = evidence
        self.temperature = temperature
        self.n_sweeps = n_sweeps
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.epoch_size = epoch_size
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.validation_fraction = validation_fraction
        self.warm_start = warm_start
        self.checkpoint = checkpoint
        self.callbacks = callbacks
        self.device = device
        self.verbose = verbose
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _build_module(self) -> ContextNet:
        return ContextNet(self.context, self.hidden_size)

    def fit(self, X: Any, y: Any) -> Self:
        """Fit a clone of the transcriber on `X` and `y`, and the context model on `y`.

        Parameters
        ----------
        X : sequence of recordings or None
            What the transcriber takes. It may be None if the transcriber is a ``FrozenEstimator``.
        y : sequence of Notes, paths or Features
            The true notes of each recording. A piano roll must be given as `Features`, so that its
            frame rate is known.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_params(self)
        X = None if X is None else rereadable(X)
        targets = check_targets(y, None if X is None else len(X))
        rolls = pack_rows(notes.to_roll(self.frame_rate) for notes in targets) if targets else []
        if not any(roll.any() for roll in rolls):
            raise ValueError("The labels hold no notes to learn from.")
        if self._starts_afresh():
            self.__dict__.pop("weights_", None)
            self.__dict__.pop("estimator_", None)

        def batches(held: bool) -> Batches:
            examples = data.examples_of(held)

            def draw(rng: Generator) -> Example:
                windows, middle = cut_windows(examples, rng, self.batch_size, 1, self.context)
                return corrupt(windows, self.noise, rng), middle

            n_batches = math.ceil(self.epoch_size / self.batch_size)
            return Batches(draw, n_batches, int(rng.integers(2**31)), fixed=held)

        with self._seeded(len(past := self._past_epochs())) as rng:
            module = self._starting_module()
            data = self._split(X, targets, [(roll, roll) for roll in rolls], rng.spawn(1)[0])
            data = data._replace(kept=sorted(data.kept))
            # A twin trains, so that callbacks can score it while this one is not yet fitted.
            twin = copy.copy(self)
            twin.estimator_ = self._fit_estimator(*data.recordings_of(held=False))
            optimizer = torch.optim.Adam(module.parameters(), self.learning_rate)
            sets = batches(held=False), batches(held=True) if data.held else None
            self._keep(module, twin._train(module, optimizer, data, *sets, past=past))
        self.estimator_ = twin.estimator_
        return self

    def _revise(self, evidence: Evidence, decision: Features) -> np.ndarray:
        if not (decision.values > 0).any():
            return decision.values
        n_frames = int((len(decision) - 1) * self.frame_rate / decision.frame_rate) + 1
        values, module = regrid(decision, self.frame_rate, n_frames), self.get_module()
        with self._seeded(1) as rng:
            drawn = gibbs(
                lambda windows: self._run(module, np.ascontiguousarray(windows), _BLOCK),
                values > 0,
                self.evidence * values,
                self.context,
                self.n_sweeps,
                self.temperature,
                rng,
            )
        return regrid(Features(drawn, self.frame_rate), decision.frame_rate, len(decision))
