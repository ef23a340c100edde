"""From the options of a command to the parameters of its model."""

import ast
from argparse import Namespace
from collections.abc import Collection, Iterator
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from ..base import decoder_params, set_decoder_params
from ..containers import hz_to_pitch
from ..features import FrontEnd
from ..persistence import load
from ..presets import make_ready_transcriber, make_transcriber

_A4 = 69
_CONSTANTS = {"true": True, "false": False, "none": None}


def _parse_value(text: str) -> Any:
    """A Python number, tuple or constant; anything else is a string."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return _CONSTANTS.get(text.lower(), text)


def _last_part(key: str) -> str:
    return key.rpartition("__")[2]


def _full_name(name: str, keys: Collection[str]) -> str:
    """The parameter that `name` means: all of its key, or an end that only one key has."""
    matches = [name] if name in keys else [key for key in keys if key.endswith(f"__{name}")]
    if not matches:
        known = ", ".join(sorted({_last_part(key) for key in keys}))
        raise ValueError(f"The model has no parameter {name!r}. It has {known}.")
    if len(matches) > 1:
        raise ValueError(f"{name!r} may mean {' or '.join(matches)}. Give the whole name.")
    return matches[0]


def _chosen_params(model: Any, args: Namespace) -> dict[str, Any]:
    keys = model.get_params()
    params = {_full_name(name, keys): _parse_value(text) for name, text in args.set}
    if args.tuning is not None and any(_last_part(key) == "tuning" for key in params):
        raise ValueError("Give the tuning either with --tuning or with --set.")
    return params


def _outermost_decoder_params(model: Any, *names: str) -> list[str]:
    keys = [key for key in decoder_params(model) if _last_part(key) in names]
    depth = min((key.count("__") for key in keys), default=0)
    return [key for key in keys if key.count("__") == depth]


def _decoder_options(model: Any, args: Namespace) -> dict[str, float]:
    """The parameters that ``--threshold`` and ``--min-duration`` stand for in this model."""
    params: dict[str, float] = {}
    if args.threshold is not None:
        keys = _outermost_decoder_params(model, "threshold", "onset_threshold")
        if not keys:
            raise ValueError("This model has no threshold. Use --set for its own parameters.")
        params |= dict.fromkeys(keys, args.threshold)
    if args.min_duration is not None:
        params |= dict.fromkeys(_outermost_decoder_params(model, "min_duration"), args.min_duration)
    return params


def front_ends(value: Any) -> Iterator[FrontEnd]:
    """Every front end in a model, also the fitted copies that ``set_params`` does not reach."""
    if isinstance(value, FrontEnd):
        yield value
    elif isinstance(value, BaseEstimator):
        yield from front_ends(list(vars(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from front_ends(item)


def _tune(model: Any, hz: float | None) -> None:
    if hz is None:
        return
    found = list(front_ends(model))
    if not found:
        raise ValueError("--tuning needs a model that has one of skpiano's front ends.")
    for front_end in found:
        front_end.set_params(tuning=float(hz_to_pitch(hz)) - _A4)


def _set_after_fit(model: Any, params: dict[str, Any]) -> None:
    """Refuse the parameters of parts that `fit` has copied, as setting them would do nothing."""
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
    """The unfitted model that the options of ``skpiano fit`` describe."""
    model = make_transcriber(args.method, paper=args.paper)
    model.set_params(**_chosen_params(model, args))
    _tune(model, args.tuning)
    return model


def model_to_run(args: Namespace) -> Any:
    """The model that the options of ``skpiano transcribe`` describe, ready to predict."""
    if args.model:
        if args.paper:
            raise ValueError("A model file has its own settings. Give --paper to 'skpiano fit'.")
        model = load(args.model)
        if not hasattr(model, "predict"):
            raise TypeError(f"The model in {args.model} does not predict notes.")
        params = _chosen_params(model, args)
    else:
        method = args.method or "pretrained"
        chosen = _chosen_params(make_transcriber(method, paper=args.paper), args)
        # Generic templates come from the synthesiser, which is tuned to 440 Hz whatever is set.
        params = {key: chosen.pop(key) for key in list(chosen) if _last_part(key) == "tuning"}
        model = make_ready_transcriber(method, paper=args.paper, **chosen)
    if params := params | _decoder_options(model, args):
        _set_after_fit(model, params)
    _tune(model, args.tuning)
    return model
