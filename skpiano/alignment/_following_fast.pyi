import numpy as np

def cheapest_path(
    pitch: np.ndarray,
    moves: np.ndarray,
    emission: np.ndarray,
    edge_start: np.ndarray,
    edge_target: np.ndarray,
    edge_cost: np.ndarray,
    holder_start: np.ndarray,
    holders: np.ndarray,
    jump_cost: np.ndarray,
    extra: float,
    beam: float,
    reach: int,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Give each played note a chord, so that the sum of all costs is least (Viterbi, with a beam).

    Note ``i`` costs ``emission[chord, pitch[i]]``, and one of three moves leads to its chord:

    - Staying costs ``moves[i, 0]`` if the emission is 0, and nothing otherwise.
    - Taking an edge costs ``moves[i, 1]`` and the edge's own cost. The edges are a CSR matrix.
    - Jumping from the cheapest chord so far costs ``moves[i, 2]`` and the `jump_cost` of the
      signed distance, which is centred on that array's middle and clipped to its ends. A jump can
      reach the chords that hold the pitch, which `holder_start` and `holders` list as a CSR matrix.

    The path may begin at any note, at the cost `extra` for each note before it. A path that costs
    `beam` more than the cheapest is dropped. A jump looks at the `reach` nearest chords of its
    pitch, and at all of them only so often that the time does not grow with the sheet's length.

    Returns the chord of each note or -1, whether a jump led to it, and the cost.
    """
