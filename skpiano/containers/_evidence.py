"""What passes from the acoustic half of a transcriber to its decoder."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ._features import Features
from ._finite import is_finite
from ._keyboard import KEYS, pitch_to_hz
from ._notes import Notes


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """The output of a transcriber's acoustic model for one recording, before any threshold.

    A decoder turns it into notes without changing it, so one `Evidence` can be decoded many times
    with different settings. It can be pickled, and each parameter is also an attribute.

    Parameters
    ----------
    frame_rate : float
        The number of frames in a second. Frame ``i`` is centred on ``i / frame_rate``.
    sounding : array-like of shape (n_frames, 88)
        A value for each key in each frame. The higher it is, the more likely the key sounds. Column
        0 is A0.
    striking : array-like of shape (n_frames, 88), default=None
        The same for a key being struck in a frame, or None if the method does not estimate that.
    is_log_odds : bool, default=False
        Whether `sounding` and `striking` are log-odds. If False, their scale is the method's own,
        such as that of an activation, and no confidence is derived from them.
    features : Features, default=None
        The input of the acoustic model, for a decoder that looks at the sound itself.
        :func:`listen` fills it in.
    notes : Notes, default=None
        The finished notes of a model that has no decoder of its own, such as another program.
    parts : dict of Evidence, default=None
        For an estimator that wraps others, such as :class:`VotingTranscriber` or
        :class:`PolyphonyRefiner`, the evidence of each wrapped transcriber by its name.
    details : object, default=None
        Whatever else the method's own decoder needs. Nothing else reads it.

    See Also
    --------
    listen : Compute the evidence of any transcriber.
    decode : Turn evidence into notes.
    skpiano.display.EvidenceDisplay : Draw evidence.

    Examples
    --------
    >>> Evidence(50, np.zeros((100, 88)), is_log_odds=True)
    Evidence(100 frames at 50 frames/s: sounding)
    """

    frame_rate: float
    sounding: np.ndarray
    striking: np.ndarray | None = None
    _: KW_ONLY
    is_log_odds: bool = False
    features: Features | None = None
    notes: Notes | None = None
    parts: Mapping[str, "Evidence"] | None = None
    details: Any = None

    def __post_init__(self) -> None:
        if np.ndim(self.frame_rate) or not 0 < self.frame_rate < np.inf:
            raise ValueError("The first argument of Evidence must be a positive frame_rate.")
        for name in ("sounding", "striking")[: 1 + (self.striking is not None)]:
            values = np.asarray(getattr(self, name), np.float32)
            if values.ndim != 2 or values.shape != np.shape(self.sounding):
                raise ValueError(f"{name} must be (n_frames, 88); got shape {values.shape}.")
            if not is_finite(values):
                raise ValueError(f"{name} contains NaN or infinity. Does silence divide by zero?")
            object.__setattr__(self, name, values)

    @property
    def times(self) -> np.ndarray:
        """The centre of each frame in seconds."""
        return np.arange(len(self.sounding)) / self.frame_rate

    def plot(self, ax: Any = None) -> Any:
        """Draw the evidence, with a row for each key.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        EvidenceDisplay
            The display, which holds the axes and the images.
        """
        from ..display import EvidenceDisplay

        return EvidenceDisplay(self).plot(ax)

    def __repr__(self) -> str:
        optional = "striking", "features", "notes", "parts", "details"
        held = ", ".join(["sounding", *(n for n in optional if getattr(self, n) is not None)])
        return f"Evidence({len(self.sounding)} frames at {self.frame_rate:g} frames/s: {held})"


def per_key(values: np.ndarray, frame_rate: float) -> Features:
    """Wrap a matrix of shape (n_frames, 88) in `Features` with the frequencies of the keys."""
    return Features(values, frame_rate, pitch_to_hz(KEYS))
