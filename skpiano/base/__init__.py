"""The contract of front ends and transcribers, for our own estimators and for anyone else's."""

from .._imports import forward
from ..features import FrontEnd
from ._frames import FrameSamplesMixin, FrameTranscriber
from ._halves import TwoHalves
from ._meta import MetaTranscriber, RevisingTranscriber
from ._recordings import ProbabilityMixin, RecordingEstimator, Transcriber
from ._roll import RollTranscriber
from ._running import RunningTranscription, start_transcription
from ._score import ScoreMixin
from ._seam import (
    decode,
    decoder_of,
    decoder_params,
    listen,
    prepare_for_search,
    set_decoder_params,
    unwrap,
)

__getattr__ = forward(__name__)

__all__ = ["FrontEnd", "RollTranscriber", "Transcriber", "decode", "listen"]
