"""Front ends: from audio to `Features`."""

from typing import TYPE_CHECKING

from .._utils import load_on_use
from ._bands import band_magnitudes
from ._compression import compress, expand
from ._grid import padded_slice, regrid
from ._partials import find_partials, is_silent, tuning_vote, vote_to_tuning

if TYPE_CHECKING:
    from ._base import AudioTransformer, FrontEnd
    from ._cqt import CQTTransformer, FoldedCQTTransformer
    from ._filterbank import ERBTransformer, Filterbank, LogFrequencyTransformer
    from ._gcos import PROFILE_MARGIN, GCoSTransformer
    from ._noise import PinkNoiseTransformer, coloured_noise
    from ._output import OutputMixin
    from ._running import RunningFilterbank
    from ._stft import STFTTransformer
else:  # these import scikit-learn, which the functions above do without
    __getattr__, __dir__ = load_on_use(
        __name__,
        _base="AudioTransformer FrontEnd",
        _cqt="CQTTransformer FoldedCQTTransformer",
        _filterbank="ERBTransformer Filterbank LogFrequencyTransformer",
        _gcos="PROFILE_MARGIN GCoSTransformer",
        _noise="PinkNoiseTransformer coloured_noise",
        _output="OutputMixin",
        _running="RunningFilterbank",
        _stft="STFTTransformer",
    )

__all__ = [
    "CQTTransformer",
    "ERBTransformer",
    "FoldedCQTTransformer",
    "GCoSTransformer",
    "LogFrequencyTransformer",
    "PinkNoiseTransformer",
    "STFTTransformer",
]
