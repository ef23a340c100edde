"""The `score` of every estimator."""

from typing import Any, ClassVar

from .._utils import OnRecordings
from ..io import check_targets_for
from ..metrics import get_scorer

_SCORE = """
Parameters
----------
X : sequence of recordings
    The same kind of input as in `fit`.
y : sequence of Notes, paths or piano rolls
    The true notes of each recording.
sample_weight : array-like of shape (n_samples,), default=None
    The weight of each recording. If None, all weigh the same.

Returns
-------
float
    The F-measure, from 0 to 1.
"""


class ScoreMixin(OnRecordings):
    """Scores recordings by the F-measure that `default_scoring` names."""

    _docs: ClassVar[dict[str, str]] = {"score": _SCORE}
    default_scoring: ClassVar[str] = "frame_f1"

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the F-measure. The description of the class says which kind it is.

        {score}
        """
        targets = check_targets_for(self, X, y)
        return get_scorer(self.default_scoring)(self, X, targets, sample_weight=sample_weight)
