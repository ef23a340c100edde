"""Converting estimators to plain JSON values and a list of arrays, and back."""

import inspect
import json
import math
import os
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn import config_context

from .._utils import folder_params
from ..containers import Audio, Features, Notes
from ..io import MAX_MODEL_BYTES
from ._classes import class_name, code_name, find_class, find_trusted, is_users_estimator
from ._shipped import check_shipped, shipped_state
from ._trees import build_tree, finish_trees, is_tree, tree_parts

TOO_LARGE = f"the model is larger than the limit of {MAX_MODEL_BYTES >> 20} MB"
_CONVERTED_BYTES = 48  # the most memory that an array's item takes as a Python object or in Notes
_TWISTER_WORDS = 624  # the length of the state of NumPy's RandomState
_CONTAINERS: dict[str, Any] = {"Audio": Audio, "Features": Features, "Notes": Notes}


def _is_plain(value: Any) -> bool:
    try:
        return '{"code":' not in json.dumps(encode(value, []))
    except TypeError:
        return False


def _requests(estimator: Any, request: Any) -> dict[str, dict[str, Any]]:
    """List the metadata that methods such as ``set_score_request`` have asked for, by method."""
    methods = (re.fullmatch(r"set_(\w+)_request", name) for name in dir(type(estimator)))
    asked = {match[1]: getattr(request, match[1]).requests for match in methods if match}
    return {
        method: {name: alias for name, alias in aliases.items() if alias is not None}
        for method, aliases in asked.items()
    }


def _take_apart(estimator: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the parameters and the state from which `_rebuild` makes the estimator again."""
    params = estimator.get_params(deep=False)
    state = {key: value for key, value in vars(estimator).items() if key not in params}
    if (request := state.pop("_metadata_request", None)) is not None:
        state["_saved_requests"] = _requests(estimator, request)
    # A file must not decide where other files are read from and written to.
    params |= dict.fromkeys(params.keys() & folder_params(type(estimator)))
    return params, state | shipped_state(estimator)


def _encode_estimator(estimator: Any, name: str, arrays: list[np.ndarray]) -> dict[str, Any]:
    params, state = _take_apart(estimator)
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
        fields = {key: item for key, item in vars(value).items() if not key.startswith("_")}
        return {"container": type(value).__name__, "fields": encode(fields, arrays)}
    if name := class_name(type(value)):
        return _encode_estimator(value, name, arrays)
    if name := code_name(value):
        return {"code": name}
    if is_users_estimator(value):
        return {"instance": encode([type(value), *_take_apart(value)], arrays)}
    if is_tree(value):
        return {"tree": encode(tree_parts(value), arrays)}
    hint = " Save its best_estimator_." if hasattr(value, "best_estimator_") else ""
    raise TypeError(
        f"Cannot save a {type(value).__name__}: a model file holds only plain values, arrays, "
        "named classes and functions, skpiano's estimators, your own, and a fixed list of "
        f"scikit-learn's.{hint}"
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
    estimator = _rebuild(cls, _known_params(cls, params), state)
    finish_trees(estimator)
    return estimator


def _rebuild(cls: Any, params: dict[str, Any], state: dict[str, Any]) -> Any:
    if any((params | state).get(key) for key in folder_params(cls)):
        raise ValueError("it sets a cache folder, which a model file may not")
    estimator = cls(**params)  # a parameter added since gets its default
    for key in state:
        is_method = callable(getattr(cls, key, None))
        if key in params or key.startswith("__") or is_method or not key.isidentifier():
            raise ValueError(f"it sets {key!r}, which is not a fitted attribute")
    requests = state.pop("_saved_requests", {})
    vars(estimator).update(state)
    check_shipped(estimator)
    with config_context(enable_metadata_routing=True):
        for method, aliases in requests.items():
            if aliases:
                getattr(estimator, f"set_{method}_request")(**aliases)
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
    `trusted` holds the user's classes and functions that the file may name.
    """

    def __init__(
        self, read_array: Callable[[int], np.ndarray], budget: int, trusted: Sequence[Any] = ()
    ) -> None:
        self.read_array, self.budget, self.trusted = read_array, budget, trusted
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
            case {"code": str(name)}:
                return find_trusted(name, self.trusted)
            case {"instance": [{"code": str(name)}, params, state]}:
                cls = find_trusted(name, self.trusted)
                if not (inspect.isclass(cls) and hasattr(cls, "get_params")):
                    raise ValueError(f"it uses {name!r} as the class of an estimator")
                return _rebuild(cls, self.decode(params), self.decode(state))
            case dict():
                raise ValueError(f"it has an entry of unknown kind, {list(node)}")
        return node
