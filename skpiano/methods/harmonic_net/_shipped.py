"""The weights that come with the package, and a way to run them without any estimator.

Importing scikit-learn takes longer than transcribing a short recording. The command therefore calls
`transcribe_directly` if no option changes the model. It has no settings of its own: it reads those
that the preset and its estimators read.
"""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ...containers import Notes
from ...features import PITCH_BANDS, analyse, band_magnitudes, pitch_centres
from ...io import as_audio
from ._decoding import DEFAULTS, decode
from ._layout import DILATIONS
from ._listener import Listener

# The front end of the shipped weights is LogFrequencyTransformer with these options.
FRONT_END: dict[str, Any] = {"norm": "max", "tuning": "auto", "noise_gate": True}


@cache
def shipped_weights() -> dict[str, np.ndarray]:
    with (files(__package__) / "weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: weight.astype(np.float32) for name, weight in stored.items()}


def transcribe_directly(recording: Any) -> Notes:
    """Find the notes that ``make_transcriber("pretrained")`` finds in an `Audio` or a file."""
    sr, hop, windows, fmin, n_bands, bins_per_octave = PITCH_BANDS
    centres = pitch_centres(fmin, n_bands, bins_per_octave)
    spec = {
        "frequencies": np.tile(centres, len(windows)),
        "modalities": (n_bands,) * len(windows),
    }

    def magnitudes(samples: np.ndarray, n_frames: int, stretch: float) -> np.ndarray:
        sizes: dict[str, Any] = {"sr": sr, "hop_length": hop, "win_length": windows}
        return band_magnitudes(samples, range(n_frames), centres=centres * stretch, **sizes)

    n_bins = n_bands * len(windows)
    values, _ = analyse(as_audio(recording, sr), magnitudes, n_bins, hop, **FRONT_END)
    if not values.any():
        return Notes()
    heard = Listener(shipped_weights(), spec, DILATIONS).hear(values)
    return decode(heard, DEFAULTS, len(values)).to_whole_notes(sr / hop)
