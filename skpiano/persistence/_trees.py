"""Decision trees to arrays and back, whatever their insides in this release of scikit-learn.

A tree is written from its documented arrays. To read one, a stump of the same shape is fitted, and
copied through the pickle protocol with other nodes. Whatever a later release adds to a node or to
an estimator keeps the value that it has in that stump.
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
    """Whether this is a ``tree_``, whose class scikit-learn does not export."""
    return isinstance(value, type(_stump(1, (2,))))


def tree_parts(tree: Any) -> list[Any]:
    """The arguments of `build_tree`."""
    nodes = np.zeros(tree.node_count, _NODE)
    for name, (_, attribute) in _FIELDS.items():
        nodes[name] = getattr(tree, attribute)
    state = {"max_depth": tree.max_depth, "node_count": tree.node_count}
    return [tree.n_features, tree.n_classes, {**state, "nodes": nodes, "values": tree.value}]


def build_tree(n_features: int, n_classes: np.ndarray, state: dict[str, Any]) -> Any:
    """Compiled code follows a tree's links unchecked, so they are checked here."""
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
    depths = np.zeros(len(nodes), int)  # ``decision_path`` trusts the greatest for its buffer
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
    """The attributes that this release's `fit` sets to None, for options that were not used."""
    model = cls()
    if "n_estimators" in model.get_params():
        model.set_params(n_estimators=1)
    return tuple(
        name for name, value in vars(model.fit([[0], [1]], [0, 1])).items() if value is None
    )


def finish_trees(estimator: Any) -> None:
    """Complete a loaded tree or forest for this release, and check it."""
    state = vars(estimator)
    # Trees must read no more features than their owner checks that its input has.
    for member in [estimator, *state.get("estimators_", [])]:
        tree = getattr(member, "__dict__", {}).get("tree_")
        if tree is not None and tree.n_features != state.get("n_features_in_"):
            raise ValueError(_DAMAGED)
    is_tree_model = type(estimator).__module__.startswith(("sklearn.tree", "sklearn.ensemble"))
    if is_tree_model and "n_features_in_" in state:
        cls: Any = type(estimator)
        for name in _unused_options(cls):
            state.setdefault(name, None)
