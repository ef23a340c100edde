"""The weights that come with the package, and a way to run them without any estimator.

Importing scikit-learn takes longer than transcribing a short recording. The command therefore calls
`transcribe_directly` if no option changes the model. A test holds it to the notes of the preset.
"""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..containers import Notes
from ..features import band_magnitudes, find_partials, is_silent, tuning_vote, vote_to_tuning
from ..validation import as_audio
from ._decoding import Settings, decode
from ._layout import DILATIONS
from ._listener import Listener

# The defaults of LogFrequencyTransformer, whose features the weights were trained on.
SAMPLING_RATE, HOP_LENGTH = 16000, 320
_WINDOWS = 2560, 768
_CENTRES = 27.5 * 2 ** (np.arange(292) / 36)
# The defaults of HarmonicNetTranscriber.
_SETTINGS = Settings(onset_threshold=0.4, frame_threshold=0.4, pedal=True)


@cache
def shipped_weights() -> dict[str, np.ndarray]:
    with (files(__package__) / "weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: weight.astype(np.float32) for name, weight in stored.items()}


def transcribe_directly(recording: Any) -> Notes:
    """Find the notes that ``make_transcriber("pretrained")`` finds in an `Audio` or a file."""
    audio = as_audio(recording, SAMPLING_RATE)
    partials = find_partials(audio)
    if is_silent(audio) or not len(partials.frame):
        return Notes()
    magnitudes = band_magnitudes(
        audio.samples,
        range(1 + len(audio.samples) // HOP_LENGTH),
        sr=SAMPLING_RATE,
        hop_length=HOP_LENGTH,
        win_length=_WINDOWS,
        centres=_CENTRES * 2 ** (vote_to_tuning(tuning_vote(partials)) / 12),
    )
    magnitudes /= magnitudes.max()
    bins = {
        "frequencies": np.tile(_CENTRES, len(_WINDOWS)),
        "modalities": (len(_CENTRES),) * len(_WINDOWS),
    }
    heard = Listener(shipped_weights(), bins, DILATIONS).hear(magnitudes)
    return decode(heard, _SETTINGS, len(magnitudes)).to_whole_notes(SAMPLING_RATE / HOP_LENGTH)
