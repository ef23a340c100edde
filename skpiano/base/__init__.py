"""Base classes of the estimators, and functions that run an acoustic model or a decoder alone."""

from ._frames import FrameSamplesMixin, FrameTranscriber
from ._meta import MetaTranscriber, RevisingTranscriber
from ._recordings import RecordingEstimator, Transcriber
from ._roll import RollTranscriber
from ._seam import decoder_of, decoder_params, listen, prepare_for_search, set_decoder_params
