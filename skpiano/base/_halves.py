"""The two halves of every transcriber: a slow acoustic model, and a quick decoder."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ..containers import DEFAULT_VELOCITY, LOWEST_KEY, Features, Notes
from ..decoding import Candidates, Evidence

_ATTACK = 0.1  # seconds after an onset in which a key's decision value speaks for the strike
_BARELY = 0.1  # the least log-odds of a strike that the decoder has made a note of


class TwoHalves:
    """Predicts by decoding evidence. Subclasses give `_listen`, `_decide` and `_decode`.

    ``_decoder_params`` names the parameters that `_decide` and `_decode` read and `_listen` does
    not need, so that they can be changed without listening again. The names of base classes count
    too.
    """

    _decoder_params: ClassVar[tuple[str, ...]] = ()
    _map: Callable[[Callable[[Any], Any], Any], np.ndarray]  # checks X, and maps over it

    def _listen(self, recording: Any) -> Evidence:
        """Run the acoustic model on one item of `X`."""
        raise NotImplementedError

    def _decide(self, evidence: Evidence) -> np.ndarray:
        """Values of shape (n_frames, 88) on a log scale, positive where a key sounds."""
        raise NotImplementedError

    def _decode(self, evidence: Evidence) -> Notes:
        """The notes that the evidence speaks for."""
        raise NotImplementedError

    def _decode_revised(self, evidence: Evidence, revised: np.ndarray) -> Notes | None:
        """This method's strikes, as notes that last as another model's decision values say.

        It is None unless the method judges its strikes apart from how long they last.
        """
        return None

    def _candidates(self, evidence: Evidence) -> Candidates:
        """The strikes that this transcriber puts to a vote.

        By default they are the onsets of its notes, each as sure as its key is to sound just
        afterwards. A method that has evidence for strikes should add those that it doubts.
        """
        notes, decision = self._decode(evidence), self._decide(evidence)
        keys, starts = notes.pitch - LOWEST_KEY, notes.frames(evidence.frame_rate)[0]
        attack = starts[:, None] + np.arange(round(_ATTACK * evidence.frame_rate) + 1)
        values = decision[np.minimum(attack, len(decision) - 1), keys[:, None]]
        velocities = None if (notes.velocity == DEFAULT_VELOCITY).all() else notes.velocity
        return Candidates(keys, notes.onset, values.max(axis=1, initial=_BARELY), velocities)

    def _parts(self, fitted: bool = True) -> dict[str, Any]:
        """The transcribers within this one, by the names that prefix their parameters."""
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
