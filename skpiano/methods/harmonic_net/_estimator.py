"""HarmonicNetTranscriber."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from scipy.special import logit
from sklearn.utils import Tags

from .._utils import Flag, Range, Rule
from ..base import Transcriber
from ..containers import N_KEYS, Features, Notes
from ..decoding import Candidates, Evidence, log_odds_over
from ..features import LogFrequencyTransformer, padded_slice
from ..neural import Example, WindowedEstimator, choose_windows
from ._decoding import Settings, decode, list_strikes
from ._first_decoding import first_evidence, first_notes, first_strikes
from ._layout import DILATIONS, ONSET, SOUNDING, WIDTH, harmonic_bins
from ._listener import Listener, sigmoid
from ._running_decoder import RunningDecoder
from ._shipped import shipped_weights
from ._targets import label, make_targets

_WINDOW = 256  # frames in each training window
_FIRST_BLOCK = 640  # frames that the network of version 0.1 predicts at once
# A strike is listed for a vote if its probability is at least this share of `onset_threshold`.
_DOUBTFUL = 0.1


@cache
def _shipped_spec() -> dict[str, Any]:
    """Describe the features that the shipped weights were trained on."""
    return LogFrequencyTransformer(norm="max").transform([np.zeros(0)])[0].spec


class HarmonicNetTranscriber(WindowedEstimator, Transcriber):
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
        The probability from which a candidate is reported as a note. Lower it for more notes.
    frame_threshold : float, default=0.4
        The probability of sounding that keeps a note going. Lower it for longer notes.
    pedal : bool, default=True
        Whether to report the sustain pedal and key releases. A note then ends only while the pedal
        is up or when its key is struck again. Set it to False after fine-tuning on labels whose
        offsets ignore the pedal.
    width : int, default=48
        Number of channels at each key in the first stage. The second stage has 16 / 3 times as
        many. Only the default suits the shipped weights.
    dilations : tuple of int, default=(1, 2, 4, 8, 16, 1)
        The first stage has a residual block for each number, which looks that many steps of four
        frames back. Only the default suits the shipped weights.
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
        "max_epochs": Range(0, integer=True),
    }
    _decoder_params = ("onset_threshold", "frame_threshold", "pedal")
    _scorer = "onset_f1"
    _needs_magnitudes = True
    pedal = True  # for pickles of version 0.1, which lack this parameter

    def __init__(
        self,
        *,
        pretrained: bool = True,
        onset_threshold: float = 0.4,
        frame_threshold: float = 0.4,
        pedal: bool = True,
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
        self.pedal = pedal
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
        is_shipped = self.pretrained and not hasattr(self, "weights_")
        spec = _shipped_spec() if is_shipped else self.feature_spec_
        if spec["frequencies"] is None:
            raise ValueError("HarmonicNetTranscriber needs Features that know their frequencies.")
        return spec

    def _weights(self) -> dict[str, np.ndarray]:
        return self.weights_ if hasattr(self, "weights_") else shipped_weights()

    def _is_first_version(self) -> bool:
        """Tell whether the weights are those of the smaller network of skpiano 0.1."""
        return "readout" in getattr(self, "weights_", ())

    def _dilations(self) -> tuple[int, ...]:
        return tuple(np.atleast_1d(self.dilations).tolist())

    def _build_module(self) -> Any:
        from ._first_network import FirstNetwork
        from ._network import HarmonicNet

        spec = self._fitted_spec()
        if self._is_first_version():
            bins = harmonic_bins(spec["frequencies"], spec["modalities"])
            return FirstNetwork(bins, self.width, self._dilations())
        return HarmonicNet(spec, self.width, self._dilations())

    def _draw(self, examples: Sequence[Any], rng: Generator, training: bool) -> Example:
        rate, inputs, targets = self.feature_spec_["frame_rate"], [], []
        for frames, labels, start in choose_windows(examples, rng, self.batch_size, _WINDOW):
            inputs.append(padded_slice(frames, start, start + _WINDOW))
            targets.append(make_targets(labels, rate, start / rate, _WINDOW))
        return np.stack(inputs), np.stack(targets)

    def fit(self, X: Any, y: Any) -> Self:
        """Fine-tune the shipped weights, or train from random ones.

        Velocities, key releases and the pedal are learned from those labels that have them.

        Parameters
        ----------
        X : sequence of Features
            The magnitudes of each recording.
        y : sequence of Notes or paths
            The true notes of each recording.

        Returns
        -------
        HarmonicNetTranscriber
            The fitted estimator.
        """
        recordings, targets = self._fit_input(X, y)
        if self.pretrained:
            self._check_alike(recordings, _shipped_spec(), "those of the shipped weights")
        elif not self.max_epochs:
            raise ValueError("max_epochs=0 would leave a network that is not pretrained untrained.")
        examples = [(f.values, label(notes)) for f, notes in zip(recordings, targets, strict=True)]
        self.knows_pedal_ = self.pretrained or any(labels.knows_pedal for _, labels in examples)
        with self._seeded() as rng:
            module = self.get_module() if self.pretrained else self._build_module()
            optimizer = module.make_optimizer(self.learning_rate)
            self._train_on_windows(module, optimizer, examples, self.batch_size * _WINDOW, rng)
        return self

    def _listener(self) -> Listener:
        weights, dilations = self._weights(), self._dilations()
        n_blocks = sum(name.endswith("across_keys") for name in weights)
        if (len(weights["scanner.stem_reduce"]), n_blocks) != (self.width, len(dilations)):
            raise self._unsuited()
        return Listener(weights, self._fitted_spec(), dilations)

    def _settings(self) -> Settings:
        use_pedal = self.pedal and getattr(self, "knows_pedal_", True)
        return Settings(self.onset_threshold, self.frame_threshold, use_pedal)

    def _start_stream(self, features: Features) -> RunningDecoder | None:
        """Make a decoder that takes features like these bit by bit.

        Returns None for a model of skpiano 0.1, which needs whole recordings.
        """
        self._check_ready()
        self._check_alike([features], self._fitted_spec(), "those fitted on")
        if self._is_first_version():
            return None
        return RunningDecoder(self._listener(), self._settings())

    def _listen(self, features: Features) -> Evidence:
        if self._is_first_version():
            module = self.get_module()
            logits = self._run(module.hear, features.values, _FIRST_BLOCK, module.context + 1)
            return first_evidence(
                features, logits, module.bins.cpu().numpy(), self.weights_["readout"]
            )
        network = self._listener() if self._device == "cpu" else self.get_module()
        heard = network.hear(features.values)
        sounding, struck = heard.logits[[SOUNDING, ONSET], :, :N_KEYS]
        return Evidence(features.frame_rate, sounding, sigmoid(struck), features, {"heard": heard})

    def _decide(self, evidence: Evidence) -> np.ndarray:
        return evidence.sounding - np.float32(logit(self.frame_threshold))

    def _decode(self, evidence: Evidence) -> Notes:
        if self._is_first_version():
            return first_notes(evidence, self.onset_threshold, self.frame_threshold)
        found = decode(evidence.extras["heard"], self._settings(), len(evidence.sounding))
        return found.to_whole_notes(evidence.frame_rate)

    def _candidates(self, evidence: Evidence) -> Candidates:
        strikes = first_strikes if self._is_first_version() else list_strikes
        keys, frames, probabilities, velocities = strikes(
            evidence, _DOUBTFUL * self.onset_threshold
        )
        log_odds = log_odds_over(probabilities, self.onset_threshold)
        return Candidates(keys, frames / evidence.frame_rate, log_odds, velocities)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Compute the probability that each key sounds in each frame.

        Parameters
        ----------
        X : sequence of Features
            The magnitudes of each recording.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Features` of shape (n_frames, 88) for each recording.
        """
        return self._map_keys(lambda features: sigmoid(self._listen(features).sounding), X)

    def __sklearn_is_fitted__(self) -> bool:
        return self.pretrained or super().__sklearn_is_fitted__()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = not self.pretrained
        return tags
