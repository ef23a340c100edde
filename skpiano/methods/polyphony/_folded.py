"""The folded constant-Q transform."""

from typing import ClassVar

import numpy as np

from ..._utils import OneOf, Rule, map_rows
from ...containers import pitch_to_hz
from ...features import FrontEnd, cqt_magnitudes
from ...io import PathLike

_C1 = 24  # the MIDI pitch at which the folded transform begins
_N_FOLDED_KEYS = 84  # seven octaves


class FoldedCQTTransformer(FrontEnd):
    """The constant-Q transform from C1 to B7, folded so that a note's partials lie close together.

    Each frame is an image of 6 rows and 24 columns, flattened row by row. Row ``r`` holds the
    octaves ``r`` and ``r + 1``. Along a row, the pitch classes follow the circle of fifths from C,
    and the two octaves of each pitch class stand side by side (Taenzer et al. 2021, section 3.1.3).

    With three bins for each semitone there are three such images, each of which is a modality. The
    first is a third of a semitone flat, the second is in tune, and the third is a third of a
    semitone sharp.

    Parameters
    ----------
    sr : int, default=22050
        The sampling rate that recordings are brought to, in Hz.
    hop_length : int, default=512
        The number of samples from one frame to the next.
    bins_per_octave : {12, 36}, default=12
        The resolution of the transform before it is folded. 12 gives one image, and 36 three.
    {common}

    See Also
    --------
    CQTTransformer : The transform before it is folded.
    PolyphonyEstimator : Its ``"folded"`` and ``"folded3d"`` networks read these images.

    References
    ----------
    M. Taenzer, S. I. Mimilakis and J. Abeßer, "Informing piano multi-pitch estimation with inferred
    local polyphony based on convolutional neural networks", Electronics 10, 851, 2021.

    Examples
    --------
    >>> import numpy as np
    >>> features = FoldedCQTTransformer().transform([np.zeros(22050)])[0]
    >>> features.frequencies[:4].round().tolist()  # C1, C2, G1, G2
    [33.0, 65.0, 49.0, 98.0]
    """

    _rules: ClassVar[dict[str, Rule]] = {"bins_per_octave": OneOf(12, 36)}

    def __init__(
        self,
        *,
        sr: int = 22050,
        hop_length: int = 512,
        bins_per_octave: int = 12,
        norm: str | None = "max",
        compression: str | None = "log",
        floor: float = 1e-3,
        tuning: float | str = 0.0,
        noise_gate: bool = False,
        cache: PathLike | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.sr = sr
        self.hop_length = hop_length
        self.bins_per_octave = bins_per_octave
        self.norm = norm
        self.compression = compression
        self.floor = floor
        self.tuning = tuning
        self.noise_gate = noise_gate
        self.cache = cache
        self.n_jobs = n_jobs

    def _layout(self) -> tuple[np.ndarray, np.ndarray]:
        """Compute the centres of the unfolded bins in Hz, and the bins that each image shows."""
        steps = self.bins_per_octave // 12
        centres = pitch_to_hz(_C1 + (np.arange(_N_FOLDED_KEYS * steps) - steps // 2) / steps)
        # For each pixel: its row, its number of fifths from C, and 1 if it is the upper octave.
        row, fifth, upper = np.indices((6, 12, 2)).reshape(3, -1)
        semitone = 12 * (row + upper) + 7 * fifth % 12
        return centres, steps * semitone + np.arange(steps)[:, None]

    def bin_frequencies(self) -> list[np.ndarray]:
        centres, images = self._layout()
        self._check_nyquist(centres[-1])
        return list(centres[images])

    def magnitudes(self, samples: np.ndarray, n_frames: int, stretch: float) -> np.ndarray:
        centres, images = self._layout()
        plain = cqt_magnitudes(
            samples,
            n_frames,
            sr=self.sr,
            hop=self.hop_length,
            fmin=centres[0] * stretch,
            n_bins=len(centres),
            bins_per_octave=self.bins_per_octave,
        )
        return map_rows(lambda frames: frames.take(images.ravel(), axis=1), plain)
