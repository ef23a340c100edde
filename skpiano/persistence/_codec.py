"""Estimators to plain JSON values and a list of arrays, and back."""

import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..containers import Audio, Features, Notes
from ._classes import build_tree, check_trees, class_name, find_class, tree_class

_CONTAINERS: dict[str, Any] = {"Audio": Audio, "Features": Features, "Notes": Notes}


def _is_plain(value: Any) -> bool:
    try:
        encode(value, [])
    except TypeError:
        return False
    return True


def _encode_estimator(estimator: Any, name: str, arrays: list[np.ndarray]) -> dict[str, Any]:
    params = estimator.get_params(deep=False)
    state = {key: value for key, value in vars(estimator).items() if key not in params}
    if params.get("callbacks"):
        warnings.warn("Callbacks are code, and are not saved with the model.", stacklevel=2)
        params["callbacks"] = None
    for key in ("scoring", "cv"):  # a search needs neither to predict
        if key in params and not _is_plain(params[key]):
            warnings.warn(f"A search's {key} is code, and is not saved with it.", stacklevel=2)
            params[key] = None
    if "memory" in params:
        params["memory"] = None  # a file must not decide where pickles are read from
    return {"class": name, "params": encode(params, arrays), "state": encode(state, arrays)}


def encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """The JSON form of `value`. Arrays are appended to `arrays` and stand as their index."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return {"objects": encode(value.tolist(), arrays)}
    if isinstance(value, np.ndarray | np.generic):
        arrays.append(np.asarray(value))
        return {"array" if isinstance(value, np.ndarray) else "scalar": len(arrays) - 1}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": encode(list(value), arrays)}
    if isinstance(value, dict):
        return {"dict": [encode(list(pair), arrays) for pair in value.items()]}
    if isinstance(value, np.random.RandomState):
        return {"random_state": encode(value.get_state(), arrays)}
    if type(value) in _CONTAINERS.values():
        return {"container": type(value).__name__, "fields": encode(vars(value), arrays)}
    if name := class_name(type(value)):
        return _encode_estimator(value, name, arrays)
    if isinstance(value, tree_class()):
        return {"tree": encode([value.n_features, value.n_classes, value.__getstate__()], arrays)}
    hint = " Save its best_estimator_." if hasattr(value, "best_estimator_") else ""
    raise TypeError(
        f"Cannot save a {type(value).__name__}: a model file holds only skpiano's estimators and "
        f"a fixed list of scikit-learn's.{hint}"
    )


def _decode_estimator(name: str, params: dict[str, Any], state: dict[str, Any]) -> Any:
    cls = find_class(name)
    if params.get("memory") or params.get("callbacks"):
        raise ValueError("it sets a cache folder or callbacks, which a model file may not")
    estimator = cls(**params)  # a parameter added since the file was written gets its default
    for key in state:
        is_method = callable(getattr(cls, key, None))
        if key in params or key.startswith("__") or is_method or not key.isidentifier():
            raise ValueError(f"it sets {key!r}, which is not a fitted attribute")
    vars(estimator).update(state)
    check_trees(estimator)
    return estimator


def decode(node: Any, array: Callable[[int], np.ndarray]) -> Any:
    """The inverse of `encode`, where ``array(index)`` reads an array."""
    match node:
        case list():
            return [decode(item, array) for item in node]
        case {"array": int(index)}:
            return array(index)
        case {"scalar": int(index)}:
            return array(index)[()]
        case {"objects": list(items)}:
            return np.array(decode(items, array), dtype=object)
        case {"tuple": list(items)}:
            return tuple(decode(items, array))
        case {"dict": list(pairs)}:
            return dict(decode(pairs, array))
        case {"random_state": state}:
            generator = np.random.RandomState()
            generator.set_state(decode(state, array))
            return generator
        case {"container": str(name), "fields": fields}:
            return _CONTAINERS[name](**decode(fields, array))
        case {"tree": parts}:
            return build_tree(*decode(parts, array))
        case {"class": str(name), "params": params, "state": state}:
            return _decode_estimator(name, decode(params, array), decode(state, array))
        case dict():
            raise ValueError(f"it has an entry of unknown kind, {list(node)}")
    return node
