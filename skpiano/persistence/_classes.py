"""The only classes that a model file can name. These names are part of the format."""

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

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
    """The name under which a class is saved, or None if it cannot be."""
    name = f"{_MODULE_OF.get(cls.__name__)}.{cls.__name__}"
    return name if cls.__name__ in _MODULE_OF and find_class(name) is cls else None


def find_class(name: str) -> Any:
    module, _, short = name.rpartition(".")
    if _MODULE_OF.get(short) != module:
        raise ValueError(
            f"it names the class {name!r}, which this release does not allow in a model file"
        )
    return getattr(import_module(module), short)


@cache
def tree_class() -> Any:
    """The class of ``tree_``, which scikit-learn does not export."""
    return type(find_class("sklearn.tree.DecisionTreeClassifier")().fit([[0]], [0]).tree_)


def build_tree(n_features: int, n_classes: np.ndarray, state: dict[str, Any]) -> Any:
    """Compiled code follows a tree's links unchecked, so they are checked here."""
    nodes = state["nodes"]
    inner = np.flatnonzero(nodes["left_child"] != -1)
    children = np.array([nodes[side][inner] for side in ("left_child", "right_child")])
    features = nodes["feature"][inner]
    if not (
        0 < len(nodes) == state["node_count"]
        and ((children > inner) & (children < len(nodes))).all()
        and ((features >= 0) & (features < n_features)).all()
        and state["values"].shape == (len(nodes), len(n_classes), n_classes.max())
    ):
        raise ValueError("a decision tree in it is damaged")
    tree = tree_class()(n_features, n_classes.astype(np.intp), len(n_classes))
    tree.__setstate__(state)
    return tree


def check_trees(estimator: Any) -> None:
    """Trees must read no more features than their owner checks that its input has."""
    for member in [estimator, *vars(estimator).get("estimators_", [])]:
        tree = vars(member).get("tree_")
        if tree is not None and tree.n_features != vars(estimator).get("n_features_in_"):
            raise ValueError("a decision tree in it is damaged")
