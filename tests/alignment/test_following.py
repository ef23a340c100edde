"""The compiled search against a plain one."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from skpiano.alignment._following_fast import cheapest_path


def problem(seed, n_chords=12, n_notes=30):
    rng = np.random.default_rng(seed)
    holds = rng.random((n_chords, 6)) < 0.3
    holds[0] = True
    emission = np.where(holds, 0, rng.uniform(1, 4, holds.shape)).astype(np.float32)
    edges = np.where(
        rng.random((n_chords, n_chords)) < 0.2, rng.uniform(0.1, 3, (n_chords,) * 2), 0
    )
    pitch, moves = rng.integers(6, size=n_notes, dtype=np.intc), rng.uniform(0, 2, (n_notes, 3))
    return pitch, moves, emission, edges, holds, rng.uniform(2, 5, 7)


def search(pitch, moves, emission, edges, holds, jumps):
    edges, holders = csr_array(edges), csr_array(holds.T)
    graph = edges.indptr, edges.indices, edges.data, holders.indptr, holders.indices
    return cheapest_path(pitch, moves, emission, *graph, jumps, 4.0, 1e9, 100)


@pytest.mark.parametrize("seed", range(8))
def test_the_kernel_finds_the_cheapest_path(seed):
    pitch, moves, emission, edges, holds, jumps = problem(seed)
    chords, paths = np.arange(len(holds)), [[] for _ in holds]
    costs = np.full(len(holds), np.inf)
    for i, (p, (stay, step, jump)) in enumerate(zip(pitch, moves, strict=True)):
        ways = np.where(edges > 0, edges + step, np.inf)
        ways[chords, chords] = np.minimum(ways.diagonal(), stay * holds[:, p])
        best = costs.argmin()
        leaps = np.where(holds[:, p], jump + jumps[np.clip(chords - best, -3, 3) + 3], np.inf)
        ways[best] = np.minimum(ways[best], leaps)
        totals = np.vstack([costs[:, None] + ways, np.where(holds[:, p], 4.0 * i, np.inf)])
        paths = [[*[*paths, [-1] * i][source], j] for j, source in enumerate(totals.argmin(axis=0))]
        costs = totals.min(axis=0) + emission[:, p]
    found, _, cost = search(pitch, moves, emission, edges, holds, jumps)
    assert cost == pytest.approx(costs.min(), abs=1e-4)
    assert found.tolist() == paths[costs.argmin()]


def test_the_kernel_checks_its_indices():
    pitch, *rest = problem(0)
    with pytest.raises(ValueError, match="outside the emissions"):
        search(pitch + np.intc(1), *rest)
    with pytest.raises(ValueError, match="shapes"):
        search(pitch[1:], *rest)
