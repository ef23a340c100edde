"""HarmonicNetTranscriber."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from scipy.special import logit
from sklearn.utils import Tags

from ..._utils import Flag, Range, Rule, map_in_threads, map_rows, runs_in_one_process
from ...base import ProbabilityMixin
from ...base.neural import Example, WindowedEstimator, choose_windows
from ...containers import LOWEST_KEY, N_KEYS, Evidence, Features, Notes, Scale
from ...decoding import Candidates, OpenStrikes, log_odds_over, over_threshold
from ...features import LogFrequencyTransformer, padded_slice
from ...io import NO_NOTES, PathLike, check_features
from . import _first
from ._decoding import DEFAULTS, Settings, decode, list_strikes, strike_probabilities, strike_times
from ._layout import DILATIONS, IS_NOTE, ONSET, SOUNDING, WIDTH, judge_depth
from ._listener import Heard, Listener
from ._running_decoder import RunningDecoder, RunningNotes
from ._shipped import FRONT_END, shipped_weights
from ._targets import label, make_targets

_WINDOW = 256  # frames in each training window
# A strike is listed for a vote if its probability is at least this share of `onset_threshold`.
_DOUBTFUL = 0.1


@cache
def _shipped_spec() -> dict[str, Any]:
    """Describe the features that the shipped weights were trained on."""
    return LogFrequencyTransformer(**FRONT_END).transform([np.zeros(0)])[0].spec


class HarmonicNetTranscriber(WindowedEstimator, ProbabilityMixin):
    """A pretrained network that finds notes, their velocities, key releases and the pedal.

    With ``pretrained=True`` it predicts without `fit`, from the features of
    ``LogFrequencyTransformer(norm="max")``, and `fit` fine-tunes it. The thresholds and `pedal`
    act only when predicting, so they can be changed without fitting again. On a CPU it predicts
    in NumPy, without loading torch. `score` is the onset F-measure.

    Parameters
    ----------
    pretrained : bool, default=True
        Whether to start from the weights that come with skpiano. If False, `fit` starts from random
        weights, and takes any magnitudes whose bins have known frequencies.
    onset_threshold : float, default=0.4
        The lowest probability at which a possible note is reported. Lower it for more notes.
    frame_threshold : float, default=0.4
        A note lasts while the probability that its key sounds mostly stays above this value. Lower
        it for longer notes.
    pedal : bool, default=True
        Whether to report the sustain pedal and key releases. A note then ends only while the pedal
        is up or when its key is struck again. Set it to False after fine-tuning on labels whose
        offsets ignore the pedal.
    width : int, default=48
        Number of channels at each key in the first stage, which scans all the audio for possible
        notes. The second stage, which judges those notes, has 16 / 3 times as many. Only the
        default suits the shipped weights.
    dilations : tuple of int, default=(1, 2, 4, 8, 16, 1)
        The first stage has a residual block for each number, which looks that many steps of four
        frames back. Only the default suits the shipped weights.
    judge_depth : int or None, default=None
        Number of feed-forward layers in each of the four parts of the second stage. If None, the
        depth of the fitted weights is used, or before `fit` that of the shipped weights. The
        shipped weights work only with their own depth.
    max_epochs : int, default=4
        Number of passes over the training audio. With 0, a pretrained network stays as it is.
    batch_size : int, default=4
        Number of windows of 256 frames in a training step.
    learning_rate : float, default=0.002
        The peak learning rate. With ``pretrained=False``, about 0.005 is better than the default.
    validation_fraction : float, default=0.0
        The share of the recordings that is held out to choose the best epoch.
    patience : int or None, default=None
        Training stops after this many epochs without a better validation loss. With None, it runs
        for `max_epochs`.
    {common}

    Attributes
    ----------
    weights_ : dict of ndarray
        The fitted weights, by their names in the module that `get_module` returns.
    knows_pedal_ : bool
        Whether the weights have learned the pedal, in pretraining or from the labels.
    held_out_ : list of int
        The indices of the recordings that were held out for validation.
    history_ : list of dict
        The losses and the duration of each epoch.

    See Also
    --------
    make_transcriber : This estimator in a Pipeline with its front end.
    stream : Run it on audio that arrives bit by bit.
    LogFrequencyTransformer : The front end of the shipped weights.

    Notes
    -----
    A model that skpiano 0.1 fitted holds the weights of that version's smaller network. It gives
    the notes that it gave then, without pedal, until it is fitted again.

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
        "pedal": Flag,
        "width": Range(1, 1024, integer=True),
        "dilations": Range(1, 256, integer=True, many=True),
        "judge_depth": Range(1, 32, integer=True, also=(None,)),
        "max_epochs": Range(0, integer=True),
    }
    decoder_params = ("onset_threshold", "frame_threshold", "pedal")
    default_scoring = "onset_f1"
    _details = Heard, _first.Outputs
    _needs_magnitudes = True

    def __init__(
        self,
        *,
        pretrained: bool = True,
        onset_threshold: float = DEFAULTS.onset_threshold,
        frame_threshold: float = DEFAULTS.frame_threshold,
        pedal: bool = DEFAULTS.pedal,
        width: int = WIDTH,
        dilations: tuple[int, ...] = DILATIONS,
        judge_depth: int | None = None,
        max_epochs: int = 4,
        batch_size: int = 4,
        learning_rate: float = 0.002,
        validation_fraction: float = 0.0,
        patience: int | None = None,
        warm_start: bool = False,
        checkpoint: PathLike | None = None,
        callbacks: Sequence[Any] | None = None,
        device: str = "cpu",
        verbose: int = 0,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.pretrained = pretrained
        self.onset_threshold = onset_threshold
        self.frame_threshold = frame_threshold
        self.pedal = pedal
        self.width = width
        self.dilations = dilations
        self.judge_depth = judge_depth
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

    def _fitted_spec(self) -> dict[str, Any]:
        is_shipped = self.pretrained and not hasattr(self, "weights_")
        spec = _shipped_spec() if is_shipped else self.feature_spec_
        if spec["frequencies"] is None:
            raise ValueError("HarmonicNetTranscriber needs Features that know their frequencies.")
        return spec

    def _weights(self) -> dict[str, np.ndarray]:
        return self.weights_ if hasattr(self, "weights_") else shipped_weights()

    def _dilations(self) -> tuple[int, ...]:
        return tuple(np.atleast_1d(self.dilations).tolist())

    @_first.or_first_version
    def _build_module(self) -> Any:
        from ._network import HarmonicNet

        depth = self.judge_depth or judge_depth(self._weights())
        return HarmonicNet(self._fitted_spec(), self.width, self._dilations(), depth)

    def _draw(self, examples: Sequence[Any], rng: Generator, training: bool) -> Example:
        rate, inputs, targets = self.feature_spec_["frame_rate"], [], []
        for frames, labels, start in choose_windows(examples, rng, self.batch_size, _WINDOW):
            inputs.append(padded_slice(frames, start, start + _WINDOW))
            targets.append(make_targets(labels, rate, start / rate, _WINDOW))
        return np.stack(inputs), np.stack(targets)

    def fit(self, X: Any, y: Any) -> Self:
        """Fine-tune the shipped weights, or train from random ones.

        Velocities, key releases and the pedal are learned from those labels that have them.

        {fit}
        """
        afresh = self._starts_afresh()
        if not afresh and _first.has_first_weights(self):
            raise ValueError("The network of skpiano 0.1 cannot learn on. Set warm_start=False.")
        recordings, targets = self.check_fit_input(X, y, afresh)
        if self.pretrained:
            self._check_alike(recordings, _shipped_spec(), "those of the shipped weights")
        elif afresh and not self.max_epochs:
            raise ValueError("max_epochs=0 would leave a network that is not pretrained untrained.")
        examples = [(f.values, label(notes)) for f, notes in zip(recordings, targets, strict=True)]
        knew_pedal = self.pretrained if afresh else self.knows_pedal_
        self.knows_pedal_: bool = knew_pedal or any(labels.knows_pedal for _, labels in examples)
        with self._seeded(len(self._past_epochs())) as rng:
            module = self.get_module() if self.pretrained else self._starting_module()
            optimizer = module.make_optimizer(self.learning_rate, fine_tuning=self.pretrained)
            data = self._split(X, y, examples, rng)
            self._train_on_windows(module, optimizer, data, self.batch_size * _WINDOW, rng)
        return self

    def _listener(self) -> Listener:
        weights, dilations = self._weights(), self._dilations()
        n_blocks = sum(name.endswith("across_keys") for name in weights)
        suits = (len(weights["scanner.stem_reduce"]), n_blocks) == (self.width, len(dilations))
        if not suits or self.judge_depth not in (None, judge_depth(weights)):
            raise self._unsuited()
        return Listener(weights, self._fitted_spec(), dilations)

    def _map_checked(
        self, function: Callable[[Features], Any], recordings: list[Features]
    ) -> np.ndarray:
        is_numpy = self.device == "cpu" and not _first.has_first_weights(self)
        if is_numpy and runs_in_one_process(self.n_jobs):
            return map_in_threads(function, recordings)
        return super()._map_checked(function, recordings)

    def _settings(self) -> Settings:
        use_pedal = self.pedal and getattr(self, "knows_pedal_", True)
        return Settings(self.onset_threshold, self.frame_threshold, use_pedal)

    @_first.or_first_version
    def start_stream(self, features: Features, live: bool = True) -> RunningNotes | None:
        # The network finds the level by itself, but it must be given plain magnitudes.
        if features.scale != Scale():
            return None
        decoder = RunningDecoder(self._listener(), self._settings())
        return RunningNotes(decoder, features.frame_rate, live)

    @_first.or_first_version
    def listen_to(self, features: Features) -> Evidence:
        network = self._listener() if self._device == "cpu" else self.get_module()
        heard = network.hear(features.values)
        sounding, striking = (heard.logits[plane, :, :N_KEYS] for plane in (SOUNDING, ONSET))
        return Evidence(features.frame_rate, sounding, striking, is_log_odds=True, details=heard)

    def decide(self, evidence: Evidence) -> np.ndarray:
        return over_threshold(evidence.sounding, self.frame_threshold)

    @_first.or_first_version
    def to_notes(self, evidence: Evidence) -> Notes:
        found = decode(evidence.details, self._settings(), len(evidence.sounding))
        return found.to_whole_notes(evidence.frame_rate)

    @_first.or_first_version
    def _strikes(self, evidence: Evidence, threshold: float) -> tuple[np.ndarray, ...]:
        return list_strikes(evidence, threshold)

    def list_strikes(self, evidence: Evidence) -> Candidates:
        least = _DOUBTFUL * self.onset_threshold
        keys, frames, probabilities, velocities = self._strikes(evidence, least)
        log_odds = log_odds_over(probabilities, self.onset_threshold)
        return Candidates(keys, frames / evidence.frame_rate, log_odds, velocities)

    def predict(self, X: Any) -> np.ndarray:
        """Transcribe each recording, and warn of any that has sound but gives no notes.

        Parameters
        ----------
        X : sequence of Features
            The magnitudes of each recording.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording.
        """
        found = super().predict(X := check_features(X))
        # With untrained weights or a raised threshold, as in a search, no notes are no surprise.
        if self.pretrained and self.onset_threshold <= DEFAULTS.onset_threshold:
            for i, (features, notes) in enumerate(zip(X, found, strict=True)):
                if not len(notes) and features.values.any():
                    warnings.warn(NO_NOTES.format(f"recording {i}"), stacklevel=2)
        return found

    def _open_strikes(self, evidence: Evidence) -> OpenStrikes:
        heard = evidence.details
        if not isinstance(heard, Heard):
            return super()._open_strikes(evidence)

        def to_notes(probability: np.ndarray) -> Notes:
            verdicts = map_rows(np.copy, heard.verdicts)
            verdicts[:, IS_NOTE] = logit(probability)
            return self.to_notes(replace(evidence, details=heard._replace(verdicts=verdicts)))

        onset, pitch = strike_times(heard) / evidence.frame_rate, heard.key + LOWEST_KEY
        probability = strike_probabilities(heard, len(evidence.sounding))
        return OpenStrikes(onset, pitch, probability, self.onset_threshold, to_notes)

    def __sklearn_is_fitted__(self) -> bool:
        return self.pretrained or super().__sklearn_is_fitted__()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = not self.pretrained
        return tags
