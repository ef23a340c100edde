"""Base classes of the estimators, and the seam between an acoustic model and its decoder."""

from ._frames import FrameSamplesMixin, FrameTranscriber
from ._meta import MetaTranscriber, RevisingTranscriber
from ._recordings import RecordingEstimator, Transcriber
from ._roll import RollTranscriber
from ._seam import decoder_of, decoder_params, listen, prepare_for_search, set_decoder_params
