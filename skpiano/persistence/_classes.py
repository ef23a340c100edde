"""The classes that a model file can name: a fixed list, and those that its reader trusts.

The names in the list are part of the format.
"""

from collections.abc import Sequence
from importlib import import_module
from inspect import isclass, isfunction
from typing import Any

_ALLOWED = {
    "skpiano": "ADMMPatternTranscriber CQTTransformer ConvNetTranscriber ERBTransformer "
    "FoldedCQTTransformer Framewise GCoSTransformer HarmonicNetTranscriber LRNMDTranscriber "
    "LogFrequencyTransformer MSINMFClassifier ModalityUnion PinkNoiseTransformer "
    "PitchSelectionTranscriber PolyphonyEstimator PolyphonyRefiner RecurrentSmoother "
    "FunctionTranscriber NeuralTranscriber PrecomputedTranscriber "
    "AugmentedTranscriber Notator STFTTransformer VotingTranscriber",
    "skpiano.augmentation": "Equalizer Gain Noise Reverberation Transposition",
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


def code_name(code: Any) -> str | None:
    """Return the name under which a class or a function is saved, or None if it is neither."""
    if not (isclass(code) or isfunction(code)) or code.__name__ == "<lambda>":
        return None
    return f"{code.__module__}.{code.__qualname__}"


def is_users_estimator(value: Any) -> bool:
    """Tell whether a value is an estimator of a class that a user has written."""
    is_ours = type(value).__module__.partition(".")[0] in ("skpiano", "sklearn", "skorch")
    return hasattr(value, "get_params") and not isclass(value) and not is_ours


def find_trusted(name: str, trusted: Sequence[Any]) -> Any:
    """Find the class or function that a file names among those passed. Nothing is imported.

    Code that was saved from a script and has since moved to a module is found by its own name.
    """
    short = name.rpartition(".")[2]
    found = {code for code in trusted if code_name(code) == name}
    found = found or {code for code in trusted if code.__name__ == short}
    if len(found) != 1:
        raise ValueError(
            f"it names {name!r}, which is not part of skpiano. If you trust that code, import it "
            f"and pass it as skpiano.load(path, trusted=[{short}])"
        )
    return found.pop()
