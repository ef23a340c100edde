"""PolyphonyRefiner."""

import warnings
from dataclasses import replace
from itertools import product
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils import check_random_state

from ..._utils import Flag, OneOf, Range, Rule, check_params, map_blocks, progress
from ...base import RevisingTranscriber
from ...containers import Evidence, Features, Notes
from ...features import regrid
from ...io import check_targets, rereadable
from ...metrics import frame_f1_score, polyphony_degrees
from ._rules import hard_rule, soft_rule

# With strength="auto", every pair of these is tried, and so is a strength of 0.
_STRENGTHS, _SCALES = (0.25, 0.5, 0.75, 1.0), (1.0, 2.0, 4.0)
_HELD_OUT_SECONDS = 60  # they are tried on this much of the start of each held-out recording
_BLOCK = 1024  # frames that are revised at once


class Counts(NamedTuple):
    """The details of a refiner's evidence."""

    probabilities: np.ndarray  # of each degree of polyphony, at the transcriber's frame rate
    truth: Notes | None = None  # only for `predict_oracle`


class PolyphonyRefiner(RevisingTranscriber):
    """Correct a transcriber's output with a separate estimate of how many keys sound.

    The refiner has two parts: the transcriber, and an estimator that counts the keys. Both take the
    same `X`, so each is usually a Pipeline with its own front end and frame rate. Wrap one in
    ``FrozenEstimator`` if it is fitted already. `score` is the frame F-measure.

    If the transcriber has a `strike_threshold`, the soft rule keeps the onsets of its notes, and
    can change only their ends.

    Parameters
    ----------
    estimator : transcriber or Pipeline
        The transcriber whose keys are revised. It must have a `decision_function`.
    polyphony_estimator : PolyphonyEstimator or Pipeline
        The model that counts the keys in each frame. It must have a `predict_proba`.
    rule : {"soft", "hard", "true"}, default="soft"
        How the count changes the keys. ``"soft"`` weighs the probabilities of the count against
        those of the keys. ``"hard"`` takes the likeliest count as true, and lets that many of the
        likeliest keys sound, as the paper does.

        .. deprecated:: 0.2
            ``"true"`` reads the count from the labels. It therefore scores best in any search, but
            cannot transcribe unlabelled recordings. To see what a perfect count would give,
            call :meth:`predict_oracle`.
    strength : float or "auto", default="auto"
        How far the soft rule follows the count. 0 gives the transcriber's own output, and 1 adopts
        the count's distribution. ``"auto"`` takes the best value on held-out training recordings.
    scale : float, default=1.0
        The factor that turns the transcriber's decision values into log-odds. With
        ``strength="auto"`` it is chosen too, and this value is not used.
    validation_fraction : float, default=0.15
        The share of the pieces that neither part is fitted on, so that ``strength="auto"`` can be
        chosen on them. If both parts are frozen, the strength is chosen on all pieces.
    refit : bool, default=False
        Whether to fit both parts again on all recordings once the strength is chosen. That takes
        twice as long, but lets the parts learn from the held-out pieces too.
    min_duration : float, default=0.06
        After refining, notes that are shorter than this many seconds are dropped.
    max_gap : float, default=0.04
        After refining, gaps of up to this many seconds within a note are closed.
    random_state : int or RandomState, default=None
        Decides which pieces are held out. Pass an integer for the same choice in every fit.
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone of `estimator`.
    polyphony_estimator_ : estimator
        The fitted clone of `polyphony_estimator`.
    held_out_ : list of int
        The indices of the recordings that the strength was chosen on.
    strength_ : float or None
        The strength that was given or chosen. It is None if ``strength="auto"`` and the rule is not
        the soft one.
    scale_ : float
        The scale that was given or chosen.

    See Also
    --------
    PolyphonyEstimator : Estimate the number of keys in each frame.
    VotingTranscriber : Combine several transcribers.

    References
    ----------
    M. Taenzer, S. I. Mimilakis and J. Abeßer, "Informing piano multi-pitch estimation with inferred
    local polyphony based on convolutional neural networks", Electronics 10, 851, 2021.

    Examples
    --------
    >>> from skpiano import make_transcriber
    >>> refiner = make_transcriber("refined", rule="hard", polyphony_estimator__model__n_classes=3)
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "rule": OneOf("soft", "hard", "true"),
        "strength": Range(0, 4, also=("auto",)),
        "scale": Range(0, above=True),
        "validation_fraction": Range(0, 0.9, above=True),
        "refit": Flag,
    }
    decoder_params = ("rule", "strength", "scale")
    _details = Counts

    def __init__(
        self,
        estimator: Any,
        polyphony_estimator: Any,
        *,
        rule: str = "soft",
        strength: float | str = "auto",
        scale: float = 1.0,
        validation_fraction: float = 0.15,
        refit: bool = False,
        min_duration: float = 0.06,
        max_gap: float = 0.04,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.polyphony_estimator = polyphony_estimator
        self.rule = rule
        self.strength = strength
        self.scale = scale
        self.validation_fraction = validation_fraction
        self.refit = refit
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _held_out(self, targets: list[Notes]) -> list[int]:
        """Choose the indices of the pieces on which the strength is to be chosen, if any."""
        if self.rule != "soft" or self.strength != "auto":
            return []
        pieces = [i for i, notes in enumerate(targets) if len(notes) > 1]
        if pieces and all(
            isinstance(e, FrozenEstimator) for e in (self.estimator, self.polyphony_estimator)
        ):
            return pieces
        if len(pieces) < 2:
            raise ValueError("strength='auto' needs two or more annotated pieces, to hold one out.")
        n_held = np.clip(round(self.validation_fraction * len(pieces)), 1, len(pieces) - 1)
        return check_random_state(self.random_state).choice(pieces, n_held, replace=False).tolist()

    def fit(self, X: Any, y: Any) -> Self:
        """Fit clones of both parts, and choose the strength.

        Parameters
        ----------
        X : sequence of recordings
            What the parts take, which for Pipelines is paths, `Audio` or ``(samples, sr)`` pairs.
        y : sequence of Notes, paths or Features
            The true notes of each recording. A piano roll must be given as `Features`, so that its
            frame rate is known.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_params(self)
        self._warn_of_true_rule()
        X = rereadable(X)
        targets = check_targets(y, len(X))
        self.held_out_ = held = self._held_out(targets)
        kept = [i for i in range(len(X)) if i not in held]
        self._fit_parts([X[i] for i in kept], [targets[i] for i in kept])
        self.strength_ = None if self.strength == "auto" else self.strength
        self.scale_ = self.scale
        if held:
            self._choose_strength([(X[i], targets[i]) for i in held])
        if held and self.refit:
            self._fit_parts(X, targets)
        return self

    def _fit_parts(self, X: list[Any], targets: list[Any]) -> None:
        self.estimator_ = self._fit_estimator(X, targets)
        self.polyphony_estimator_ = clone(self.polyphony_estimator).fit(X, targets)

    def _choose_strength(self, examples: list[tuple[Any, Notes]]) -> None:
        """Set `strength_` and `scale_` to the pair with the best frame F-measure on `examples`."""
        choices = [(0.0, 1.0), *product(_STRENGTHS, _SCALES)]
        scores = np.zeros(len(choices))
        for recording, truth in progress(examples, "strength"):
            evidence = self.listen_to(recording)
            notes, decision = self._unrevised(evidence)
            n_judged = round(_HELD_OUT_SECONDS * decision.frame_rate)
            seconds = min(n_judged, len(decision)) / decision.frame_rate
            counts, revised = evidence.details.probabilities[:n_judged], decision.values.copy()
            for i, (strength, scale) in enumerate(choices):
                revised[:n_judged] = soft_rule(scale * decision[:n_judged], counts, strength)
                found = self._revise_notes(evidence, notes, decision, revised)
                scores[i] += frame_f1_score([truth.crop(0, seconds)], [found.crop(0, seconds)])
        self.strength_, self.scale_ = choices[np.argmax(scores)]

    def listen_to(self, features: Any) -> Evidence:
        evidence = super().listen_to(features)
        probabilities = self.polyphony_estimator_.predict_proba([features])[0]
        counts = regrid(probabilities, evidence.frame_rate, len(evidence.sounding))
        return replace(evidence, details=Counts(counts))

    def _revise(self, evidence: Evidence, decision: Features) -> np.ndarray:
        counts, truth = evidence.details
        if self.rule == "true" and truth is None:
            raise ValueError("rule='true' needs the true notes: call predict_oracle(X, y).")
        if self.rule == "soft" and truth is None:
            return self._revise_softly(decision, counts)
        n_frames, n_classes = counts.shape
        if truth is None:
            degrees = counts.argmax(axis=1)
        else:
            degrees = polyphony_degrees(truth, decision.frame_rate, n_frames, n_classes)
        return map_blocks(
            lambda rows: hard_rule(decision[rows], degrees[rows], n_classes), n_frames, _BLOCK
        )

    def _keeps_strikes(self, evidence: Evidence) -> bool:
        """Tell whether the onsets must stay, which they do only under the soft rule.

        The hard rule, which `predict_oracle` uses too, must be free to add and remove notes, so
        that each frame gets as many keys as were counted.
        """
        return self.rule == "soft" and evidence.details.truth is None

    def _revise_softly(self, decision: Features, counts: np.ndarray) -> np.ndarray:
        strength: Any = self.strength_ if self.strength == "auto" else self.strength
        scale = self.scale_ if self.strength == "auto" else self.scale
        if self.strength == "auto" and not self.held_out_:
            raise ValueError("strength='auto' is chosen in fit: fit again with it and rule='soft'.")

        def block(rows: slice) -> np.ndarray:
            return soft_rule(scale * decision[rows], counts[rows], strength) / scale

        return map_blocks(block, len(decision), _BLOCK)

    def _warn_of_true_rule(self) -> None:
        if self.rule == "true":
            warnings.warn(
                "rule='true' is deprecated, as it reads the labels that it is scored on. For that "
                "upper bound, call predict_oracle(X, y) on a refiner with any other rule.",
                FutureWarning,
                stacklevel=3,
            )

    def predict_oracle(self, X: Any, y: Any) -> np.ndarray:
        """Transcribe by the hard rule with the true number of keys in each frame.

        This shows what a perfect polyphony estimator would give. It reads the labels, so its score
        does not show how well this refiner works. It is an upper bound for the hard rule. A
        transcriber with `learned_offsets` may score higher without any refiner.

        Parameters
        ----------
        X : sequence of recordings
            The same kind of input as in `fit`.
        y : sequence of Notes or paths
            The true notes of each recording.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording.
        """

        def transcribe(example: dict[str, Any]) -> Notes:
            evidence = self.listen_to(example["recording"])
            details = evidence.details._replace(truth=example["truth"])
            return self.to_notes(replace(evidence, details=details))

        X = rereadable(X)
        pairs = zip(X, check_targets(y, len(X)), strict=True)
        return self._map(transcribe, [{"recording": x, "truth": truth} for x, truth in pairs])

    def predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Transcribe each recording.

        Parameters
        ----------
        X : sequence of recordings
            The same kind of input as in `fit`.
        y : sequence of Notes or paths, default=None
            The true notes, which only the deprecated ``rule="true"`` reads.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording.
        """
        if y is None or self.rule != "true":
            return super().predict(X)
        self._warn_of_true_rule()
        return self.predict_oracle(X, y)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the frame F-measure.

        {score}
        """
        if self.rule == "true":
            return frame_f1_score(y, self.predict(X, y), sample_weight=sample_weight)
        return super().score(X, y, sample_weight)
