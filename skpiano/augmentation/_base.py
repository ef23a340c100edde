"""What all augmentations share."""

from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state

from .._utils import Range, Rule, check_params, shared_parameters
from ..containers import Audio, Notes
from ..io import as_audio, check_recordings, check_targets
from ._random import rms

_PROBABILITY = """
probability : float, default=1.0
    The chance that a recording is altered. Otherwise it passes unchanged.
"""
_fill = shared_parameters(probability=_PROBABILITY)


def as_loud_as(audio: Audio, samples: np.ndarray) -> Audio:
    """Scale the altered `samples` of a recording to the mean power that it had before."""
    return Audio(samples * (rms(audio.samples) / rms(samples)), audio.sr)


class Augmentation(BaseEstimator):
    """Base class of the random alterations of a recording and its notes.

    A subclass stores its parameters in its constructor, as any estimator does, and writes
    :meth:`alter`. Its constructor does not need to have the parameter `probability`.

    Parameters
    ----------
    probability : float, default=1.0
        The chance that a recording is altered. Otherwise it passes unchanged.

    See Also
    --------
    skpiano.AugmentedTranscriber : Fit on recordings and on altered copies of them.

    Examples
    --------
    >>> class Delay(Augmentation):
    ...     def alter(self, audio, notes, rng):
    ...         n = rng.integers(audio.sr)
    ...         return Audio(np.pad(audio.samples, (n, 0)), audio.sr), notes.shift(n / audio.sr)
    >>> notes = Notes([0.0], [0.5], [60])
    >>> Delay().apply(notes.synthesize(), notes, random_state=0)[1].end > 0.5
    True
    """

    _rules: ClassVar[dict[str, Rule]] = {"probability": Range(0, 1)}
    probability: float = 1.0  # for a subclass whose constructor leaves it out

    def __init__(self, *, probability: float = 1.0) -> None:
        self.probability = probability

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        _fill(cls)

    def alter(self, audio: Audio, notes: Notes, rng: Generator) -> tuple[Audio, Notes]:
        """Alter one recording, without any checks. A subclass must write this.

        Parameters
        ----------
        audio : Audio
            The recording, which has at least one sample. It must not be changed in place.
        notes : Notes
            Its true notes. They must not be changed in place.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        audio : Audio
            The altered recording.
        notes : Notes
            The notes that are played in it.
        """
        raise NotImplementedError(f"{type(self).__name__} must have a method alter.")

    def apply(self, audio: Any, notes: Any, random_state: Any = None) -> tuple[Audio, Notes]:
        """Make an altered copy of one recording and of its notes.

        Parameters
        ----------
        audio : path, Audio or (samples, sr)
            The recording. It keeps its sampling rate.
        notes : Notes or path
            Its true notes.
        random_state : int, RandomState instance or None, default=None
            The seed of the alteration.

        Returns
        -------
        audio : Audio
            The altered recording.
        notes : Notes
            The notes that are played in it.
        """
        check_params(self)
        audio = as_audio(check_recordings([audio], None)[0], None)
        notes = check_targets([notes], name="notes")[0]
        rng = np.random.default_rng(check_random_state(random_state).randint(2**31))
        if rng.random() >= self.probability or not len(audio.samples):
            return audio, notes
        match self.alter(audio, notes, rng):
            case Audio() as audio, Notes() as notes:
                return audio, notes
        raise TypeError(f"{type(self).__name__}.alter must return a pair of Audio and Notes.")
