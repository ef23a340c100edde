"""How far a mean score, or the difference between two methods, could be due to the recordings."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, stdtrit
from sklearn.utils import check_random_state

from .._utils import Range, check_value, shared_parameters

_ROUNDING = 1e-12  # sums of scores that differ by less than this are equal

_with_parameters = shared_parameters(
    resampling="""
    groups : array-like of shape (n_recordings,), default=None
        The group of each recording, such as its piece or its piano. The recordings of a group are
        not independent, and so are drawn together. If None, each recording is a group.
    confidence_level : float, default=0.95
        The intended probability that the interval contains the true value.
    n_resamples : int, default=9999
        The number of random draws.
    random_state : int, RandomState instance or None, default=0
        The seed of the draws.
    """
)


def _as_table(scores: Any, name: str) -> Any:
    import pandas

    try:
        table = pandas.DataFrame(scores).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold a number or a row of numbers for each recording, such as "
            f"scores_by_recording gives: {error}"
        ) from error
    if np.isinf(table.to_numpy()).any():
        raise ValueError(f"{name} contains infinity.")
    return table


def _group_codes(groups: Any, n_recordings: int) -> np.ndarray:
    import pandas

    labels = np.arange(n_recordings) if groups is None else np.asarray(groups, object)
    if labels.shape != (n_recordings,) or pandas.isna(labels).any():
        raise ValueError(f"groups must name the group of each of the {n_recordings} recording(s).")
    codes, names = pandas.factorize(labels)
    if len(names) < 2:
        raise ValueError(f"At least two groups of recordings are needed; got {len(names)}.")
    return codes


def _interval(
    sums: np.ndarray, sizes: np.ndarray, level: float, n_resamples: int, rng: Generator
) -> list[float]:
    """Bootstrap the mean score, given the sum of the scores of each group and their number."""
    n = len(sums)
    totals, counts = np.zeros((2, n_resamples))
    for _ in range(n):
        drawn = rng.integers(n, size=n_resamples)
        totals += sums[drawn]
        counts += sizes[drawn]
    # With few groups, the plain percentiles are too close together. These ones are as far apart as
    # the interval of Student's t would be if the means were normally distributed.
    tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, (1 - level) / 2))
    return np.quantile(totals / counts, [tail, 1 - tail]).tolist()


def _p_value(sums: np.ndarray, n_resamples: int, rng: Generator) -> float:
    """Find the share of the ways to flip the signs of `sums` whose total is as far from zero."""
    if 2 ** len(sums) <= n_resamples:
        totals = np.zeros(1)
        for value in sums:
            totals = np.concatenate([totals + value, totals - value])
    else:  # the signs that were observed count too, so that the result is never zero
        totals = np.full(n_resamples + 1, sums.sum())
        totals[1:] = sum(value * rng.choice([-1, 1], n_resamples) for value in sums)
    return float(np.mean(abs(totals) >= abs(sums.sum()) - _ROUNDING))


def _summarise(
    table: Any, groups: Any, level: float, n_resamples: int, random_state: Any, test: bool
) -> Any:
    """Make a row for each column of `table`, with its mean, its interval and perhaps its test."""
    import pandas

    check_value("confidence_level", level, Range(0.5, 0.9999))
    check_value("n_resamples", n_resamples, Range(99, integer=True))
    codes, seed = _group_codes(groups, len(table)), check_random_state(random_state).randint(2**31)
    columns = ["difference", "low", "high", "p_value"] if test else ["mean", "low", "high"]
    rows = np.full((table.shape[1], len(columns)), np.nan)
    for row, values in zip(rows, table.to_numpy().T, strict=True):
        is_known = ~np.isnan(values)
        own = np.unique(codes[is_known], return_inverse=True)[1]
        sums, sizes = np.bincount(own, values[is_known]), np.bincount(own)
        rng = np.random.default_rng(seed)  # so that a column's result does not depend on the others
        if len(sums):
            row[0] = sums.sum() / sizes.sum()
        if len(sums) > 1:
            row[1:3] = _interval(sums, sizes, level, n_resamples, rng)
        if len(sums) > 1 and test:
            row[3] = _p_value(sums, n_resamples, rng)
    return pandas.DataFrame(rows, table.columns, columns)


@_with_parameters
def bootstrap_interval(
    scores: Any,
    groups: Any = None,
    *,
    confidence_level: float = 0.95,
    n_resamples: int = 9999,
    random_state: Any = 0,
) -> Any:
    """Compute the mean score of the recordings, with a confidence interval.

    Groups of recordings are resampled with replacement, and the interval lies between two
    percentiles of the resampled means. It is widened according to Student's t distribution for the
    number of groups. With fewer than about ten groups, it is still too narrow.

    The interval tells how the score depends on the choice of test recordings. It does not account
    for randomness in the training of the model.

    Parameters
    ----------
    scores : DataFrame of shape (n_recordings, n_measures) or array-like of shape (n_recordings,)
        The scores of each recording, such as :func:`scores_by_recording` gives. NaN is left out.
    {resampling}

    Returns
    -------
    pandas.DataFrame or pandas.Series
        The ``mean``, and the ends ``low`` and ``high`` of its interval. Two-dimensional scores give
        a DataFrame with a row for each measure, and one-dimensional scores give a Series. If only
        one group has scores for a measure, its interval is NaN.

    See Also
    --------
    paired_test : Tell whether two methods differ. Overlapping intervals do not tell that.

    Examples
    --------
    >>> bootstrap_interval([0.6, 0.7, 0.7, 0.8] * 15).round(2).to_dict()
    {'mean': 0.7, 'low': 0.68, 'high': 0.72}
    """
    table = _as_table(scores, "scores")
    result = _summarise(table, groups, confidence_level, n_resamples, random_state, test=False)
    return result if np.ndim(scores) == 2 else result.iloc[0]


@_with_parameters
def paired_test(
    scores_a: Any,
    scores_b: Any,
    groups: Any = None,
    *,
    confidence_level: float = 0.95,
    n_resamples: int = 9999,
    random_state: Any = 0,
) -> Any:
    """Test whether two methods differ in their mean score on the same recordings.

    This is a two-sided permutation test, which swaps the two methods within whole groups. It tries
    all combinations of swaps if there are at most `n_resamples` of them. With ``n`` groups, the
    p-value is never below ``2 / 2**n``, so it takes six groups to get below 0.05. It is not
    corrected for the number of measures or of methods that are compared.

    Parameters
    ----------
    scores_a : DataFrame of shape (n_recordings, n_measures) or array-like of shape (n_recordings,)
        The scores of the first method, such as :func:`scores_by_recording` gives.
    scores_b : DataFrame of shape (n_recordings, n_measures) or array-like of shape (n_recordings,)
        The scores of the second method, for the same recordings and measures in the same order. A
        recording is left out of a measure if either method has NaN for it.
    {resampling}

    Returns
    -------
    pandas.DataFrame or pandas.Series
        The mean ``difference`` (the first method minus the second), the ends ``low`` and ``high``
        of its interval as :func:`bootstrap_interval` gives them, and the ``p_value``.
        Two-dimensional scores give a DataFrame with a row for each measure, and one-dimensional
        scores give a Series.

    See Also
    --------
    bootstrap_interval : The interval of one method's score.

    Examples
    --------
    >>> result = paired_test([0.9, 0.8, 0.7, 0.6, 0.5, 0.4], [0.8, 0.7, 0.6, 0.5, 0.4, 0.3])
    >>> result.round(3).to_dict()
    {'difference': 0.1, 'low': 0.1, 'high': 0.1, 'p_value': 0.031}
    """
    a, b = _as_table(scores_a, "scores_a"), _as_table(scores_b, "scores_b")
    is_table = np.ndim(scores_a) == 2
    if a.shape != b.shape:
        raise ValueError(f"scores_a has the shape {a.shape}, and scores_b has {b.shape}.")
    if not a.index.equals(b.index) or (is_table and not a.columns.equals(b.columns)):
        raise ValueError("scores_a and scores_b must have the same index and the same columns.")
    differences = a - b.to_numpy()
    result = _summarise(differences, groups, confidence_level, n_resamples, random_state, test=True)
    return result if is_table else result.iloc[0]
