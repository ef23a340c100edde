"""PolyphonyEstimator."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import torch
from numpy.random import Generator
from scipy.special import softmax
from sklearn.utils.class_weight import compute_class_weight

from ..._utils import OneOf, Range, Rule
from ...base import FrameSamplesMixin
from ...base.neural import Example, cut_windows
from ...containers import Features
from ...features import silent_frames
from ...io import PathLike, holds_recordings
from ...metrics import count_keys
from ._networks import KERNELS, PatchNet, check_folded_input
from ._patches import PatchEstimator

_BLOCK = 128  # plain frames that are predicted at once
_IMPOSSIBLE = -30  # the logit of every degree but 0 in a frame of digital silence


class PolyphonyEstimator(PatchEstimator, FrameSamplesMixin):
    """Estimate how many keys sound in each frame (Taenzer et al. 2021).

    That number is called the degree of polyphony, and each degree is a class. The estimator counts
    the true degrees from the `Notes` that `fit` is given. `score` is the micro-averaged F-measure.

    `X` usually holds one `Features` for each recording. It can also be one matrix whose rows are
    plain frames, and each of those is then classified without its neighbours.

    Parameters
    ----------
    architecture : {"cqt", "convnet", "folded", "folded3d"}, default="cqt"
        Which of the paper's networks to use. The last two need the features of
        :class:`FoldedCQTTransformer`.
    n_classes : int, default=6
        The number of classes, which are the degrees from 0 up. The last class stands for its own
        degree and all higher ones. The paper has 3, 6 and 13.
    context : int, default=2
        The number of frames that the network sees on each side of the one that it judges.
    kernel_size : tuple of int, default=None
        The size of the convolutions. If None, it is the paper's: (3, 24) frames and bins for
        ``"cqt"``, (3, 3) frames and bins for ``"convnet"``, (4, 3) octaves and fifths for
        ``"folded"``, and (3, 4, 3) frames, octaves and fifths for ``"folded3d"``.
    class_weight : "balanced" or dict, default=None
        The weight of each class in the loss. ``"balanced"`` favours the rare ones. If None, all
        weigh the same.
    augment : bool, default=True
        Whether to vary the room, the tone colour and the noise of the training frames at random.
        They are also transposed if each semitone has the same whole number of bins, as in a CQT.
    layers : {"improved", "paper"}, default="improved"
        ``"paper"`` gives the layers and the initial weights of the paper. ``"improved"`` adds a
        bias to the output layer, and in the ``"convnet"`` architecture also normalises the dense
        layer.
    {solver}
    {training}
    {common}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The degrees, or the labels of plain frames.
    weights_ : dict of ndarray
        The parameters of the network, as NumPy arrays.
    held_out_ : list of int
        The indices of the recordings that were held out for validation.
    history_ : list of dict
        The losses and the duration of each epoch.

    See Also
    --------
    PolyphonyRefiner : Revise a transcriber's keys by this estimate.
    skpiano.metrics.polyphony_f1_score : Score the estimated degrees.

    References
    ----------
    M. Taenzer, S. I. Mimilakis and J. Abeßer, "Informing piano multi-pitch estimation with inferred
    local polyphony based on convolutional neural networks", Electronics 10, 851, 2021.

    Examples
    --------
    >>> from skpiano import ERBTransformer
    >>> from skpiano.datasets import make_pieces
    >>> pieces = make_pieces(2, duration=2, random_state=0)
    >>> X = ERBTransformer(n_bins=48, norm="max", compression="log").transform(pieces.data)
    >>> PolyphonyEstimator(max_epochs=1).fit(X, pieces.target).predict_proba(X)[0].shape
    (101, 6)
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "architecture": OneOf(*KERNELS),
        "n_classes": Range(2, 89, integer=True),
    }
    default_scoring = "polyphony_f1_micro"

    def __init__(
        self,
        *,
        architecture: str = "cqt",
        n_classes: int = 6,
        context: int = 2,
        kernel_size: tuple[int, ...] | None = None,
        class_weight: str | dict[Any, float] | None = None,
        augment: bool = True,
        layers: str = "improved",
        solver: str = "adamw",
        max_epochs: int = 2,
        batch_size: int = 128,
        learning_rate: float = 0.002,
        validation_fraction: float = 0.1,
        patience: int | None = 2,
        warm_start: bool = False,
        checkpoint: PathLike | None = None,
        callbacks: Sequence[Any] | None = None,
        device: str = "cpu",
        verbose: int = 0,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.architecture = architecture
        self.n_classes = n_classes
        self.context = context
        self.kernel_size = kernel_size
        self.class_weight = class_weight
        self.augment = augment
        self.layers = layers
        self.solver = solver
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.validation_fraction = validation_fraction
        self.patience = patience
        self.warm_start = warm_start
        self.checkpoint = checkpoint
        self.callbacks = callbacks
        self.device = device
        self.verbose = verbose
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _build_module(self) -> PatchNet:
        front_end = self.feature_spec_.get("front end")
        check_folded_input(self.architecture, self.n_features_in_, front_end)
        shape = 2 * self.context + 1, self.n_features_in_
        weights = torch.tensor(self.class_weight_, dtype=torch.float32)
        outputs = len(self.classes_), weights
        return PatchNet(self.architecture, self._kernel(), shape, *outputs, self.layers == "paper")

    def _draw(self, examples: Sequence[Example], rng: Generator, training: bool) -> Example:
        # Plain frames have no neighbours, so each is repeated to fill its patch. Their labels are
        # already the indices of classes.
        if examples[0][1].ndim == 1:
            frames, labels = cut_windows(examples, rng, self.batch_size, 1)
            return frames.repeat(2 * self.context + 1, axis=1), labels[:, 0]
        patches, rolls = super()._draw(examples, rng, training)
        return patches, count_keys(rolls, self.n_classes)

    def _class_weights(self, counts: np.ndarray) -> np.ndarray:
        """Compute the weight of each class in the loss, given its number of frames."""
        weights, present = np.ones(len(counts)), np.flatnonzero(counts)
        if self.class_weight == "balanced":
            weights[present] = counts.sum() / (len(present) * counts[present])
        else:
            classes = self.classes_[present]
            weights[present] = compute_class_weight(self.class_weight, classes=classes, y=classes)
        return weights

    def fit(self, X: Any, y: Any) -> Self:
        """Train the network, from random weights unless `warm_start` is set.

        {fit}
        """
        afresh = self._starts_afresh()
        if holds_recordings(X):
            examples, counted = self._rolls(X, y, afresh), True
            degrees = (count_keys(roll, self.n_classes) for _, roll in examples)
        else:
            if not afresh and np.ndim(y) == 2:  # the classes are degrees, and not its columns
                y = self._frame_targets(y)
            frames, indicators = self._fit_frames(X, y, afresh)
            counted = self.multilabel_
            labels = (
                count_keys(indicators, self.n_classes) if counted else indicators.argmax(axis=1)
            )
            examples, degrees = [(frames, labels)], (own for own in [labels])
        if counted:
            self.classes_ = np.arange(self.n_classes)
        self.multilabel_ = False
        counts = np.sum([np.bincount(own, minlength=len(self.classes_)) for own in degrees], axis=0)
        self.class_weight_ = self._class_weights(counts)
        self._fit_patches(X, y, examples)
        return self

    def _recording_logits(self, features: Features) -> np.ndarray:
        if not np.array_equal(self.classes_, np.arange(len(self.classes_))):
            raise ValueError(
                f"This PolyphonyEstimator was fitted on the labels {self.classes_}, which are not "
                "the degrees from 0 up, so it cannot take recordings."
            )
        logits = self._logits(features.values)
        silent = silent_frames(features)
        logits[silent] = np.where(self.classes_ == 0, 0, _IMPOSSIBLE)
        return logits

    def decision_function(self, X: Any) -> np.ndarray:
        """Compute the logit of each degree in each frame.

        {frames}

        Returns
        -------
        ndarray of shape (n_recordings,) or (n_frames, n_classes)
            One `Features` of shape (n_frames, n_classes) for each recording, or for plain frames
            one matrix.
        """
        if holds_recordings(X):
            return self._map(lambda f: Features(self._recording_logits(f), f.frame_rate), X)
        frames, module = self._frames(X), self.get_module()
        width = 2 * self.context + 1
        return self._run(lambda rows: module(rows[:, None].repeat(1, width, 1)), frames, _BLOCK)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Compute the probability of each degree in each frame.

        {frames}

        Returns
        -------
        ndarray of shape (n_recordings,) or (n_frames, n_classes)
            One `Features` of shape (n_frames, n_classes) for each recording, or for plain frames
            one matrix.
        """
        if holds_recordings(X):
            return self._map(
                lambda f: Features(softmax(self._recording_logits(f), 1), f.frame_rate), X
            )
        return softmax(self.decision_function(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """Estimate the number of keys that sound in each frame.

        {frames}

        Returns
        -------
        ndarray of shape (n_recordings,) or (n_frames,)
            An array of degrees for each recording, or for plain frames one such array.
        """
        if holds_recordings(X):
            return self._map(lambda f: self.classes_[self._recording_logits(f).argmax(axis=1)], X)
        likeliest = self.decision_function(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _frame_targets(self, y: Any) -> Any:
        return count_keys(np.asarray(y), self.n_classes) if np.ndim(y) == 2 else y
