"""The measures of sheets that were made from performances."""

from dataclasses import replace

import mir_eval
import numpy as np
import pytest
from sheets import SIMPLE, play

import skpiano as sk
from skpiano import metrics


@pytest.fixture
def true(tmp_path):
    """A march at one beat a second, as if a notator had written it without a fault."""
    (tmp_path / "a.krn").write_text(SIMPLE["march"][1])
    sheet = sk.Sheet.read(tmp_path / "a.krn")
    return replace(sheet, played=play(sheet, 60, jitter=0), beats=1.0 + np.arange(32))


def test_beats_are_scored_as_mir_eval_does(true):
    beats = true.beats + np.r_[0, np.random.default_rng(0).normal(0, 0.08, 27), np.zeros(4)]
    found = replace(true, beats=beats)
    expected = mir_eval.beat.f_measure(true.beats[:29], beats[:29])  # the last note is at beat 28
    assert 0.4 < metrics.beat_f1_score([true], [found]) == pytest.approx(expected)
    expected = mir_eval.beat.f_measure(true.beats[::4], beats[::4], 0.03)
    assert metrics.downbeat_f1_score([true], [found], tolerance=0.03) == pytest.approx(expected)


def test_hands_and_rhythm_are_shares_of_the_notes_and_the_steps(true):
    notes = true.notes.copy()
    notes["staff"][:5] = 3 - notes["staff"][:5]
    notes["onset"] = notes["onset"] / 2 + (notes["onset"] > 9)  # one step is too long
    found, n_steps = replace(true, notes=notes), len(np.unique(notes["onset"])) - 1
    assert metrics.hand_accuracy_score([true], [found]) == pytest.approx(1 - 5 / len(notes))
    both = metrics.rhythm_accuracy_score([true, true], [found, true], sample_weight=[3, 1])
    assert both == pytest.approx(1 - 0.75 / n_steps)


def test_a_sheet_without_a_performance_is_refused(true):
    with pytest.raises(TypeError, match="sheets that a Notator has made"):
        metrics.beat_f1_score([true], [replace(true, played=None)])
    assert "beat_f1" in metrics.get_scorer_names(sheets=True)
    with pytest.raises(TypeError, match="onset_tolerance"):
        metrics.get_scorer("beat_f1", onset_tolerance=0.1)
