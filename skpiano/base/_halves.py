"""The two halves of every transcriber: a slow acoustic model, and a quick decoder."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ..containers import DEFAULT_VELOCITY, LOWEST_KEY, Features, Notes
from ..decoding import Candidates, Evidence

# The log-odds of a note's strike are the highest decision value of its key within this many seconds
# after its onset.
_ATTACK = 0.1
# They are at least this high, because the log-odds of a strike that made a note must be positive.
_BARELY = 0.1


class TwoHalves:
    """A mixin that predicts in two steps: an acoustic model, and then a decoder.

    Subclasses implement the acoustic model as `_listen`, which returns `Evidence`, and the decoder
    as `_decide` and `_decode`.

    ``_decoder_params`` names the parameters that only the decoder reads. They can be changed
    without running the acoustic model again. A class inherits those of its base classes, and lists
    only its own.
    """

    _decoder_params: ClassVar[tuple[str, ...]] = ()
    # Comes from the other base class. It checks X, and applies a function to each recording.
    _map: Callable[[Callable[[Any], Any], Any], np.ndarray]

    def _listen(self, recording: Any) -> Evidence:
        """Run the acoustic model on one item of `X`."""
        raise NotImplementedError

    def _decide(self, evidence: Evidence) -> np.ndarray:
        """Compute decision values of shape (n_frames, 88), which are positive where a key sounds.

        They are on a log scale, like log-odds.
        """
        raise NotImplementedError

    def _decode(self, evidence: Evidence) -> Notes:
        """Turn the evidence into notes."""
        raise NotImplementedError

    def _decode_revised(self, evidence: Evidence, revised: np.ndarray) -> Notes | None:
        """Make notes that start at this method's strikes, and last as long as `revised` says.

        `revised` holds decision values from another model, such as a refiner. Returns None if this
        method does not decide on its strikes separately from the lengths of its notes.
        """
        return None

    def _candidates(self, evidence: Evidence) -> Candidates:
        """List the strikes that this transcriber contributes to a `VotingTranscriber`.

        By default these are the onsets of its notes, and the log-odds of each are the highest
        decision value of its key just afterwards. A method that has its own evidence for strikes
        should override this, and also list the strikes that are too doubtful to make a note.
        """
        notes, decision = self._decode(evidence), self._decide(evidence)
        keys, starts = notes.pitch - LOWEST_KEY, notes.frames(evidence.frame_rate)[0]
        attack = starts[:, None] + np.arange(round(_ATTACK * evidence.frame_rate) + 1)
        values = decision[np.minimum(attack, len(decision) - 1), keys[:, None]]
        velocities = None if (notes.velocity == DEFAULT_VELOCITY).all() else notes.velocity
        return Candidates(keys, notes.onset, values.max(axis=1, initial=_BARELY), velocities)

    def _parts(self, fitted: bool = True) -> dict[str, Any]:
        """Return the transcribers inside this one, by the names that prefix their parameters."""
        return {}

    def _prepare_for_search(self, names: list[str]) -> None:
        """Set the parameters `names` so that `_listen` gives evidence that suits any value of them.

        Only a method whose acoustic model does read one of ``_decoder_params`` needs this.
        """

    def _decision(self, evidence: Evidence) -> Features:
        return evidence.per_key(self._decide(evidence))

    def decision_function(self, X: Any) -> np.ndarray:
        """Compute the evidence for each key in each frame, on a log scale.

        Parameters
        ----------
        X : sequence of recordings
            The same kind of input as in `fit`, which for a single method is `Features`.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Features` of shape (n_frames, 88) for each recording, which is positive where a
            key sounds.
        """
        return self._map(lambda recording: self._decision(self._listen(recording)), X)

    def predict(self, X: Any) -> np.ndarray:
        """Transcribe each recording.

        Parameters
        ----------
        X : sequence of recordings
            The same kind of input as in `fit`, which for a single method is `Features`.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording.
        """
        return self._map(lambda recording: self._decode(self._listen(recording)), X)
