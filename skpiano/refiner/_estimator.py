"""PolyphonyRefiner."""

from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils import check_random_state

from .._utils import OneOf, Range, Rule, check_params, map_blocks, progress
from ..base import MetaTranscriber
from ..containers import Features, Notes
from ..features import regrid
from ..io import as_recording_list, check_targets
from ..metrics import frame_f1_score, polyphony_degrees
from ._rules import hard_rule, soft_rule

_STRENGTHS, _SCALES = (0.25, 0.5, 0.75, 1.0), (1.0, 2.0, 4.0)
_HELD_OUT_SECONDS = 60  # of each recording, to choose the strength on
_BLOCK = 2048


class PolyphonyRefiner(MetaTranscriber):
    """Revise a transcriber's keys by a separate estimate of how many there are.

    Both parts take the same `X`, so each is usually a Pipeline with its own front end and frame
    rate. Wrap one in ``FrozenEstimator`` if it is fitted already. `score` is the frame F-measure.

    Parameters
    ----------
    estimator : transcriber or Pipeline with a `decision_function`
    polyphony_estimator : PolyphonyEstimator or Pipeline with a `predict_proba`
    rule : {"soft", "hard", "true"}
        ``"soft"`` weighs the probabilities of the count against those of the keys. ``"hard"``
        trusts the likeliest count, as Taenzer et al. (2021) do. ``"true"`` is the hard rule on
        the true count, an upper bound; `predict` then needs the true notes and `score` uses them,
        so keep it out of searches.
    strength : float or "auto"
        Of the soft rule: 0 gives the transcriber's own output, and 1 adopts the count's
        distribution. ``"auto"`` takes the best on held-out training recordings.
    scale : float
        The factor that turns the transcriber's decision values into log-odds, for a `strength`
        that is a number. ``"auto"`` chooses this too.
    validation_fraction : float
        The share of the pieces that neither part is fitted on, for ``"auto"``. If both parts are
        frozen, all recordings serve.
    min_duration : float
        Shorter notes that the revision leaves are dropped, in seconds.
    max_gap : float
        Gaps up to this long that it leaves within a note are closed, in seconds.
    random_state : int, RandomState or None
        Decides which are held out.
    n_jobs : int or None
        Recordings to predict at once, as in joblib.

    Attributes
    ----------
    estimator_, polyphony_estimator_ : estimators
        The fitted clones.
    held_out_ : list of int
        The indices of the recordings that the strength was chosen on.
    strength_, scale_ : float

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
    }

    def __init__(
        self,
        estimator: Any,
        polyphony_estimator: Any,
        *,
        rule: str = "soft",
        strength: float | str = "auto",
        scale: float = 1.0,
        validation_fraction: float = 0.15,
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
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _held_out(self, targets: list[Notes]) -> list[int]:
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
        """Fit clones of both parts, and choose the strength."""
        check_params(self)
        X = as_recording_list(X)
        targets = check_targets(y, len(X))
        self.held_out_ = held = self._held_out(targets)
        kept = [[item for i, item in enumerate(items) if i not in held] for items in (X, targets)]
        self.estimator_ = self._fit_estimator(*kept)
        self.polyphony_estimator_ = clone(self.polyphony_estimator).fit(*kept)
        self.strength_, self.scale_ = None if self.strength == "auto" else self.strength, self.scale
        if held:
            self._choose_strength([(X[i], targets[i]) for i in held])
        return self

    def _choose_strength(self, examples: list[tuple[Any, Notes]]) -> None:
        choices = [(0.0, 1.0), *product(_STRENGTHS, _SCALES)]
        scores = np.zeros(len(choices))
        for recording, truth in progress(examples, "strength"):
            notes, decision = self._base_output(recording)
            rate = decision.frame_rate
            decision = decision.with_values(decision[: round(_HELD_OUT_SECONDS * rate)])
            counts = self._counts(recording, decision)
            notes, truth = (n.crop(0, len(decision) / rate) for n in (notes, truth))
            for i, (strength, scale) in enumerate(choices):
                revised = soft_rule(scale * decision.values, counts, strength)
                scores[i] += frame_f1_score([truth], [self._revise_notes(notes, decision, revised)])
        self.strength_, self.scale_ = choices[np.argmax(scores)]

    def _counts(self, recording: Any, decision: Features) -> np.ndarray:
        """The probabilities of the degrees, on the transcriber's frames."""
        probabilities = self.polyphony_estimator_.predict_proba([recording])[0]
        return regrid(probabilities, decision.frame_rate, len(decision))

    def _revise(self, recording: Any, decision: Features, truth: Notes | None = None) -> np.ndarray:
        if self.rule == "true" and truth is None:
            raise ValueError("rule='true' needs the true notes: call predict(X, y) or score(X, y).")
        counts = self._counts(recording, decision)
        n_classes = counts.shape[1]
        if truth is not None and self.rule == "true":
            degrees = polyphony_degrees(truth, decision.frame_rate, len(decision), n_classes)
        else:
            degrees = counts.argmax(axis=1)
        strength: Any = self.strength_ if self.strength == "auto" else self.strength
        scale = self.scale_ if self.strength == "auto" else self.scale
        if self.rule == "soft" and strength is None:
            raise ValueError("strength='auto' is chosen in fit: fit again with rule='soft'.")

        def block(rows: slice) -> np.ndarray:
            if self.rule != "soft":
                return hard_rule(decision[rows], degrees[rows], n_classes)
            return soft_rule(scale * decision[rows], counts[rows], strength) / scale

        return map_blocks(block, len(decision), _BLOCK)

    def predict(self, X: Any, y: Any = None) -> np.ndarray:
        """One `Notes` per recording. The true notes `y` are read only by ``rule="true"``."""
        if y is None or self.rule != "true":
            return super().predict(X)
        X = as_recording_list(X)
        pairs = [
            {"recording": x, "truth": t} for x, t in zip(X, check_targets(y, len(X)), strict=True)
        ]
        return self._map(lambda pair: self._transcribe(**pair), pairs)

    def score(self, X: Any, y: Any) -> float:
        """The frame F-measure."""
        return frame_f1_score(y, self.predict(X, y))
