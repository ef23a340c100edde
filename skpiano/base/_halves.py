"""The two halves of every transcriber: a slow acoustic model, and a quick decoder."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit

from .._utils import map_rows
from ..containers import DEFAULT_VELOCITY, LOWEST_KEY, N_KEYS, Evidence, Features, Notes, per_key
from ..decoding import Candidates, OpenStrikes, decode_frames, open_notes

# The log-odds of a note's strike are the highest decision value of its key within this many seconds
# after its onset.
_ATTACK = 0.1
# They are at least this high, because the log-odds of a strike that made a note must be positive.
_BARELY = 0.1


class TwoHalves:
    """A mixin that predicts in two steps: an acoustic model, and then a decoder.

    Its public methods are the hooks that `Transcriber` describes.
    """

    # A class inherits the names of its base classes, and lists only its own.
    decoder_params: ClassVar[tuple[str, ...]] = ()
    _also_heard: ClassVar[tuple[str, ...]] = ()  # those of them that the acoustic model reads too
    _details: ClassVar[Any] = object  # the type of the `Evidence.details` that the decoder needs
    # Comes from the other base class. It checks X, and applies a function to each recording.
    _map: Callable[[Callable[[Any], Any], Any], np.ndarray]

    def listen_to(self, features: Any) -> Evidence:
        """Run the slow acoustic model on one recording. A subclass must write this.

        Parameters
        ----------
        features : Features
            The frames of the recording. They are already checked to be of the kind seen in `fit`.

        Returns
        -------
        Evidence
            The model's output for each key in each frame. It must not depend on the parameters in
            ``decoder_params``.
        """
        raise NotImplementedError(f"{type(self).__name__} must have a method listen_to.")

    def decide(self, evidence: Evidence) -> np.ndarray:
        """Decide which keys sound in each frame. A subclass may write this, to apply a threshold.

        Parameters
        ----------
        evidence : Evidence
            What :meth:`listen_to` gave. It must not be changed.

        Returns
        -------
        ndarray of shape (n_frames, 88)
            Values that are positive where a key sounds, by default ``evidence.sounding``.
            :class:`~skpiano.VotingTranscriber` and :class:`~skpiano.PolyphonyRefiner` read them as
            log-odds, so -3 means almost surely silent, and 3 almost surely sounding.
        """
        return evidence.sounding

    def to_notes(self, evidence: Evidence) -> Notes:
        """Turn the evidence of one recording into notes. A subclass may write this.

        Parameters
        ----------
        evidence : Evidence
            What :meth:`listen_to` gave. It must not be changed.

        Returns
        -------
        Notes
            By default, a note for each run of frames in which :meth:`decide` is positive. If the
            evidence is log-odds, a note's confidence is its mean probability of sounding.
        """
        return self._runs(evidence, self._decision(evidence).values)

    def _runs(self, evidence: Evidence, decision: np.ndarray, **options: Any) -> Notes:
        """Make a note of each run of positive decision values. `options` go to `decode_frames`."""
        probability = map_rows(expit, evidence.sounding) if evidence.is_log_odds else None
        return decode_frames(decision, evidence.frame_rate, probability=probability, **options)

    def _decode_revised(self, evidence: Evidence, revised: np.ndarray) -> Notes | None:
        """Make notes that start at this method's strikes, and last as long as `revised` says.

        `revised` holds decision values from another model, such as a refiner. Returns None if this
        method does not decide on its strikes separately from the lengths of its notes.
        """
        return None

    def list_strikes(self, evidence: Evidence) -> Candidates:
        """List the possible note onsets, for `VotingTranscriber`. A subclass may write this.

        Parameters
        ----------
        evidence : Evidence
            What :meth:`listen_to` gave. It must not be changed.

        Returns
        -------
        Candidates
            By default, the onsets of the notes. Each is scored by the highest decision value of its
            key just after the onset. A method that scores possible onsets itself should also list
            the ones that it rejects.
        """
        notes, decision = self.to_notes(evidence), self.decide(evidence)
        keys, starts = notes.pitch - LOWEST_KEY, notes.frames(evidence.frame_rate)[0]
        attack = starts[:, None] + np.arange(round(_ATTACK * evidence.frame_rate) + 1)
        values = decision[np.minimum(attack, len(decision) - 1), keys[:, None]]
        velocities = None if (notes.velocity == DEFAULT_VELOCITY).all() else notes.velocity
        return Candidates(keys, notes.onset, values.max(axis=1, initial=_BARELY), velocities)

    def _open_strikes(self, evidence: Evidence) -> OpenStrikes:
        """List the strikes among which an alignment chooses. By default they are the notes."""
        return open_notes(self.to_notes(evidence))

    def _parts(self, fitted: bool = True) -> dict[str, Any]:
        """Return the transcribers inside this one, by the names that prefix their parameters."""
        return {}

    def _prepare_for_search(self, names: list[str]) -> None:
        """Set the parameters `names` so that `listen_to` gives evidence for any value of them.

        Only a method that has `_also_heard` needs this.
        """

    def _decision(self, evidence: Evidence) -> Features:
        decision = self.decide(evidence)
        if np.shape(decision) != evidence.sounding.shape or np.asarray(decision).dtype == bool:
            raise ValueError(
                f"{type(self).__name__}.decide must return numbers of the shape of the evidence, "
                "which are positive where a key sounds and negative elsewhere."
            )
        return per_key(decision, evidence.frame_rate)

    def _hear(self, recording: Any) -> Evidence:
        """Call `listen_to`, check what it returns, and add the features to it."""
        evidence = self.listen_to(recording)
        if not isinstance(evidence, Evidence) or evidence.sounding.shape[1] != N_KEYS:
            found = getattr(getattr(evidence, "sounding", None), "shape", type(evidence).__name__)
            raise TypeError(
                f"{type(self).__name__}.listen_to must return Evidence(frame_rate, sounding), "
                f"where sounding has the shape (n_frames, 88); got {found}."
            )
        if evidence.features is None and isinstance(recording, Features):
            return replace(evidence, features=recording)
        return evidence

    def _can_decode(self, evidence: Evidence) -> bool:
        has_parts = set(self._parts()) <= set(evidence.parts or ())
        return has_parts and isinstance(evidence.details, self._details)

    def decision_function(self, X: Any) -> np.ndarray:
        """Compute the evidence for each key in each frame, on a log scale.

        Parameters
        ----------
        X : sequence of recordings
            The same kind of input as in `fit`: `Features`, unless this estimator wraps others.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Features` of shape (n_frames, 88) for each recording, which is positive where a
            key sounds.
        """
        return self._map(lambda recording: self._decision(self._hear(recording)), X)

    def predict(self, X: Any) -> np.ndarray:
        """Transcribe each recording.

        Parameters
        ----------
        X : sequence of recordings
            The same kind of input as in `fit`: `Features`, unless this estimator wraps others.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording.
        """
        return self._map(lambda recording: self.to_notes(self._hear(recording)), X)
