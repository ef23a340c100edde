"""AugmentedTranscriber."""

import os
import tempfile
import zlib
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from scipy.io import wavfile
from sklearn.base import clone
from sklearn.utils import check_random_state
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._utils import Range, Rule, anchored, check_params, map_recordings
from ..augmentation import Augmentation
from ..base import MetaTranscriber, decoder_of, listen, unwrap
from ..containers import Audio, Evidence, Features, Notes
from ..decoding import Candidates, OpenStrikes
from ..io import as_audio, as_recording_list, check_recordings, check_targets
from ._members import NamedMembers


def _write(audio: Audio, path: Path) -> str:
    # `Audio.write` puts the time of day into a WAV file, so a cache would not know the copy again.
    path.parent.mkdir(parents=True)
    wavfile.write(path, audio.sr, audio.samples)
    return str(path)


def _make_copies(
    recording: Any, notes: Notes, steps: dict[str, Augmentation], seeds: list[int], folder: Path
) -> list[tuple[Any, Notes]]:
    """Alter a recording once for each seed. The copies of a file are written into `folder`."""
    original = as_audio(recording, None)
    # Each step has random numbers of its own, which follow from the sound. So a recording gets the
    # same copies in every fold, and a search over one step does not change what the others draw.
    sound = zlib.crc32(np.ascontiguousarray(original.samples).data)
    copies = []
    for i, seed in enumerate(seeds):
        copy: Any = original
        labels = notes
        for name, step in steps.items():
            state = np.random.RandomState([seed, sound, zlib.crc32(name.encode())])
            copy, labels = step.apply(copy, labels, state)
        if isinstance(recording, str | os.PathLike):
            copy = _write(copy, folder / f"copy{i + 1}" / f"{Path(recording).stem}.wav")
        copies.append((copy, labels))
    return copies


def _has(method: str) -> Any:
    return available_if(lambda self: hasattr(self.estimator, method))


class AugmentedTranscriber(NamedMembers, MetaTranscriber):
    """Fit a transcriber on recordings and on randomly altered copies of them.

    The labels of each copy match its sound. Only `fit` makes copies, so in a cross-validation the
    test recordings stay as they are, and none of their copies is trained on. Predictions and
    `score` are those of the wrapped estimator.

    Parameters
    ----------
    estimator : estimator
        A transcriber that takes audio, which is usually a Pipeline that starts with a front end.
    augmentations : list of Augmentation or of (str, Augmentation)
        The alterations from :mod:`skpiano.augmentation`, in the order in which each copy passes
        through them. An unnamed alteration is named after its class, in lower case. Their
        parameters are set as ``name__parameter``, such as ``noise__snr``, and an alteration is left
        out if it is set to ``"drop"``.
    n_copies : int, default=1
        The number of altered copies of each recording. With 0, only the originals are used.
    random_state : int, RandomState instance or None, default=None
        The seed of the alterations. With an integer, a recording always gets the same copies,
        whichever other recordings are fitted with it.
    n_jobs : int, default=None
        The number of recordings to alter at once. None means 1, and -1 means all processors.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone of `estimator`.

    See Also
    --------
    skpiano.augmentation.Augmentation : The base class for an alteration of your own.
    PinkNoiseTransformer : Add noise to the test recordings too.

    Notes
    -----
    Copies of `Audio` objects are held in memory. Copies of files are written to the temporary
    folder, which ``TMPDIR`` chooses, and are removed when `fit` ends. A copy takes four bytes per
    sample.

    The wrapped estimator cannot tell a copy from an independent recording. If it holds recordings
    out, as a search or a network with a `validation_fraction` does, it still trains on their
    copies, and its validation scores are too high. So put a search around this estimator, and not
    inside it.

    Examples
    --------
    >>> from skpiano import make_transcriber
    >>> from skpiano.augmentation import Noise, Transposition
    >>> from skpiano.datasets import make_pieces
    >>> pieces = make_pieces(1, duration=1, random_state=0)
    >>> model = AugmentedTranscriber(make_transcriber(), [Transposition(), Noise()])
    >>> model = model.set_params(noise__snr=30, estimator__model__max_epochs=0)
    >>> model.fit(pieces.data, pieces.target).augmentations
    [Transposition(), Noise(snr=30)]
    """

    _rules: ClassVar[dict[str, Rule]] = {"n_copies": Range(0, integer=True)}
    _members_param = "augmentations"
    _member_kind = "augmentation"

    def __init__(
        self,
        estimator: Any,
        augmentations: list[Any],
        n_copies: int = 1,
        *,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.augmentations = augmentations
        self.n_copies = n_copies
        self.random_state = random_state
        self.n_jobs = n_jobs

    @property
    def default_scoring(self) -> str:  # type: ignore[override]
        """The name of the scorer that the wrapped estimator's `score` uses."""
        return getattr(unwrap(self.estimator)[1], "default_scoring", "frame_f1")

    def _pairs(self) -> list[Any]:
        items = self.augmentations if isinstance(self.augmentations, list | tuple) else []
        pairs = [(type(a).__name__.lower(), a) if isinstance(a, Augmentation) else a for a in items]
        is_named = (
            isinstance(p, list | tuple) and len(p) == 2 and type(p[0]) is str for p in pairs
        )
        return pairs if all(is_named) else []

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters of this estimator.

        Parameters
        ----------
        deep : bool, default=True
            Whether to include the parameters of the wrapped estimator and of each augmentation.

        Returns
        -------
        dict
            The value of each parameter.
        """
        params = super().get_params(deep)
        if deep and hasattr(self.estimator, "get_params"):
            params |= {f"estimator__{k}": v for k, v in self.estimator.get_params().items()}
        return params

    def _steps(self) -> dict[str, Augmentation]:
        """Check the augmentations, and return those that are not dropped by their names."""
        given = [step for _, step in self._pairs() if step != "drop"]
        if not self._pairs() or not all(isinstance(step, Augmentation) for step in given):
            raise TypeError(
                "augmentations must be a list of instances of skpiano.augmentation.Augmentation, "
                f"or of (name, instance) pairs; got {self.augmentations!r}."
            )
        for step in given:
            check_params(step)
        return dict(self._members()) if given else {}

    def fit(self, X: Any, y: Any) -> Self:
        """Make the altered copies, and fit a clone of the estimator on them and on the recordings.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, as paths, `Audio` or ``(samples, sr)`` pairs.
        y : sequence of Notes, paths or Features
            The true notes of each recording.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_params(self)
        steps, X = self._steps(), as_recording_list(X)
        if not hasattr(self.estimator, "predict"):
            raise TypeError(
                f"{type(self.estimator).__name__} is no transcriber: it has no predict."
            )
        if any(isinstance(item, Features) for item in X):
            raise TypeError(
                "Augmentations alter audio, and X holds Features. Wrap the whole Pipeline, with "
                "its front end, in AugmentedTranscriber."
            )
        X = anchored(check_recordings(X, None))
        y = check_targets(y, len(X))
        seeds = check_random_state(self.random_state).randint(2**31, size=self.n_copies).tolist()
        with tempfile.TemporaryDirectory(prefix="skpiano-") as folder:

            def copies_of(item: tuple[int, Any, Notes]) -> list[tuple[Any, Notes]]:
                index, recording, notes = item
                return _make_copies(recording, notes, steps, seeds, Path(folder, str(index)))

            items = list(zip(range(len(X)), X, y, strict=True)) if seeds else []
            copies = [pair for own in map_recordings(copies_of, items, self.n_jobs) for pair in own]
            X, y = [*X, *(audio for audio, _ in copies)], [*y, *(notes for _, notes in copies)]
            self.estimator_ = clone(self.estimator).fit(X, y)
        return self

    def _fitted(self) -> Any:
        check_is_fitted(self)
        return self.estimator_

    def predict(self, X: Any) -> np.ndarray:
        """Transcribe each recording, without altering it.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, of the kind that `estimator` takes.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording.
        """
        return self._fitted().predict(X)

    @_has("predict_proba")
    def predict_proba(self, X: Any) -> np.ndarray:
        """Compute the wrapped estimator's probability that each key sounds.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, of the kind that `estimator` takes.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Features` of shape (n_frames, 88) for each recording.
        """
        return self._fitted().predict_proba(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the F-measure that the wrapped estimator's `score` gives.

        {score}
        """
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        return self._fitted().score(X, y, **weights)

    def _parts(self, fitted: bool = True) -> dict[str, Any]:
        return {"estimator": self.estimator_ if fitted else self.estimator}

    def listen_to(self, features: Any) -> Evidence:
        return listen(self.estimator_, [features])[0]

    def decide(self, evidence: Evidence) -> np.ndarray:
        return decoder_of(self.estimator_).decide(evidence)

    def to_notes(self, evidence: Evidence) -> Notes:
        return decoder_of(self.estimator_).to_notes(evidence)

    def list_strikes(self, evidence: Evidence) -> Candidates:
        return decoder_of(self.estimator_).list_strikes(evidence)

    def _open_strikes(self, evidence: Evidence) -> OpenStrikes:
        return decoder_of(self.estimator_)._open_strikes(evidence)

    def _decode_revised(self, evidence: Evidence, revised: np.ndarray) -> Notes | None:
        return decoder_of(self.estimator_)._decode_revised(evidence, revised)

    def _can_decode(self, evidence: Evidence) -> bool:
        return decoder_of(self.estimator_)._can_decode(evidence)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")
