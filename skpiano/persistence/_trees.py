"""Converting decision trees to arrays and back, in any release of scikit-learn.

The inner layout of a tree is private, and changes between releases. So a tree is written from its
documented arrays only. To read one, we fit a stump (a tree of depth 1) with as many features and
classes, and replace its nodes through the pickle protocol. Any field that a later release adds
keeps the value that it has in that stump.
"""

import warnings
from functools import cache, lru_cache
from typing import Any

import numpy as np

# Each field of a node in a model file, with its type and the attribute of ``tree_`` that holds it.
_FIELDS = {
    "left_child": ("<i8", "children_left"),
    "right_child": ("<i8", "children_right"),
    "feature": ("<i8", "feature"),
    "threshold": ("<f8", "threshold"),
    "impurity": ("<f8", "impurity"),
    "n_node_samples": ("<i8", "n_node_samples"),
    "weighted_n_node_samples": ("<f8", "weighted_n_node_samples"),
    "missing_go_to_left": ("u1", "missing_go_to_left"),
}
_NODE = np.dtype([(name, kind) for name, (kind, _) in _FIELDS.items()], align=True)
_LEAF = -1
_LARGEST_STUMP = 2**24  # values in the data that a stump is fitted on
_DAMAGED = "a decision tree in it is damaged"


@lru_cache(maxsize=4)
def _stump(n_features: int, n_classes: tuple[int, ...]) -> Any:
    from sklearn.tree import DecisionTreeClassifier

    rows = np.arange(max(n_classes))[:, None]
    X = np.zeros((len(rows), n_features), np.float32)
    X[:, :1] = rows
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of having as many classes as samples
        model = DecisionTreeClassifier(max_depth=1, random_state=0)
        return model.fit(X, np.minimum(rows, np.array(n_classes) - 1)).tree_


def is_tree(value: Any) -> bool:
    """Tell whether a value is a ``tree_``. scikit-learn does not export its class."""
    return isinstance(value, type(_stump(1, (2,))))


def tree_parts(tree: Any) -> list[Any]:
    """Take a ``tree_`` apart into the arguments of `build_tree`."""
    nodes = np.zeros(tree.node_count, _NODE)
    for name, (_, attribute) in _FIELDS.items():
        nodes[name] = getattr(tree, attribute)
    state = {"max_depth": tree.max_depth, "node_count": tree.node_count}
    return [tree.n_features, tree.n_classes, {**state, "nodes": nodes, "values": tree.value}]


def build_tree(n_features: int, n_classes: np.ndarray, state: dict[str, Any]) -> Any:
    """Rebuild a ``tree_`` from its arrays.

    The compiled code of scikit-learn follows the links between nodes without any check, so a
    damaged file could crash it. They are therefore checked here.
    """
    nodes, values = state["nodes"], state["values"]
    if nodes.ndim != 1 or any(nodes.dtype[name] != _NODE[name] for name in _FIELDS):
        raise ValueError(_DAMAGED)
    is_inner = nodes["left_child"] != _LEAF
    inner = np.flatnonzero(is_inner)
    children = np.array([nodes[side][inner] for side in ("left_child", "right_child")])
    features = nodes["feature"][inner]
    if not (
        0 < len(nodes) == state["node_count"]
        and ((children > inner) & (children < len(nodes))).all()
        and ((features >= 0) & (features < n_features)).all()
        and values.dtype == np.float64
        and values.shape == (len(nodes), len(n_classes), n_classes.max())
        and n_classes.min() > 0
        and (n_features + len(n_classes)) * values.shape[2] <= _LARGEST_STUMP
    ):
        raise ValueError(_DAMAGED)
    root_and_leaf = _stump(1, (2,)).__getstate__()["nodes"]
    rebuilt = root_and_leaf[np.where(is_inner, 0, 1)]
    for name in _FIELDS:
        rebuilt[name] = nodes[name]
    # ``decision_path`` sizes its buffer by max_depth, so compute that and do not trust the file.
    depths = np.zeros(len(nodes), int)
    for parent, left, right in zip(inner.tolist(), *children.tolist(), strict=True):
        depths[left] = max(depths[left], depths[parent] + 1)
        depths[right] = max(depths[right], depths[parent] + 1)
    make_empty, arguments, stump = _stump(n_features, tuple(n_classes.tolist())).__reduce__()
    tree = make_empty(*arguments)
    own = {"max_depth": int(depths.max()), "node_count": len(nodes), "nodes": rebuilt}
    tree.__setstate__({**stump, **own, "values": np.ascontiguousarray(values)})
    return tree


@cache
def _unused_options(cls: type) -> tuple[str, ...]:
    """Name the attributes that `fit` sets to None in the installed scikit-learn.

    They belong to options that were not used, and a file from an older release may lack them.
    """
    model = cls()
    if "n_estimators" in model.get_params():
        model.set_params(n_estimators=1)
    return tuple(
        name for name, value in vars(model.fit([[0], [1]], [0, 1])).items() if value is None
    )


def finish_trees(estimator: Any) -> None:
    """Check a loaded tree or forest, and add the attributes that this scikit-learn expects."""
    state = vars(estimator)
    # The estimator checks its input against n_features_in_, so a tree that expected more features
    # would read out of bounds.
    for member in [estimator, *state.get("estimators_", [])]:
        tree = getattr(member, "__dict__", {}).get("tree_")
        if tree is not None and tree.n_features != state.get("n_features_in_"):
            raise ValueError(_DAMAGED)
    is_tree_model = type(estimator).__module__.startswith(("sklearn.tree", "sklearn.ensemble"))
    if is_tree_model and "n_features_in_" in state:
        cls: Any = type(estimator)
        for name in _unused_options(cls):
            state.setdefault(name, None)
