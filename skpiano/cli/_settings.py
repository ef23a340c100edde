"""From the options of a command to the parameters of its model."""

import ast
import os
from argparse import Namespace
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from .._utils import Folder, check_value, full_path
from ..base import decoder_params, set_decoder_params
from ..containers import hz_to_pitch
from ..features import CachingTransformer, FrontEnd
from ..persistence import load
from ..presets import DEFAULT_METHOD, make_ready_transcriber, make_transcriber

_A4 = 69  # its MIDI pitch
_CONSTANTS = {"true": True, "false": False, "none": None}


def _parse_value(text: str) -> Any:
    """Read a Python literal, or true, false or none. Any other text stays a string."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return _CONSTANTS.get(text.lower(), text)


def _last_part(key: str) -> str:
    return key.rpartition("__")[2]


def _full_name(name: str, keys: Collection[str]) -> str:
    """Find the key that `name` stands for: that very key, or the only one that ends in it."""
    matches = [name] if name in keys else [key for key in keys if key.endswith(f"__{name}")]
    if not matches:
        known = ", ".join(sorted({_last_part(key) for key in keys}))
        raise ValueError(f"The model has no parameter {name!r}. It has {known}.")
    if len(matches) > 1:
        raise ValueError(f"{name!r} may mean {' or '.join(matches)}. Give the whole name.")
    return matches[0]


def _chosen_params(model: Any, args: Namespace) -> dict[str, Any]:
    """Return the parameters that ``--set`` gives, by their full names."""
    keys = model.get_params()
    params = {_full_name(name, keys): _parse_value(text) for name, text in args.set}
    if args.tuning is not None and any(_last_part(key) == "tuning" for key in params):
        raise ValueError("Give the tuning either with --tuning or with --set.")
    return params


def _outermost_decoder_params(model: Any, *names: str) -> list[str]:
    """Find the decoder parameters that have one of these names and are nested least deeply."""
    keys = [key for key in decoder_params(model) if _last_part(key) in names]
    depth = min((key.count("__") for key in keys), default=0)
    return [key for key in keys if key.count("__") == depth]


def _decoder_options(model: Any, args: Namespace) -> dict[str, float]:
    """Return the parameters that ``--threshold`` and ``--min-duration`` set in this model."""
    params: dict[str, float] = {}
    if args.threshold is not None:
        keys = _outermost_decoder_params(model, "threshold", "onset_threshold")
        if not keys:
            raise ValueError("This model has no threshold. Use --set for its own parameters.")
        params |= dict.fromkeys(keys, args.threshold)
    if args.min_duration is not None:
        params |= dict.fromkeys(_outermost_decoder_params(model, "min_duration"), args.min_duration)
    return params


def front_ends(value: Any, kind: type = FrontEnd) -> Iterator[Any]:
    """Yield every front end in a model, also the fitted clones that ``set_params`` cannot reach.

    What is of this `kind` is not searched further.
    """
    if isinstance(value, kind):
        yield value
    elif isinstance(value, BaseEstimator):
        yield from front_ends(list(vars(value).values()), kind)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from front_ends(item, kind)


def has_cache(model: Any) -> bool:
    return any(front_end.cache for front_end in front_ends(model, CachingTransformer))


def _use_cache(model: Any, folder: Path | None) -> None:
    if folder is None:
        return
    check_value("--cache", os.fspath(folder), Folder())
    found = list(front_ends(model, CachingTransformer))
    if not found:
        raise ValueError("--cache needs a model that has one of skpiano's front ends.")
    for front_end in found:
        front_end.cache = full_path(folder)


def _tune(model: Any, hz: float | None) -> None:
    if hz is None:
        return
    found = list(front_ends(model))
    if not found:
        raise ValueError("--tuning needs a model that has one of skpiano's front ends.")
    for front_end in found:
        front_end.set_params(tuning=float(hz_to_pitch(hz)) - _A4)


def _set_after_fit(model: Any, params: dict[str, Any]) -> None:
    """Set parameters of a fitted model.

    Raises a ValueError for a parameter of a part that `fit` has cloned, because setting it would
    have no effect. Decoder parameters are the exception, as they are set on the clones too.
    """
    of_decoder = decoder_params(model)
    for key in params.keys() - set(of_decoder):
        owner, name = model, key
        while isinstance(owner, Pipeline) and "__" in name:
            step, name = name.split("__", 1)
            owner = owner[step]
        if "__" in name:
            raise ValueError(f"{key} is fixed in this model. Set it in 'skpiano fit'.")
    set_decoder_params(model, params)


def model_to_fit(args: Namespace) -> Any:
    """Make the unfitted model that the options of ``skpiano fit`` describe."""
    model = make_transcriber(args.method, paper=args.paper)
    model.set_params(**_chosen_params(model, args))
    _tune(model, args.tuning)
    _use_cache(model, args.cache)
    return model


def model_to_run(args: Namespace) -> Any:
    """Make or load the model that the options of ``skpiano transcribe`` describe."""
    if args.model:
        if args.paper:
            raise ValueError("A model file has its own settings. Give --paper to 'skpiano fit'.")
        model = load(args.model)
        if not hasattr(model, "predict"):
            raise TypeError(f"The model in {args.model} does not predict notes.")
        params = _chosen_params(model, args)
    else:
        method = args.method or DEFAULT_METHOD
        chosen = _chosen_params(make_transcriber(method, paper=args.paper), args)
        # Generic templates are fitted on the synthesiser, which is always tuned to 440 Hz. The
        # user's tuning is therefore set only after that fit.
        params = {key: chosen.pop(key) for key in list(chosen) if _last_part(key) == "tuning"}
        model = make_ready_transcriber(method, paper=args.paper, **chosen)
    params |= _decoder_options(model, args)
    if params:
        _set_after_fit(model, params)
    _tune(model, args.tuning)
    _use_cache(model, args.cache)
    return model
