"""Piano transcription as scikit-learn estimators."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# Names load on first use, so importing skpiano costs neither torch nor matplotlib.
_PUBLIC = {
    "admm": ["ADMMPatternTranscriber"],
    "compose": ["Framewise", "ModalityUnion", "VotingTranscriber"],
    "containers": ["Audio", "Features", "Notes"],
    "convnet": ["ConvNetTranscriber", "PolyphonyEstimator"],
    "features": [
        "CQTTransformer",
        "ERBTransformer",
        "FoldedCQTTransformer",
        "GCoSTransformer",
        "LogFrequencyTransformer",
        "PinkNoiseTransformer",
        "STFTTransformer",
    ],
    "harmonic_net": ["HarmonicNetTranscriber"],
    "lrnmd": ["LRNMDTranscriber"],
    "msinmf": ["MSINMFClassifier"],
    "persistence": ["load", "save"],
    "pitch_selection": ["PitchSelectionTranscriber"],
    "presets": ["make_transcriber"],
    "refiner": ["PolyphonyRefiner"],
    "smoother": ["RecurrentSmoother"],
    "streaming": ["stream"],
    "templates": ["MissingKeysWarning"],
}
_SUBMODULES = ("datasets", "decoding", "display", "metrics", "model_selection", "msinmf")

__all__ = sorted(name for names in _PUBLIC.values() for name in names)

if TYPE_CHECKING:
    from .admm import ADMMPatternTranscriber as ADMMPatternTranscriber
    from .compose import Framewise as Framewise
    from .compose import ModalityUnion as ModalityUnion
    from .compose import VotingTranscriber as VotingTranscriber
    from .containers import Audio as Audio
    from .containers import Features as Features
    from .containers import Notes as Notes
    from .convnet import ConvNetTranscriber as ConvNetTranscriber
    from .convnet import PolyphonyEstimator as PolyphonyEstimator
    from .features import CQTTransformer as CQTTransformer
    from .features import ERBTransformer as ERBTransformer
    from .features import FoldedCQTTransformer as FoldedCQTTransformer
    from .features import GCoSTransformer as GCoSTransformer
    from .features import LogFrequencyTransformer as LogFrequencyTransformer
    from .features import PinkNoiseTransformer as PinkNoiseTransformer
    from .features import STFTTransformer as STFTTransformer
    from .harmonic_net import HarmonicNetTranscriber as HarmonicNetTranscriber
    from .lrnmd import LRNMDTranscriber as LRNMDTranscriber
    from .msinmf import MSINMFClassifier as MSINMFClassifier
    from .persistence import load as load
    from .persistence import save as save
    from .pitch_selection import PitchSelectionTranscriber as PitchSelectionTranscriber
    from .presets import make_transcriber as make_transcriber
    from .refiner import PolyphonyRefiner as PolyphonyRefiner
    from .smoother import RecurrentSmoother as RecurrentSmoother
    from .streaming import stream as stream
    from .templates import MissingKeysWarning as MissingKeysWarning


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f".{name}", __name__)
    for package, names in _PUBLIC.items():
        if name in names:
            return getattr(import_module(f".{package}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES, "__version__"]
