"""TunedDecoderCV."""

import copy
from collections.abc import Callable, Mapping
from inspect import isfunction
from numbers import Real
from typing import Any, Self

import numpy as np
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import ParameterGrid, check_cv
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from .._utils import OnRecordings, anchored, check_params, object_array
from ..base import decoder_params, set_decoder_params
from ..io import as_recording_list, check_targets_for, check_weights, holds_recordings, rereadable
from ..metrics import get_scorer, get_scorer_names
from ._replay import default_scorer, score_candidates


def _as_scorer(scoring: Any) -> Callable[..., float]:
    if callable(scoring):
        if isfunction(scoring) and scoring.__module__.startswith(("sklearn.", "skpiano.metrics")):
            raise ValueError(
                f"{scoring.__name__} is a metric, where a scorer is expected. Make one with "
                "skpiano.metrics.get_scorer or make_frame_scorer."
            )
        return scoring
    if not isinstance(scoring, str) or scoring not in get_scorer_names():
        raise ValueError(
            f"scoring must be a scorer or one of skpiano.metrics.get_scorer_names(); got "
            f"{scoring!r}. For a metric of scikit-learn, use skpiano.metrics.make_frame_scorer, "
            "such as make_frame_scorer(f1_score, average='micro')."
        )
    return get_scorer(scoring)


def _take(items: list[Any], indices: np.ndarray) -> list[Any]:
    return [items[i] for i in indices]


def _tabulate(
    candidates: list[dict[str, Any]], complete: list[dict[str, Any]], scores: dict[str, np.ndarray]
) -> dict[str, Any]:
    """Build ``cv_results_`` from each metric's scores of shape (n_candidates, n_splits).

    `complete` holds the same candidates, with a value for every parameter that any of them sets.
    """
    results: dict[str, Any] = {"params": candidates}
    for name in complete[0]:
        values = [params[name] for params in complete]
        is_numeric = all(isinstance(value, Real) for value in values)
        results[f"param_{name}"] = np.array(values) if is_numeric else object_array(values)
    for name, table in scores.items():
        mean = table.mean(axis=1)
        if np.isnan(mean).all():
            raise ValueError(f"The {name!r} of every candidate is NaN, so none can be chosen.")
        results |= {f"split{k}_test_{name}": column for k, column in enumerate(table.T)}
        results[f"mean_test_{name}"], results[f"std_test_{name}"] = mean, table.std(axis=1)
        ranks = rankdata(np.where(np.isnan(mean), np.inf, -mean), method="min")
        results[f"rank_test_{name}"] = ranks.astype(np.int32)
    return results


def _has(method: str) -> Any:
    return available_if(lambda self: hasattr(self.estimator, method))


class TunedDecoderCV(MetaEstimatorMixin, OnRecordings, BaseEstimator):
    """Search the parameters of a transcriber's decoder by cross-validation, without refitting.

    A transcriber has a slow acoustic model, which computes a value for each key in each frame, and
    a quick decoder, which turns these values into notes. This search fits once for each fold and
    runs the acoustic model once for each test recording. Only the decoder runs for every candidate.

    Parameters
    ----------
    estimator : transcriber or Pipeline
        The model to tune. If it is wrapped in ``FrozenEstimator``, it is never fitted, and the
        search works on copies of it.
    param_grid : dict or list of dict
        The values to try for each parameter, as in ``GridSearchCV``. Only parameters of the
        decoder are allowed, such as ``"model__threshold"``. Any other parameter raises an error
        that lists the allowed ones.
    scoring : str, callable, list or dict, default=None
        A name from :func:`~skpiano.metrics.get_scorer_names` or a scorer. For several metrics,
        give a list of names or a dict of scorers. If None, the estimator's own `score` is used.
    cv : int, splitter, iterable or "prefit", default=None
        How the recordings are split, as in ``GridSearchCV``. None gives five folds. With
        ``"prefit"``, the estimator must be fitted already, and is scored on all the recordings.
        They should then be recordings that it was not fitted on.
    refit : bool or str, default=True
        Whether to make `best_estimator_`, by fitting on all recordings unless the estimator is
        fitted already. With several metrics, this names the one that chooses the best candidate.
    n_jobs : int, default=None
        The number of folds to work on at once, or with ``cv="prefit"`` the number of recordings.
        None means 1, and -1 means all processors.

    Attributes
    ----------
    cv_results_ : dict of ndarray
        The candidates and their scores, under the keys that ``GridSearchCV`` uses: ``params``,
        ``param_<name>``, and ``split<k>``, ``mean``, ``std`` and ``rank``, each followed by
        ``_test_score`` or by ``_test_<metric>``.
    best_index_ : int
        The index of the best candidate in `cv_results_`. In a tie, the first candidate wins.
    best_params_ : dict
        The parameters of the best candidate.
    best_score_ : float
        The mean score of the best candidate over the folds.
    best_estimator_ : estimator
        The fitted estimator with `best_params_` set. It exists unless ``refit=False``.
    n_splits_ : int
        The number of folds.

    See Also
    --------
    sklearn.model_selection.GridSearchCV : Search any parameter, with a fit for every candidate.
    sklearn.model_selection.TunedThresholdClassifierCV : The same idea for a binary classifier.
    skpiano.display.ThresholdDisplay : Plot precision against recall over a threshold.

    Notes
    -----
    The scores are those that ``GridSearchCV`` gives, with two exceptions.

    The `threshold` of :class:`~skpiano.ADMMPatternTranscriber` also acts inside its solver. In this
    search the solver runs only once, with the estimator's own threshold or 0.06, whichever is
    lower. It finds possible notes down to a third of that threshold, and each candidate value only
    selects among those notes. `best_estimator_` then uses the best threshold in its solver too.

    A :class:`~skpiano.PolyphonyRefiner` with ``strength="auto"`` chooses its strength in `fit`,
    under the estimator's own decoder parameters, and keeps it for all candidates.

    Examples
    --------
    >>> from skpiano import make_transcriber
    >>> from skpiano.datasets import make_chords
    >>> chords = make_chords(4, random_state=0)
    >>> grid = {"model__threshold": [0.99, 0.2]}
    >>> search = TunedDecoderCV(make_transcriber("gcos"), grid, cv=2)
    >>> search.fit(chords.data, chords.target).best_params_
    {'model__threshold': 0.2}
    """

    def __init__(
        self,
        estimator: Any,
        param_grid: Any,
        scoring: Any = None,
        cv: Any = None,
        *,
        refit: bool | str = True,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.scoring = scoring
        self.cv = cv
        self.refit = refit
        self.n_jobs = n_jobs

    def _thawed(self) -> Any:
        """Return the estimator, taken out of any ``FrozenEstimator`` around it."""
        frozen = isinstance(self.estimator, FrozenEstimator)
        return self.estimator.estimator if frozen else self.estimator

    def _is_prefit(self) -> bool:
        return isinstance(self.cv, str) and self.cv == "prefit"

    def _fitted(self, X: list[Any], y: list[Any]) -> Any:
        """Return a fitted copy of the estimator, whose parameters the search is free to change."""
        if self._is_prefit() or isinstance(self.estimator, FrozenEstimator):
            check_is_fitted(self._thawed())
            return copy.deepcopy(self._thawed())
        return clone(self.estimator).fit(X, y)

    def _complete(self, candidates: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Check the candidates, and give each a value for every parameter that any one sets."""
        estimator = self._thawed()
        allowed, own = decoder_params(estimator), estimator.get_params()
        names = sorted({name for params in candidates for name in params})
        for name in names:
            if name not in allowed:
                kind = "does not belong to the decoder" if name in own else "is unknown"
                raise ValueError(
                    f"The parameter {name!r} {kind}. TunedDecoderCV searches only these: "
                    f"{allowed}. Use GridSearchCV for a parameter that needs a new fit."
                )
        complete = [{name: params.get(name, own[name]) for name in names} for params in candidates]
        trial = clone(estimator)
        for params in complete:  # a bad value fails now, and not after the first fit
            set_decoder_params(trial, params, fitted=False)
        return complete

    def _scorers(self) -> dict[str, Callable[..., float]]:
        if self.scoring is None:
            return {"score": default_scorer(self._thawed())}
        if isinstance(self.scoring, Mapping):
            return {name: _as_scorer(scoring) for name, scoring in self.scoring.items()}
        if isinstance(self.scoring, list | tuple | set):
            return {name: _as_scorer(name) for name in self.scoring}
        return {"score": _as_scorer(self.scoring)}

    def _deciding_metric(self, names: list[str]) -> str | None:
        """Name the metric that chooses the best candidate. If there are several, `refit` does."""
        if len(names) == 1:
            return names[0]
        if self.refit is not False and self.refit not in names:
            raise ValueError(f"With several metrics, refit must be False or one of {names}.")
        return str(self.refit) if self.refit else None

    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Self:
        """Score every candidate in every fold, and keep the best.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, of the kind that `estimator` takes.
        y : sequence of Notes, paths or piano rolls
            The true notes of each recording.
        groups : array-like of shape (n_recordings,), default=None
            The group of each recording, for a splitter such as ``GroupKFold``.
        sample_weight : array-like of shape (n_recordings,), default=None
            The weight of each recording in the scores. It does not affect fitting.

        Returns
        -------
        self
            The fitted search.
        """
        check_params(self)
        candidates = list(ParameterGrid(self.param_grid))
        complete, scorers = self._complete(candidates), self._scorers()
        metric = self._deciding_metric(list(scorers))
        if getattr(X, "ndim", 1) == 2 and not holds_recordings(y):
            raise ValueError("TunedDecoderCV takes recordings. For plain frames, use GridSearchCV.")
        X, y = anchored(rereadable(X)), anchored(as_recording_list(y, "y"))
        if len(X) != len(y):
            raise ValueError(f"Got {len(X)} recording(s), but y has {len(y)}.")
        weights = None if sample_weight is None else check_weights(sample_weight, len(X))
        if self._is_prefit():
            splits = [(np.arange(0), np.arange(len(X)))]
        else:
            splits = list(check_cv(self.cv).split(X, y, groups))

        def score_fold(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            return score_candidates(
                self._fitted(_take(X, train), _take(y, train)),
                _take(X, test),
                _take(y, test),
                None if weights is None else weights[test],
                complete,
                list(scorers.values()),
                self.n_jobs if len(splits) == 1 else None,
            )

        parallel = Parallel(n_jobs=self.n_jobs if len(splits) > 1 else 1)
        scores = np.array(parallel(delayed(score_fold)(*split) for split in splits))
        for name in [name for name in vars(self) if name.startswith("best_")]:
            delattr(self, name)
        self.n_splits_ = len(splits)
        self.cv_results_ = _tabulate(
            candidates, complete, dict(zip(scorers, scores.T, strict=True))
        )
        if metric is not None:
            self.best_index_ = int(np.argmin(self.cv_results_[f"rank_test_{metric}"]))
            self.best_score_ = float(self.cv_results_[f"mean_test_{metric}"][self.best_index_])
            self.best_params_ = candidates[self.best_index_]
        if self.refit:
            model = self._fitted(X, y)
            set_decoder_params(model, self.best_params_)
            self.best_estimator_ = model
        return self

    def _best(self) -> Any:
        check_is_fitted(self)
        if not hasattr(self, "best_estimator_"):
            raise AttributeError("This search was fitted with refit=False, so it cannot predict.")
        return self.best_estimator_

    def predict(self, X: Any) -> np.ndarray:
        """Transcribe each recording with the best estimator.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, of the kind that `estimator` takes.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Notes` for each recording.
        """
        return self._best().predict(X)

    @_has("decision_function")
    def decision_function(self, X: Any) -> np.ndarray:
        """Compute the best estimator's decision values, which are positive where a key sounds.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, of the kind that `estimator` takes.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Features` of shape (n_frames, 88) for each recording.
        """
        return self._best().decision_function(X)

    @_has("predict_proba")
    def predict_proba(self, X: Any) -> np.ndarray:
        """Compute the best estimator's probability that each key sounds.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, of the kind that `estimator` takes.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Features` of shape (n_frames, 88) for each recording.
        """
        return self._best().predict_proba(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Score the best estimator by the metric that chose it.

        Parameters
        ----------
        X : sequence of recordings
            The recordings, of the kind that `estimator` takes.
        y : sequence of Notes, paths or piano rolls
            The true notes of each recording.
        sample_weight : array-like of shape (n_recordings,), default=None
            The weight of each recording. If None, all weigh the same.

        Returns
        -------
        float
            The value of that metric on these recordings.
        """
        model, scorers = self._best(), self._scorers()
        scorer = scorers[str(self._deciding_metric(list(scorers)))]
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        return float(scorer(model, X, check_targets_for(model, X, y), **weights))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
