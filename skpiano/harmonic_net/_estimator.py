"""HarmonicNetTranscriber."""

from collections.abc import Sequence
from functools import cache, partial
from importlib.resources import files
from typing import Any, ClassVar, Self

import numpy as np
import torch
from numpy.random import Generator
from scipy.special import expit, logit
from sklearn.utils import Tags

from .._utils import Flag, Range, Rule
from ..base import Transcriber
from ..containers import DEFAULT_VELOCITY, Features, Notes
from ..decoding import Candidates, Evidence, decode_events, log_odds_over, pick_onsets
from ..features import LogFrequencyTransformer
from ..neural import Example, WindowedEstimator, cut_windows
from ._network import (
    DILATIONS,
    FRAME,
    OFFSET,
    ONSET,
    VELOCITY,
    WIDTH,
    HarmonicNet,
    harmonic_bins,
    make_targets,
    vary_level,
)
from ._velocity import fit_readout, read_velocities

_WINDOW, _BLOCK = 128, 640  # frames in training, and in prediction
_SILENCE = 8  # frames put before a recording, so that a note at its very start has an attack
_SPLATTER = 2  # last frames, where sound that is cut off looks like an attack
_OFFSET_WEIGHT = 4.0  # a sure offset counts as much as about ten frames of sure silence
_DOUBTFUL = 0.1  # the share of `onset_threshold` from which a strike is put to a vote


@cache
def _shipped_weights() -> dict[str, np.ndarray]:
    with (files(__package__) / "weights.npz").open("rb") as file:
        return dict(np.load(file, allow_pickle=False))


@cache
def _shipped_spec() -> dict[str, Any]:
    return LogFrequencyTransformer(norm="max").transform([np.zeros(0)])[0].spec


class HarmonicNetTranscriber(WindowedEstimator, Transcriber):
    """A small network, shared across keys, that finds onsets, lengths and velocities.

    With ``pretrained=True`` it predicts without `fit`, from the features of
    ``LogFrequencyTransformer(norm="max")``, and `fit` fine-tunes it. The thresholds act only when
    predicting, so they can be changed without fitting again. `score` is the onset F-measure.

    Parameters
    ----------
    pretrained : bool
        Start from the shipped weights. Otherwise `fit` starts from nothing, on any magnitudes of
        peak 1 that know their frequencies.
    onset_threshold : float
        The probability of an onset from which a note is reported.
    frame_threshold : float
        The probability of sounding that keeps a note going.
    width : int
        Channels at each key. Only the default suits the shipped weights.
    dilations : tuple of int
        One residual block each: how many frames it looks ahead and back. Likewise.
    max_epochs : int
        Passes over the training audio. 0 leaves a pretrained network as it is, so that a search
        over thresholds trains nothing.
    batch_size : int
        Windows of 128 frames in a step.
    learning_rate : float
        The peak rate. From nothing, about 0.008 is better than the default.
    validation_fraction : float
        The share of the recordings that is held out to choose the best epoch.
    patience : int or None
        Stop after this many epochs without a better validation loss.
    {common}

    Attributes
    ----------
    weights_ : dict of ndarray
    history_ : list of dict
        The losses and duration of each epoch.

    Examples
    --------
    >>> from skpiano import LogFrequencyTransformer
    >>> from skpiano.datasets import make_notes
    >>> X = LogFrequencyTransformer(norm="max").transform(make_notes([60], random_state=0).data)
    >>> HarmonicNetTranscriber().predict(X)[0].pitch.tolist()
    [60]
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "pretrained": Flag,
        "onset_threshold": Range(0, 1, above=True),
        "frame_threshold": Range(1e-6, 1 - 1e-6),
        "width": Range(1, 1024, integer=True),
        "dilations": Range(1, 256, integer=True, many=True),
        "max_epochs": Range(0, integer=True),
    }
    _decoder_params = ("onset_threshold", "frame_threshold")
    _scorer = "onset_f1"
    _needs_magnitudes = True

    def __init__(
        self,
        *,
        pretrained: bool = True,
        onset_threshold: float = 0.4,
        frame_threshold: float = 0.4,
        width: int = WIDTH,
        dilations: tuple[int, ...] = DILATIONS,
        max_epochs: int = 4,
        batch_size: int = 4,
        learning_rate: float = 0.002,
        validation_fraction: float = 0.0,
        patience: int | None = None,
        callbacks: Sequence[Any] | None = None,
        device: str = "cpu",
        verbose: int = 0,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.pretrained = pretrained
        self.onset_threshold = onset_threshold
        self.frame_threshold = frame_threshold
        self.width = width
        self.dilations = dilations
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.validation_fraction = validation_fraction
        self.patience = patience
        self.callbacks = callbacks
        self.device = device
        self.verbose = verbose
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _fitted_spec(self) -> dict[str, Any]:
        return (
            _shipped_spec()
            if self.pretrained and not hasattr(self, "weights_")
            else self.feature_spec_
        )

    def _weights(self) -> dict[str, np.ndarray]:
        return self.weights_ if hasattr(self, "weights_") else _shipped_weights()

    def _build_module(self) -> HarmonicNet:
        spec = self._fitted_spec()
        if spec["frequencies"] is None:
            raise ValueError("HarmonicNetTranscriber needs Features that know their frequencies.")
        bins = harmonic_bins(spec["frequencies"], spec["modalities"])
        return HarmonicNet(bins, self.width, tuple(np.atleast_1d(self.dilations).tolist()))

    def _draw(self, examples: Sequence[Example], rng: Generator, training: bool) -> Example:
        inputs, targets = cut_windows(examples, rng, self.batch_size, _WINDOW)
        return vary_level(inputs, rng) if training else inputs, targets

    def fit(self, X: Any, y: Any) -> Self:
        """Fine-tune the shipped weights, or train from nothing.

        Parameters
        ----------
        X : sequence of Features
        y : sequence of Notes or paths
        """
        recordings, targets = self._fit_input(X, y)
        if self.pretrained:
            self._check_alike(recordings, _shipped_spec(), "those of the shipped weights")
        elif not self.max_epochs:
            raise ValueError("max_epochs=0 would leave a network that is not pretrained untrained.")
        examples = [
            (features.values, make_targets(notes, features.frame_rate, len(features)))
            for features, notes in zip(recordings, targets, strict=True)
        ]
        for (_, wanted), notes in zip(examples, targets, strict=True):
            if (notes.velocity == DEFAULT_VELOCITY).all():  # the labels do not know them
                wanted[..., VELOCITY] = 0
        with self._seeded() as rng:
            module = self.get_module() if self.pretrained else self._build_module()
            optimizer = module.make_optimizer(self.learning_rate)
            self._train_on_windows(module, optimizer, examples, self.batch_size * _WINDOW, rng)
        if self.max_epochs:
            fit_readout(module, examples)
            self._keep(module, self.history_)
        return self

    def _logits(self, module: HarmonicNet, features: Features) -> np.ndarray:
        def forward(frames: torch.Tensor) -> torch.Tensor:
            padded = torch.nn.functional.pad(frames, (0, 0, _SILENCE, 0))
            output = module(padded[None])[0]
            # What is heard just before the first frame belongs to it.
            first = output[_SILENCE - 1 : _SILENCE + 1, :, ONSET].sigmoid().sum(dim=0)
            output[_SILENCE, :, ONSET] = first.logit(1e-6)
            return output[_SILENCE:]

        return self._run(forward, features.values, _BLOCK, module.context + 1)

    def _listen(self, features: Features) -> Evidence:
        module = self.get_module()
        logits = self._logits(module, features)
        struck = expit(logits[..., ONSET]) * features.values.any()
        struck[-_SPLATTER:] = 0
        extras = {
            "ending": _OFFSET_WEIGHT * expit(logits[..., OFFSET]),
            "read_velocities": partial(read_velocities, module, features.values, logits),
        }
        return Evidence(features.frame_rate, logits[..., FRAME], struck, features, extras)

    def _decide(self, evidence: Evidence) -> np.ndarray:
        return evidence.sounding - np.float32(logit(self.frame_threshold))

    def _onsets(self, evidence: Evidence, threshold: float) -> tuple[np.ndarray, ...]:
        """The key, the time in frames, the probability and the velocity of each onset."""
        assert evidence.struck is not None
        keys, positions, masses = pick_onsets(evidence.struck, threshold)
        velocities = evidence.extras["read_velocities"](np.rint(positions).astype(int), keys)
        return keys, positions, masses, velocities

    def _decode(self, evidence: Evidence) -> Notes:
        keys, positions, _, velocities = self._onsets(evidence, self.onset_threshold)
        return decode_events(
            keys,
            positions,
            velocities,
            expit(evidence.sounding) - np.float32(self.frame_threshold),
            evidence.frame_rate,
            ending=evidence.extras["ending"],
        )

    def _candidates(self, evidence: Evidence) -> Candidates:
        threshold = self.onset_threshold
        keys, positions, masses, velocities = self._onsets(evidence, _DOUBTFUL * threshold)
        log_odds = log_odds_over(masses, threshold)
        return Candidates(keys, positions / evidence.frame_rate, log_odds, velocities)

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability that each key sounds: one (n_frames, 88) `Features` per recording."""
        return self._map_keys(lambda f: expit(self._logits(self.get_module(), f)[..., FRAME]), X)

    def __sklearn_is_fitted__(self) -> bool:
        return self.pretrained or super().__sklearn_is_fitted__()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = not self.pretrained
        return tags
