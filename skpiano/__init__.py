"""Piano transcription as scikit-learn estimators."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._imports import MovedModules, new_path

__version__ = "0.2.0"

sys.meta_path.insert(0, MovedModules())

# Names load on first use, so importing skpiano costs neither torch nor matplotlib.
_PUBLIC = {
    "alignment": "Alignment align",
    "base": "decode listen",
    "compose": "AugmentedTranscriber Framewise FunctionTranscriber ModalityUnion "
    "NeuralTranscriber PrecomputedTranscriber VotingTranscriber",
    "containers": "Audio Evidence Features Notes Scale Sheet",
    "features": "CQTTransformer ERBTransformer LogFrequencyTransformer PinkNoiseTransformer "
    "STFTTransformer",
    "methods._templates": "MissingKeysWarning",
    "methods.admm": "ADMMPatternTranscriber",
    "methods.gcos": "GCoSTransformer PitchSelectionTranscriber",
    "methods.harmonic_net": "HarmonicNetTranscriber",
    "methods.lrnmd": "LRNMDTranscriber",
    "methods.mpenet": "MSINMFClassifier RecurrentSmoother",
    "methods.polyphony": "ConvNetTranscriber FoldedCQTTransformer PolyphonyEstimator "
    "PolyphonyRefiner",
    "notation": "Notator",
    "persistence": "load save",
    "presets": "make_transcriber stream",
}
_HOMES = {name: package for package, names in _PUBLIC.items() for name in names.split()}
_SUBMODULES = "augmentation base datasets decoding display methods metrics model_selection testing"

__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from .alignment import Alignment as Alignment
    from .alignment import align as align
    from .base import decode as decode
    from .base import listen as listen
    from .compose import AugmentedTranscriber as AugmentedTranscriber
    from .compose import Framewise as Framewise
    from .compose import FunctionTranscriber as FunctionTranscriber
    from .compose import ModalityUnion as ModalityUnion
    from .compose import NeuralTranscriber as NeuralTranscriber
    from .compose import PrecomputedTranscriber as PrecomputedTranscriber
    from .compose import VotingTranscriber as VotingTranscriber
    from .containers import Audio as Audio
    from .containers import Evidence as Evidence
    from .containers import Features as Features
    from .containers import Notes as Notes
    from .containers import Scale as Scale
    from .containers import Sheet as Sheet
    from .features import CQTTransformer as CQTTransformer
    from .features import ERBTransformer as ERBTransformer
    from .features import LogFrequencyTransformer as LogFrequencyTransformer
    from .features import PinkNoiseTransformer as PinkNoiseTransformer
    from .features import STFTTransformer as STFTTransformer
    from .methods._templates import MissingKeysWarning as MissingKeysWarning
    from .methods.admm import ADMMPatternTranscriber as ADMMPatternTranscriber
    from .methods.gcos import GCoSTransformer as GCoSTransformer
    from .methods.gcos import PitchSelectionTranscriber as PitchSelectionTranscriber
    from .methods.harmonic_net import HarmonicNetTranscriber as HarmonicNetTranscriber
    from .methods.lrnmd import LRNMDTranscriber as LRNMDTranscriber
    from .methods.mpenet import MSINMFClassifier as MSINMFClassifier
    from .methods.mpenet import RecurrentSmoother as RecurrentSmoother
    from .methods.polyphony import ConvNetTranscriber as ConvNetTranscriber
    from .methods.polyphony import FoldedCQTTransformer as FoldedCQTTransformer
    from .methods.polyphony import PolyphonyEstimator as PolyphonyEstimator
    from .methods.polyphony import PolyphonyRefiner as PolyphonyRefiner
    from .notation import Notator as Notator
    from .persistence import load as load
    from .persistence import save as save
    from .presets import make_transcriber as make_transcriber
    from .presets import stream as stream


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES.split() or new_path(f"{__name__}.{name}"):
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES.split(), "__version__"]
