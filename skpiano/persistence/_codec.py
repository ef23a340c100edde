"""Converting estimators to plain JSON values and a list of arrays, and back."""

import inspect
import math
import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..containers import Audio, Features, Notes
from ..io import MAX_MODEL_BYTES
from ._classes import class_name, find_class
from ._trees import build_tree, finish_trees, is_tree, tree_parts

TOO_LARGE = f"the model is larger than the limit of {MAX_MODEL_BYTES >> 20} MB"
_CONVERTED_BYTES = 48  # the most memory that an array's item takes as a Python object or in Notes
_TWISTER_WORDS = 624  # the length of the state of NumPy's RandomState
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
    if state.get("is_categorical_") is not None:
        raise TypeError("Cannot save a tree or forest that was fitted on categorical features.")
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
    """Convert a value to JSON types. Each array is appended to `arrays`, and saved as its index."""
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
    if is_tree(value):
        return {"tree": encode(tree_parts(value), arrays)}
    hint = " Save its best_estimator_." if hasattr(value, "best_estimator_") else ""
    raise TypeError(
        f"Cannot save a {type(value).__name__}: a model file holds only skpiano's estimators and "
        f"a fixed list of scikit-learn's.{hint}"
    )


def _known_params(cls: Any, params: dict[str, Any]) -> dict[str, Any]:
    """Drop, with a warning if they were set, the parameters that this scikit-learn lacks."""
    if not cls.__module__.startswith("sklearn"):
        return params
    known = inspect.signature(cls).parameters
    for key, value in params.items():
        if key not in known and value is not None and value != "deprecated":
            warnings.warn(
                f"The model's {cls.__name__} has {key}={value!r}, which this release of "
                "scikit-learn does not know. It is left out, which matters if you fit it again.",
                stacklevel=2,
            )
    return {key: value for key, value in params.items() if key in known}


def _decode_estimator(name: str, params: dict[str, Any], state: dict[str, Any]) -> Any:
    cls = find_class(name)
    if params.get("memory") or params.get("callbacks"):
        raise ValueError("it sets a cache folder or callbacks, which a model file may not")
    estimator = cls(**_known_params(cls, params))  # a parameter added since gets its default
    for key in state:
        is_method = callable(getattr(cls, key, None))
        if key in params or key.startswith("__") or is_method or not key.isidentifier():
            raise ValueError(f"it sets {key!r}, which is not a fitted attribute")
    vars(estimator).update(state)
    finish_trees(estimator)
    return estimator


def _decode_random_state(state: tuple[Any, ...]) -> np.random.RandomState:
    if not 0 <= state[2] <= len(state[1]) == _TWISTER_WORDS:  # or NumPy reads out of bounds
        raise ValueError("a random state in it is damaged")
    generator = np.random.RandomState()
    generator.set_state(state)
    return generator


class Decoder:
    """The inverse of `encode`. It raises a ValueError before it builds more than `budget` bytes.

    ``read_array(index)`` reads an array from the file. The bytes of the arrays themselves do not
    count against the budget: each may be used only once, so the size of the archive limits them.
    """

    def __init__(self, read_array: Callable[[int], np.ndarray], budget: int) -> None:
        self.read_array, self.budget = read_array, budget
        self.used: set[int] = set()

    def _spend(self, n_bytes: int) -> None:
        self.budget -= max(n_bytes, 0)
        if self.budget < 0:
            raise ValueError(TOO_LARGE)

    def _array(self, index: int, converted: bool) -> np.ndarray:
        if index in self.used:
            raise ValueError("it refers to one array more than once, which no saved model does")
        self.used.add(index)
        array = self.read_array(index)
        if converted:
            n_items = math.prod(max(length, 1) for length in array.shape)
            self._spend(n_items * (_CONVERTED_BYTES + array.itemsize))
        return array

    def decode(self, node: Any, converted: bool = False) -> Any:
        """Rebuild the value that `node` encodes.

        `converted` says that the arrays within it will be copied into wider types, whose memory
        counts against the budget.
        """
        match node:
            case list():
                return [self.decode(item, converted) for item in node]
            case {"array": int(index)}:
                return self._array(index, converted)
            case {"scalar": int(index)}:
                return self._array(index, converted)[()]
            case {"objects": list(items)}:
                return np.array(self.decode(items, converted=True), dtype=object)
            case {"tuple": list(items)}:
                return tuple(self.decode(items, converted))
            case {"dict": list(pairs)}:
                return dict(self.decode(pairs, converted))
            case {"random_state": state}:
                return _decode_random_state(self.decode(state, converted=True))
            case {"container": str(name), "fields": fields}:
                return _CONTAINERS[name](**self.decode(fields, converted=True))
            case {"tree": [int(n_features), n_classes, state]}:
                self._spend(8 * n_features)  # a tree may keep a word for each feature
                return build_tree(n_features, self.decode(n_classes, True), self.decode(state))
            case {"class": str(name), "params": params, "state": state}:
                return _decode_estimator(name, self.decode(params), self.decode(state))
            case dict():
                raise ValueError(f"it has an entry of unknown kind, {list(node)}")
        return node
