"""Front ends: from audio to `Features`."""

from ._base import AudioTransformer, FrontEnd
from ._compression import compress, expand
from ._cqt import CQTTransformer, FoldedCQTTransformer
from ._filterbank import ERBTransformer, Filterbank, LogFrequencyTransformer
from ._gcos import PROFILE_MARGIN, GCoSTransformer
from ._grid import padded_slice, regrid
from ._noise import PinkNoiseTransformer, coloured_noise
from ._output import OutputMixin
from ._running import RunningFilterbank
from ._stft import STFTTransformer

__all__ = [
    "CQTTransformer",
    "ERBTransformer",
    "FoldedCQTTransformer",
    "GCoSTransformer",
    "LogFrequencyTransformer",
    "PinkNoiseTransformer",
    "STFTTransformer",
]
