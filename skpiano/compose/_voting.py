"""VotingTranscriber."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit, logit
from sklearn.base import clone
from sklearn.utils import Bunch
from sklearn.utils.parallel import Parallel, delayed

from .._utils import Range, Rule, anchored, check_params, map_rows
from ..base import MetaTranscriber, decoder_of, listen
from ..containers import Evidence, Features, Notes
from ..decoding import Candidates, decode_candidates
from ..features import regrid
from ..io import holds_recordings, rereadable
from ._members import NamedMembers
from ._tally import SURE, add_pedal, vote_on_strikes


class VotingTranscriber(NamedMembers, MetaTranscriber):
    """Combine several transcribers by a soft vote on when keys are struck and when they sound.

    Each member gives two kinds of log-odds: that a key is struck, at each onset that it considers,
    and that a key sounds, in each frame. Both are shifted so that 0 is the member's own threshold,
    and are then averaged over the members with `weights`. A note starts where the average for a
    strike is high enough. It lasts while the average for sounding stays high enough. The members
    may differ in their front ends and frame rates.

    Velocities are the mean over the members that estimate them. The sustain pedal, and the times at
    which keys are let go while it is down, come from the members that transcribe them. `score` is
    the onset F-measure.

    If only one member has a weight above 0, its notes are returned unchanged, and the thresholds
    below have no effect.

    Parameters
    ----------
    estimators : list of (str, estimator)
        The members with their names. All get the same `X`, so each is usually a Pipeline with its
        own front end. Their parameters are set as ``name__parameter``, and ``"drop"`` in place of
        a member leaves it out. Wrap a member in ``FrozenEstimator`` to keep `fit` from training it.
    weights : array-like of shape (n_estimators,), default=None
        How much each member counts. Only the ratios matter. If None, all count the same.
    onset_threshold : float, default=0.4
        The voted probability above which a strike becomes a note. The default is below 0.5, so that
        a member which is sure can add a note that another has missed.
    frame_threshold : float, default=0.4
        A note lasts for as long as the voted probability that its key sounds is above this value.
    onset_tolerance : float, default=0.07
        The largest difference in seconds at which two members' strikes of a key count as one.
    n_jobs : int, default=None
        The number of members to fit at once, and of recordings to predict at once. None means 1,
        and -1 means all processors.

    Attributes
    ----------
    estimators_ : list of estimators
        The fitted clones of the members that are not dropped.
    names_ : list of str
        The names of those members.
    named_estimators_ : Bunch
        The fitted members by their names.

    See Also
    --------
    skpiano.model_selection.TunedDecoderCV : Search the weights and the thresholds, running each
        member's acoustic model only once.
    sklearn.ensemble.VotingClassifier : The same idea for ordinary classifiers.

    Examples
    --------
    >>> from sklearn.frozen import FrozenEstimator
    >>> from skpiano import VotingTranscriber, make_transcriber
    >>> from skpiano.datasets import make_notes
    >>> notes = make_notes([60], duration=0.5)
    >>> members = [
    ...     ("network", FrozenEstimator(make_transcriber("pretrained"))),
    ...     ("rules", make_transcriber("gcos")),
    ... ]
    >>> vote = VotingTranscriber(members, weights=[2, 1]).fit(notes.data, notes.target)
    >>> vote.predict(notes.data)[0].pitch.tolist()
    [60]
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "onset_threshold": Range(1e-6, 1 - 1e-6),
        "frame_threshold": Range(1e-6, 1 - 1e-6),
        "onset_tolerance": Range(0, 1),
    }
    decoder_params = ("weights", "onset_threshold", "frame_threshold", "onset_tolerance")
    default_scoring = "onset_f1"
    _members_param = "estimators"
    _member_kind = "transcriber"

    def __init__(
        self,
        estimators: list[tuple[str, Any]],
        weights: Sequence[float] | None = None,
        *,
        onset_threshold: float = 0.4,
        frame_threshold: float = 0.4,
        onset_tolerance: float = 0.07,
        n_jobs: int | None = None,
    ) -> None:
        self.estimators = estimators
        self.weights = weights
        self.onset_threshold = onset_threshold
        self.frame_threshold = frame_threshold
        self.onset_tolerance = onset_tolerance
        self.n_jobs = n_jobs

    @property
    def named_estimators_(self) -> Bunch:
        """The fitted members by their names."""
        return Bunch(**self._parts())

    def _parts(self, fitted: bool = True) -> dict[str, Any]:
        return dict(zip(self.names_, self.estimators_, strict=True) if fitted else self._members())

    def _shares(self, names: list[str]) -> np.ndarray:
        """Return the weights of the members with these names, scaled to add up to 1."""
        everyone = [name for name, _ in self._pairs()]
        weights = np.ones(len(everyone)) if self.weights is None else np.asarray(self.weights)
        if weights.shape != (len(everyone),) or weights.dtype.kind not in "biuf":
            raise ValueError(
                f"weights must hold a number for each of the {len(everyone)} members; got "
                f"{self.weights!r}."
            )
        if not set(names) <= set(everyone):
            raise ValueError("The members have changed since this vote was fitted. Fit it again.")
        dropped = [member == "drop" for _, member in self._pairs()]
        shares = np.where(dropped, 0.0, weights)[[everyone.index(name) for name in names]]
        if not np.isfinite(shares).all() or (shares < 0).any() or not shares.any():
            raise ValueError(
                f"weights must be finite and not negative, and not all zero; got {self.weights!r}."
            )
        return shares / shares.sum()

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a clone of each member.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, which every member gets. For Pipelines that start with a front end, they
            are paths, `Audio` or ``(samples, sr)`` pairs.
        y : sequence of Notes, paths or piano rolls, default=None
            The true notes of each recording. It may be None if no member needs labels.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_params(self)
        members = self._parts(fitted=False)
        self._shares(list(members))
        for name, member in members.items():
            if not hasattr(member, "predict"):
                raise TypeError(f"The member {name!r} is no transcriber: it has no predict.")
        X = anchored(_check_rates(X))
        y = anchored(y) if isinstance(y, list | tuple | np.ndarray) and holds_recordings(y) else y
        self.estimators_ = Parallel(n_jobs=self.n_jobs)(
            delayed(clone(member).fit)(X, y) for member in members.values()
        )
        self.names_ = list(members)
        return self

    def _map(self, function: Callable[[Any], Any], X: Any) -> np.ndarray:
        return super()._map(function, _check_rates(X))

    def listen_to(self, features: Any) -> Evidence:
        """Run the acoustic model of every member, and keep their evidence in ``parts``.

        The vote's own evidence is their unweighted mean, at the highest of their frame rates. The
        weights belong to the decoder, and so are applied only in `decide`.
        """
        members = self._parts()
        parts = {name: listen(member, [features])[0] for name, member in members.items()}
        decisions = [decoder_of(members[name])._decision(heard) for name, heard in parts.items()]
        rate = max(decision.frame_rate for decision in decisions)
        n_frames = 1 + max(int((len(d) - 1) * rate / d.frame_rate) for d in decisions)
        votes = [_on_frames(decision, rate, n_frames) for decision in decisions]
        mean = map_rows(lambda *rows: np.mean(rows, axis=0), *votes)
        return Evidence(rate, mean, is_log_odds=True, parts=parts)

    def _voters(self, evidence: Evidence) -> tuple[list[Any], np.ndarray]:
        """List the ``(decoder, evidence)`` of each member with a weight, and those weights."""
        shares = self._shares(self.names_)
        voters = [self._heard_by(self.names_[i], evidence) for i in np.flatnonzero(shares)]
        return voters, shares[shares > 0]

    def decide(self, evidence: Evidence) -> np.ndarray:
        voters, shares = self._voters(evidence)
        offset = logit(self.frame_threshold) if len(voters) > 1 else 0
        grid = evidence.frame_rate, len(evidence.sounding)

        def weigh(*votes: np.ndarray) -> np.ndarray:
            total = np.full(votes[0].shape, -offset, np.float32)
            for vote, share in zip(votes, shares, strict=True):
                total += share * vote
            return total

        return map_rows(weigh, *(_on_frames(d._decision(heard), *grid) for d, heard in voters))

    def list_strikes(self, evidence: Evidence) -> Candidates:
        voters, shares = self._voters(evidence)
        ballots = [decoder.list_strikes(heard) for decoder, heard in voters]
        if len(ballots) == 1:
            return ballots[0]
        voted = vote_on_strikes(ballots, shares, self.onset_tolerance)
        return voted._replace(log_odds=voted.log_odds - logit(self.onset_threshold))

    def to_notes(self, evidence: Evidence) -> Notes:
        voters, shares = self._voters(evidence)
        members = [decoder.to_notes(heard) for decoder, heard in voters]
        if len(members) == 1:
            return members[0]
        sounding = map_rows(lambda rows: expit(rows) - 0.5, self.decide(evidence))
        notes = decode_candidates(self.list_strikes(evidence), sounding, evidence.frame_rate)
        return add_pedal(notes, members, shares, self.onset_tolerance)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "names_")


def _check_rates(X: Any) -> list[Any]:
    """List the recordings, and refuse bare arrays: each member would assume its own rate."""
    recordings = rereadable(X)
    if any(isinstance(item, np.ndarray) for item in recordings):
        raise ValueError("The members may differ in sr, so pass arrays as (samples, sr) pairs.")
    return recordings


def _on_frames(decision: Features, frame_rate: float, n_frames: int) -> np.ndarray:
    """Clip a member's decision values to ``SURE``, and interpolate them to the vote's frames."""
    clipped = map_rows(lambda rows: rows.clip(-SURE, SURE), decision.values)
    return regrid(decision._holding(clipped), frame_rate, n_frames)
