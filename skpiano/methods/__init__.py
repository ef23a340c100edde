"""The methods: a subpackage for each paper, with all that belongs to it, and one for our network.

``admm``          Ewert and Sandler (2016): spectro-temporal patterns, fitted by ADMM.
``gcos``          Su (2017): the generalised cepstrum of spectrum, and rules that select pitches.
``lrnmd``         O'Brien and Plumbley (2017): low-rank non-negative matrix decomposition.
``mpenet``        Li et al. (2018): sparse coding as a layer of a network, and a model of context.
``polyphony``     Taenzer et al. (2021): a ConvNet, revised by an estimate of the number of keys.
``harmonic_net``  The pretrained network.
"""

from importlib import import_module
from typing import Any

_METHODS = ("admm", "gcos", "harmonic_net", "lrnmd", "mpenet", "polyphony")


def __getattr__(name: str) -> Any:
    if name not in _METHODS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f".{name}", __name__)
