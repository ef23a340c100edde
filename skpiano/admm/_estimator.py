"""ADMMPatternTranscriber."""

import warnings
from dataclasses import fields, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._utils import Flag, OneOf, Range, Rule
from ..base import Transcriber
from ..containers import Features, Notes
from ..decoding import Candidates, Evidence
from ..templates import fill_missing_keys
from ._calibration import calibrate, pianissimo
from ._envelopes import Envelopes
from ._loudness import DEFAULT_THRESHOLD
from ._notes import Strikes, analyse, decode_activity, list_candidates
from ._patterns import lead_frames, learn_patterns
from ._stages import Activity, Settings

_WINDOW_SECONDS = 0.1  # assumed of features that do not tell their window


class ADMMPatternTranscriber(Transcriber):
    """Explain a recording by one spectro-temporal pattern for each key of a known piano.

    The method of Ewert and Sandler (2016), run by default on a screened working set. It learns
    from single notes, annotated pieces or both, and is meant for plain magnitudes, neither
    compressed nor normalised. `score` is the onset F-measure.

    Parameters
    ----------
    pattern_length : float
        In seconds. A note that is held longer keeps the pattern's last spectrum.
    sparsity : float
        Weight of the l1 norm, for patterns whose loudest frame sums to about 1. 0 turns it off.
    variation : float
        Weight of the total diagonal variation, likewise.
    monotone : bool
        Forbid gains to rise along a diagonal, as a struck string never grows louder. The paper
        does not.
    markov : bool
        Project on valid sequences of states: one note at a time on each key, from its attack on.
    thresholding : bool
        Project gains far below the threshold to zero within the solver.
    coupling : bool
        Find the lengths of notes with binary states and one gain for each note. Without it, a
        note ends where its gain has halved, which is faster and has been more accurate.
    decoding : {"direct", "hmm"}
        Read onsets from the activity as it is, or along its best sequence of states.
    threshold : float, "auto" or "pianissimo"
        The gain of the softest note, as a share of a typical loud note of the same recording.
        ``"auto"`` takes the best on held-out ends of the training pieces, or 0.06 if there are
        only single notes. ``"pianissimo"`` takes 90 % of the softest single note's gain over that
        of the median one.
    adaptive : bool
        Move the threshold with each strike's surroundings: up near loud notes, on their
        overtones, and where the spectrum hardly changes. The paper has one threshold for all.
    min_duration : float
        The shortest note of the Markov model, in seconds.
    screening : bool
        Solve on the diagonals that a cheap model finds. False solves the paper's dense problem.
    max_iter : int
        Of the convex stage. The others get as many, or a tenth with `screening`.
    tol : float
        A stage stops when both of its relative residuals are below this.
    n_jobs : int or None
        Recordings to work on at once, as in joblib.

    Attributes
    ----------
    templates_ : ndarray of shape (88, n_frames, n_bins)
        The patterns, at velocity 75.
    threshold_ : float
        The one in use.
    thresholds_ : dict
        The value of ``"auto"``, and of ``"pianissimo"`` if the data has such a note.
    delays_ : ndarray of shape (88,)
        Frames from the start of each pattern to its onset.
    unit_ : float
        The factor from `templates_` to the level of the training features.
    release_ : float
        Seconds that this piano's sound outlasts a note's offset, which predictions allow for.
    filled_keys_ : ndarray
        The MIDI pitches that the training data never played.
    n_iter_ : int
        Iterations spent on the patterns. :meth:`solve` reports those of ADMM.

    Examples
    --------
    >>> from skpiano import ERBTransformer
    >>> from skpiano.datasets import make_chords, make_notes
    >>> notes, chords = make_notes(duration=1), make_chords(1, polyphony=3, random_state=0)
    >>> front_end = ERBTransformer(win_length=1536)
    >>> model = ADMMPatternTranscriber(pattern_length=1)
    >>> model = model.fit(front_end.transform(notes.data), notes.target)
    >>> model.score(front_end.transform(chords.data), chords.target)
    1.0
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "pattern_length": Range(0, 30, above=True),
        "sparsity": Range(0),
        "variation": Range(0),
        "monotone": Flag,
        "markov": Flag,
        "thresholding": Flag,
        "coupling": Flag,
        "decoding": OneOf("direct", "hmm"),
        "threshold": Range(0, above=True, also=("auto", "pianissimo")),
        "adaptive": Flag,
        "min_duration": Range(0, 2),
        "screening": Flag,
        "max_iter": Range(1, integer=True),
        "tol": Range(0),
    }
    _decoder_params = ("threshold",)
    _learned = "templates_"
    _scorer = "onset_f1"
    _needs_magnitudes = True
    _is_additive = True

    def __init__(
        self,
        *,
        pattern_length: float = 3.0,
        sparsity: float = 0.002,
        variation: float = 0.05,
        monotone: bool = True,
        markov: bool = True,
        thresholding: bool = True,
        coupling: bool = False,
        decoding: str = "direct",
        threshold: float | str = "auto",
        adaptive: bool = True,
        min_duration: float = 0.06,
        screening: bool = True,
        max_iter: int = 200,
        tol: float = 3e-3,
        n_jobs: int | None = None,
    ) -> None:
        self.pattern_length = pattern_length
        self.sparsity = sparsity
        self.variation = variation
        self.monotone = monotone
        self.markov = markov
        self.thresholding = thresholding
        self.coupling = coupling
        self.decoding = decoding
        self.threshold = threshold
        self.adaptive = adaptive
        self.min_duration = min_duration
        self.screening = screening
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs

    def _settings(self, threshold: float) -> Settings:
        spec = self.feature_spec_
        rate = spec["frame_rate"]
        window = (
            np.max(spec["win_length"]) / spec["sr"] if spec.get("win_length") else _WINDOW_SECONDS
        )
        shared = {field.name for field in fields(Settings)} & set(vars(self)) - {"threshold"}
        return Settings(
            **{name: getattr(self, name) for name in shared},
            threshold=threshold,
            frame_rate=rate,
            min_length=max(round(self.min_duration * rate), 1),
            overlap=int(np.ceil(window * rate - 1e-9)),
        )

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the patterns and the threshold.

        Parameters
        ----------
        X : sequence of Features
        y : sequence of Notes or paths
        """
        recordings, targets = self._fit_input(X, y)
        settings = self._settings(DEFAULT_THRESHOLD)
        length = max(round(self.pattern_length * settings.frame_rate), settings.attack)
        learn = partial(learn_patterns, length=length, lead=lead_frames(settings.overlap))
        threshold, release = calibrate(
            recordings, targets, learn, replace(settings, screening=True)
        )
        learned = learn(recordings, targets)
        patterns, self.delays_, self.n_iter_ = learned.patterns, learned.delays, learned.n_iter
        self.filled_keys_ = fill_missing_keys(patterns, learned.played, self.feature_spec_)
        self.unit_ = learned.scale
        self.thresholds_ = {"auto": threshold}
        if softest := pianissimo([gains[0] for gains in learned.gains if len(gains) == 1]):
            self.thresholds_["pianissimo"] = softest
        self._settings(self.threshold_)  # fail now if the threshold asked for cannot be had
        self.release_, self.templates_ = release, patterns
        return self

    @property
    def threshold_(self) -> float:
        calibrated = self.thresholds_
        if not isinstance(self.threshold, str):
            return float(self.threshold)
        if self.threshold not in calibrated:
            raise ValueError(
                "threshold='pianissimo' needs single notes to fit on, of which one is played much "
                "more softly than the others, and features that are not normalised."
            )
        return calibrated[self.threshold]

    def _solve(self, features: Features) -> tuple[Activity, Strikes]:
        settings = self._settings(self.threshold_)
        activity, strikes = analyse(features.values, self.templates_, settings, self.unit_)
        if self.tol and not activity.converged:
            message = f"ADMM did not converge in {self.max_iter} iterations. Raise max_iter or tol."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return activity, strikes

    def solve(self, X: Any) -> np.ndarray:
        """The solver's own output for each recording.

        Returns
        -------
        ndarray of named tuples
            ``onsets`` holds the gains of the patterns that start in each frame, and ``levels``
            the magnitudes that each key explains; both are (lead_in + n_frames, 88). ``n_iter``
            counts the ADMM iterations of all stages in the slowest block, and ``converged`` is
            about the convex stage.
        """
        return self._map(lambda features: self._solve(features)[0], X)

    def _prepare_for_search(self, names: list[str]) -> None:
        # The solver drops gains far below its threshold, and no decoder can bring them back.
        if "threshold" in names:
            self.threshold = min(self.threshold_, DEFAULT_THRESHOLD)

    def _listen(self, features: Features) -> Evidence:
        activity, strikes = self._solve(features)
        levels, onsets = (m[activity.lead_in :] for m in (activity.levels, activity.onsets))
        extras = {"solution": (activity, strikes), "envelopes": Envelopes(self.templates_)}
        return Evidence(features.frame_rate, levels, onsets, features, extras)

    def _decode(self, evidence: Evidence) -> Notes:
        activity, strikes = evidence.extras["solution"]
        piano = evidence.extras["envelopes"], self.delays_, self.release_
        return decode_activity(activity, strikes, self._settings(self.threshold_), *piano)

    def _decide(self, evidence: Evidence) -> np.ndarray:
        _, strikes = evidence.extras["solution"]
        softest = self.threshold_ * strikes.reference + 1e-20
        size = np.log1p(evidence.sounding / softest) + 1e-3
        roll = self._decode(evidence).to_roll(evidence.frame_rate, len(size))
        return np.where(roll, size, -1 / (size + 0.1))

    def _candidates(self, evidence: Evidence) -> Candidates:
        activity, strikes = evidence.extras["solution"]
        return list_candidates(activity, strikes, self._settings(self.threshold_), self.delays_)
