"""Front ends: from audio to `Features`."""

from typing import TYPE_CHECKING

from .._imports import load_on_use
from ._analysis import analyse
from ._bands import PITCH_BANDS, band_magnitudes, pitch_centres
from ._grid import padded_slice, regrid, silent_frames, spectra

if TYPE_CHECKING:
    from ._base import AudioTransformer, CachingTransformer, FrontEnd
    from ._cqt import CQTTransformer, cqt_magnitudes
    from ._filterbank import ERBTransformer, LogFrequencyTransformer
    from ._noise import PinkNoiseTransformer, coloured_noise
    from ._output import OutputMixin
    from ._stft import STFTTransformer
else:  # these import scikit-learn, which the functions above do without
    __getattr__, __dir__ = load_on_use(
        __name__,
        _base="AudioTransformer CachingTransformer FrontEnd",
        _cqt="CQTTransformer cqt_magnitudes",
        _filterbank="ERBTransformer LogFrequencyTransformer",
        _noise="PinkNoiseTransformer coloured_noise",
        _output="OutputMixin",
        _stft="STFTTransformer",
    )

__all__ = [
    "CQTTransformer",
    "ERBTransformer",
    "FoldedCQTTransformer",  # moved to skpiano.methods
    "GCoSTransformer",  # moved to skpiano.methods
    "LogFrequencyTransformer",
    "PinkNoiseTransformer",
    "STFTTransformer",
]
