"""The only classes that a model file can name. These names are part of the format."""

from importlib import import_module
from typing import Any

_ALLOWED = {
    "skpiano": "ADMMPatternTranscriber CQTTransformer ConvNetTranscriber ERBTransformer "
    "FoldedCQTTransformer Framewise GCoSTransformer HarmonicNetTranscriber LRNMDTranscriber "
    "LogFrequencyTransformer MSINMFClassifier ModalityUnion PinkNoiseTransformer "
    "PitchSelectionTranscriber PolyphonyEstimator PolyphonyRefiner RecurrentSmoother "
    "STFTTransformer VotingTranscriber",
    "skpiano.model_selection": "TunedDecoderCV",
    "sklearn.decomposition": "NMF PCA TruncatedSVD",
    "sklearn.ensemble": "ExtraTreesClassifier RandomForestClassifier",
    "sklearn.frozen": "FrozenEstimator",
    "sklearn.linear_model": "LogisticRegression RidgeClassifier",
    "sklearn.multiclass": "OneVsRestClassifier",
    "sklearn.multioutput": "MultiOutputClassifier",
    "sklearn.pipeline": "Pipeline",
    "sklearn.preprocessing": "LabelBinarizer MaxAbsScaler MinMaxScaler Normalizer RobustScaler "
    "StandardScaler",
    "sklearn.tree": "DecisionTreeClassifier ExtraTreeClassifier",
}
_MODULE_OF = {name: module for module, names in _ALLOWED.items() for name in names.split()}


def class_name(cls: type) -> str | None:
    """Return the name under which a class is saved, or None if it cannot be saved."""
    name = f"{_MODULE_OF.get(cls.__name__)}.{cls.__name__}"
    return name if cls.__name__ in _MODULE_OF and find_class(name) is cls else None


def find_class(name: str) -> Any:
    module, _, short = name.rpartition(".")
    if _MODULE_OF.get(short) != module:
        raise ValueError(
            f"it names the class {name!r}, which this release does not allow in a model file"
        )
    return getattr(import_module(module), short)
