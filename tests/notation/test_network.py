"""The parts of the notator against plain references."""

from itertools import product

import numpy as np
import pytest
from sheets import SIMPLE, play

import skpiano as sk
from skpiano._utils import steady_choice
from skpiano.notation import shipped_weights
from skpiano.notation._examples import UNKNOWN, label_played, make_batch
from skpiano.notation._inputs import features, group, hint_features
from skpiano.notation._layout import CHORD_HEADS, LENGTHS, NOTE_HEADS, PHASES, TICKS
from skpiano.notation._rhythm_fast import best_path
from skpiano.notation._running import Reader


@pytest.fixture
def jig(tmp_path):
    (path := tmp_path / "a.krn").write_text(SIMPLE["jig"][1])
    return sk.Sheet.read(path)


def test_numpy_computes_what_torch_does(jig):
    torch = pytest.importorskip("torch")
    from skpiano.notation import NotationNet

    module, played = NotationNet().eval(), group(play(jig, 100))
    module.load_state_dict({name: torch.tensor(w) for name, w in shipped_weights().items()})
    both = zip(features(played), hint_features(played, None), strict=True)
    of_notes, of_chords = map(np.hstack, both)
    rows = np.column_stack([played.chord, of_notes, of_chords[played.chord]])
    *outputs, _ = module(torch.tensor(rows, dtype=torch.float32))
    (opinions,) = Reader(shipped_weights(), played).read([None])
    for heads, logits in zip((NOTE_HEADS, CHORD_HEADS), outputs, strict=True):
        for name, columns in heads.items():
            expected = logits[:, columns].log_softmax(1).detach().numpy()
            np.testing.assert_allclose(opinions[name], expected, atol=2e-3)


def test_the_targets_count_from_the_upbeat_in_dotted_beats(jig):
    found = sk.align(play(jig, 100, jitter=0), jig)
    _, table = make_batch([label_played(found.notes, jig, 0)], np.random.default_rng(0))
    targets = dict(zip((*NOTE_HEADS, *CHORD_HEADS), table[:6].T, strict=True))
    # The notes are the upbeat C, then F, A and F together, and then A and the next chord's F.
    assert (3 * PHASES[targets["phase"]] // TICKS).tolist() == [2, 0, 0, 0, 2, 0]
    assert targets["beat"].tolist() == [1, 0, 0, 0, 0, 1]
    assert (3 * LENGTHS[targets["value"]] // TICKS).tolist() == [1, 3, 3, 2, 1, 3]
    assert targets["step"][0] == UNKNOWN
    assert (3 * LENGTHS[targets["step"][1:]] // TICKS).tolist() == [1, 1, 1, 2, 1]
    assert targets["staff"].tolist() == [0, 1, 1, 0, 0, 1]


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_best_of_all_paths_at_a_fixed_tempo(seed):
    rng, places, bar = np.random.default_rng(seed), np.array([0, 2, 3, 6], np.intc), 8
    time = np.cumsum(rng.uniform(0.1, 0.45, 5))
    place_scores, step_scores = (-rng.random((5, n), np.float32) for n in (4, 3))
    step_class, step_cost = rng.integers(3, size=4 * bar).astype(np.intc), rng.random(4 * bar)
    step_cost[bar:] = 99

    def score(path):
        steps = np.diff(places[list(path)]) % bar
        if not steps.all():  # a step of 0 moves the time that the next one counts from
            return -np.inf
        surprise = np.log((np.diff(time) + 0.04) / (steps * 0.5 / 4 + 0.04))
        total = place_scores[range(5), path].sum() - step_cost[steps].sum()
        total += step_scores[range(1, 5), step_class[steps]].sum()
        return total - 0.7 * np.log1p((surprise / 0.3) ** 2).sum()

    step_cost[0] = 99
    best = max(product(range(4), repeat=5), key=score)
    tables = place_scores, step_scores, places, step_class, step_cost
    ticks, found = best_path(
        time, *tables, bar, 4, 0.5, timing=0.7, spread=0.3, memory=1e12, anchor=1
    )
    assert (ticks % bar).tolist() == places[list(best)].tolist()
    assert found == pytest.approx(score(best), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_steady_choice_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    scores, costs = rng.normal(size=(6, 3)), rng.random(6)

    def total(choice):
        return scores[range(6), choice].sum() - costs[1:] @ (np.diff(choice) != 0)

    assert tuple(steady_choice(scores, costs)) == max(product(range(3), repeat=6), key=total)
