"""From a performance to sheet music."""

from typing import TYPE_CHECKING

from .._imports import load_on_use
from ._examples import Labelled, facts_of, make_batch
from ._layout import EXTRA, GRACE, MAIN, ORNAMENT, WINDOW
from ._options import describe
from ._running import shipped_weights

if TYPE_CHECKING:
    from ._estimator import Notator
    from ._network import NotationNet
else:
    __getattr__, __dir__ = load_on_use(__name__, _estimator="Notator", _network="NotationNet")

__all__ = ["Notator"]
