"""Front ends: from audio to `Features`."""

from ._base import AudioTransformer
from ._cqt import CQTTransformer, FoldedCQTTransformer
from ._filterbank import ERBTransformer, LogFrequencyTransformer
from ._grid import padded_slice, regrid
from ._noise import PinkNoiseTransformer, coloured_noise
from ._stft import STFTTransformer

__all__ = [
    "AudioTransformer",
    "CQTTransformer",
    "ERBTransformer",
    "FoldedCQTTransformer",
    "LogFrequencyTransformer",
    "PinkNoiseTransformer",
    "STFTTransformer",
    "coloured_noise",
    "padded_slice",
    "regrid",
]
