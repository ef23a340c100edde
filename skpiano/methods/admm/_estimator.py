"""ADMMPatternTranscriber."""

import warnings
from dataclasses import fields, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._utils import Flag, OneOf, Range, Rule
from ...base import Transcriber
from ...containers import Evidence, Features, Notes
from ...decoding import Candidates
from .._templates import fill_missing_keys
from ._activity import Activity
from ._calibration import calibrate, pianissimo
from ._envelopes import Envelopes
from ._loudness import DEFAULT_THRESHOLD
from ._notes import Strikes, analyse, decode_activity, list_candidates
from ._patterns import lead_frames, learn_patterns
from ._stages import Settings

_WINDOW_SECONDS = 0.1  # the length of the window, if the features do not give one


class Solution(NamedTuple):
    """The details of the evidence."""

    activity: Activity
    strikes: Strikes
    envelopes: Envelopes


class ADMMPatternTranscriber(Transcriber):
    """Explain a recording by one spectro-temporal pattern for each key of a known piano.

    This is the method of Ewert and Sandler (2016). A key's pattern is the spectrogram of one note,
    from the moment when the key is struck. The recording is modelled as a weighted sum of the
    patterns' frames, and the weights are called gains. The solver finds them by the alternating
    direction method of multipliers (ADMM). By default, a cheaper model first lists the possible
    notes, and the solver considers only those.

    It learns from single notes, annotated pieces or both, and is meant for plain magnitudes,
    neither compressed nor normalised. `score` is the onset F-measure.

    Parameters
    ----------
    pattern_length : float, default=3.0
        The length of each key's pattern in seconds. With ``screening=True``, a note that is held
        longer keeps the pattern's last spectrum.
    sparsity : float, default=0.002
        The weight of the l1 norm of the gains. It applies to patterns that are scaled so that their
        loudest frame sums to about 1. A weight of 0 turns this term off.
    variation : float, default=0.05
        The weight of the total diagonal variation, which keeps a note's gain steady while it lasts.
        It is on the same scale as `sparsity`, and 0 turns it off.
    monotone : bool, default=True
        Whether to forbid a note's gain to rise while it lasts, since a struck string never grows
        louder. The paper allows it to rise.
    markov : bool, default=True
        Whether to project the gains onto valid sequences of states, in which each key plays one
        note at a time and every note begins with its attack.
    thresholding : bool, default=True
        Whether the solver sets a gain to zero if it is far below the threshold.
    coupling : bool, default=False
        Whether to find the lengths of notes in a further stage, with binary states and one gain for
        each note. Without it, a note ends where its gain has halved, which is faster and has been
        more accurate.
    whole_notes : bool, default=True
        Whether `thresholding` and `markov` act on whole notes. If True, the threshold applies to
        the strength of a note's attack, and a new note is favoured over an older note of the same
        key. The two steps may then weaken an attack, but strengthen it only a little. If False,
        they act on each gain by itself, as in the paper.
    decoding : {"direct", "hmm"}, default="direct"
        ``"direct"`` reads the onsets from the solver's gains as they are. ``"hmm"`` first keeps
        only the gains that lie on each key's best sequence of Markov states.
    threshold : float, "auto" or "pianissimo", default="auto"
        The smallest gain that counts as a note, as a share of the gain of a reference note (see
        `relative`). With ``"auto"``, `fit` holds out the ends of some training pieces and chooses a
        value that scores well on them. It takes 0.06 if no piece has at least 20 notes.
        ``"pianissimo"`` takes 90 % of the softest single note's gain, divided by the median gain of
        the single notes.
    relative : bool, default=True
        Whether the reference for `threshold` is a typical loud note of the recording itself, so
        that the recording's level does not matter. If False, it is a note of the training data at
        velocity 75, as in the paper.
    adaptive : bool, default=True
        Whether the threshold for each possible note depends on the sound around it. It then rises
        near loud notes, on their overtones, and where the spectrum hardly changes. The paper has
        one threshold for all strikes.
    noise_floor : float, default=1.0
        How much of a recording is explained as steady hiss and hum instead of by the keys, when
        predicting. The noise in each bin is taken to be this factor times the bin's level in the
        quietest frames. The paper uses 0.
    release : float or "auto", default="auto"
        The time in seconds for which a note is still heard after it is damped. Each note is
        shortened by this much. ``"auto"`` takes the time that `fit` measures. The paper uses 0.
    min_duration : float, default=0.06
        The length in seconds of the shortest note that the Markov model allows.
    screening : bool, default=True
        Whether to solve only for the notes that a cheap model finds possible. False solves the
        paper's dense problem, which is far slower.
    max_iter : int, default=200
        The largest number of ADMM iterations in the convex stage. Each later stage has a tenth of
        this limit when ``screening=True``, and the same limit otherwise. 0 gives the result of the
        screening alone.
    tol : float, default=0.003
        A stage stops when both of its relative residuals are below this value. The convex stage
        warns if it reaches `max_iter` first. The stage that applies `thresholding` and `markov` is
        not convex and seldom meets the tolerance, so it warns only if it ends with a residual of
        over 50 times `tol`.
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    Attributes
    ----------
    templates_ : ndarray of shape (88, n_frames, n_bins)
        The pattern of each key, at velocity 75.
    thresholds_ : dict
        The number that ``threshold="auto"`` stands for, under the key ``"auto"``. If the training
        data has a very soft single note, the number for ``"pianissimo"`` is there too.
    delays_ : ndarray of shape (88,)
        The number of frames from the start of each pattern to its onset.
    unit_ : float
        The factor that brings `templates_` to the level of the training features.
    release_ : float
        The measured time in seconds for which a note of this piano is still heard after damping.
    filled_keys_ : ndarray
        The MIDI pitches that the training data never played, which were filled in from their
        neighbours.
    n_iter_ : int
        The number of iterations that `fit` spent on the patterns. The number of ADMM iterations is
        reported by :meth:`solve`.

    See Also
    --------
    LRNMDTranscriber : A quicker template method, with one spectrum for each key.
    VotingTranscriber : Combine this method with the pretrained network.
    skpiano.model_selection.TunedDecoderCV : Search the threshold without fitting again.

    References
    ----------
    S. Ewert and M. Sandler, "Piano transcription in the studio using an extensible alternating
    directions framework", IEEE/ACM Transactions on Audio, Speech, and Language Processing, 2016.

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
        "whole_notes": Flag,
        "decoding": OneOf("direct", "hmm"),
        "threshold": Range(0, above=True, also=("auto", "pianissimo")),
        "relative": Flag,
        "adaptive": Flag,
        "noise_floor": Range(0),
        "release": Range(0, 2, also=("auto",)),
        "min_duration": Range(0, 2),
        "screening": Flag,
        "max_iter": Range(0, integer=True),
        "tol": Range(0),
    }
    decoder_params = ("threshold", "release")
    _also_heard = ("threshold",)
    _details = Solution
    _learned = "templates_"
    default_scoring = "onset_f1"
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
        whole_notes: bool = True,
        decoding: str = "direct",
        threshold: float | str = "auto",
        relative: bool = True,
        adaptive: bool = True,
        noise_floor: float = 1.0,
        release: float | str = "auto",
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
        self.whole_notes = whole_notes
        self.decoding = decoding
        self.threshold = threshold
        self.relative = relative
        self.adaptive = adaptive
        self.noise_floor = noise_floor
        self.release = release
        self.min_duration = min_duration
        self.screening = screening
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs

    def _settings(self, threshold: float) -> Settings:
        """Collect the parameters for the solver, with this threshold and with times in frames."""
        if not self.max_iter and not self.screening:
            raise ValueError("max_iter=0 with screening=False would leave nothing to find notes.")
        spec = self.feature_spec_
        rate = spec["frame_rate"]
        window = (
            np.max(spec["win_length"]) / spec["sr"] if spec.get("win_length") else _WINDOW_SECONDS
        )
        # The parameters that go into the settings unchanged.
        shared = {field.name for field in fields(Settings)} & set(self.get_params())
        shared.remove("threshold")
        return Settings(
            **{name: getattr(self, name) for name in shared},
            threshold=threshold,
            frame_rate=rate,
            min_length=max(round(self.min_duration * rate), 1),
            overlap=int(np.ceil(window * rate - 1e-9)),
        )

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the patterns and the threshold.

        {fit}
        """
        recordings, targets = self.check_fit_input(X, y)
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
        single_note_gains = [gains[0] for gains in learned.gains if len(gains) == 1]
        if softest := pianissimo(single_note_gains):
            self.thresholds_["pianissimo"] = softest
        self._settings(self.threshold_)  # fail now if the threshold asked for cannot be had
        self.release_, self.templates_ = release, patterns
        return self

    @property
    def threshold_(self) -> float:
        """The threshold in use, as a number."""
        calibrated = self.thresholds_
        if not isinstance(self.threshold, str):
            return float(self.threshold)
        if self.threshold not in calibrated:
            raise ValueError(
                "threshold='pianissimo' needs single notes to fit on, of which one is played much "
                "more softly than the others, and features that are not normalised. Without such a "
                "note, set threshold='auto'."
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
        """Run the solver on each recording, and return its result without making notes.

        Parameters
        ----------
        X : sequence of Features
            The output of a front end for each recording.

        Returns
        -------
        ndarray of shape (n_recordings,)
            A named tuple for each recording. ``onsets`` holds the gains of the patterns that start
            in each frame, and ``levels`` the magnitudes that each key explains; both have the shape
            (lead_in + n_frames, 88), where the first ``lead_in`` rows lie before the start of the
            recording. ``n_iter`` counts the ADMM iterations of all stages in the slowest block, and
            ``converged`` tells whether the convex stage met `tol`.
        """
        return self._map(lambda features: self._solve(features)[0], X)

    def _prepare_for_search(self, names: list[str]) -> None:
        # The solver drops gains far below its threshold, and no decoder can bring them back.
        if "threshold" in names:
            self.threshold = min(self.threshold_, DEFAULT_THRESHOLD)

    def listen_to(self, features: Features) -> Evidence:
        activity, strikes = self._solve(features)
        levels, onsets = (m[activity.lead_in :] for m in (activity.levels, activity.onsets))
        solution = Solution(activity, strikes, Envelopes(self.templates_))
        return Evidence(features.frame_rate, levels, onsets, details=solution)

    def to_notes(self, evidence: Evidence) -> Notes:
        activity, strikes, envelopes = evidence.details
        release = self.release_ if isinstance(self.release, str) else self.release
        settings = self._settings(self.threshold_)
        return decode_activity(activity, strikes, settings, envelopes, self.delays_, release)

    def decide(self, evidence: Evidence) -> np.ndarray:
        """Compute values that are positive within the notes, and grow with each key's level."""
        softest = self.threshold_ * evidence.details.strikes.reference + 1e-20
        size = np.log1p(evidence.sounding / softest) + 1e-3
        roll = self.to_notes(evidence).to_roll(evidence.frame_rate, len(size))
        return np.where(roll, size, -1 / (size + 0.1))

    def list_strikes(self, evidence: Evidence) -> Candidates:
        activity, strikes, _ = evidence.details
        return list_candidates(activity, strikes, self._settings(self.threshold_), self.delays_)
