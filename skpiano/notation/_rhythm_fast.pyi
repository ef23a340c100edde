import numpy as np

def best_path(
    time: np.ndarray,
    place_scores: np.ndarray,
    step_scores: np.ndarray,
    places: np.ndarray,
    step_class: np.ndarray,
    step_cost: np.ndarray,
    bar: int,
    beat: int,
    period: float,
    timing: float,
    spread: float,
    memory: float,
    anchor: float,
) -> tuple[np.ndarray, float]:
    """Give each chord a place in a bar of `bar` ticks, so that the sum of all scores is greatest.

    Chord ``i`` at ``places[q]`` scores ``place_scores[i, q]``. A step of ``s`` ticks that leads to
    it scores ``step_scores[i, step_class[s]] - step_cost[s]``. No score may be positive.

    Each path also has a tempo, which begins at `period` seconds for `beat` ticks and follows the
    last `memory` beats. A step that takes ``exp(z)`` times as long as that tempo predicts costs
    ``timing * log(1 + (z / spread) ** 2)``. Each chord also costs `anchor` times the square of the
    logarithm of the ratio between the path's tempo and the first one.

    Returns the ticks of each chord from the start of the first bar, and the score.
    """
