import tracemalloc
from functools import partial

import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import f1_score
from sklearn.neighbors import KNeighborsClassifier

from skpiano import Notes, metrics

CROWDED = st.lists(
    st.tuples(st.integers(0, 40), st.integers(1, 60), st.integers(60, 62)), min_size=1, max_size=25
).map(lambda rows: Notes(*np.transpose([(a / 100, (a + b) / 100, p) for a, b, p in rows])))


@given(CROWDED, CROWDED, st.sampled_from([None, 0.2]), st.sampled_from([0.05, 0.1]))
def test_notes_agree_with_mir_eval(true, found, offset_ratio, onset_tolerance):
    options = {"offset_ratio": offset_ratio, "onset_tolerance": onset_tolerance}
    arrays = [
        a
        for n in (true, found)
        for a in (np.c_[n.onset, n.offset], mir_eval.util.midi_to_hz(n.pitch))
    ]
    expected = mir_eval.transcription.precision_recall_f1_overlap(*arrays, **options)[:3]
    assert metrics.note_scores([true], [found], **options) == pytest.approx(expected)


@given(CROWDED, CROWDED)
def test_frames_agree_with_mir_eval(true, found):
    times = np.arange(101) / 100
    hz = [
        [mir_eval.util.midi_to_hz(21 + np.flatnonzero(row)) for row in n.to_roll(100, 101)]
        for n in (true, found)
    ]
    expected = mir_eval.multipitch.metrics(times, hz[0], times, hz[1])[:2]
    assert metrics.frame_scores([true], [found])[:2] == pytest.approx(expected)


TRUE = [Notes([0, 0], [1, 0.5], [60, 40]), Notes([0], [3], [60])]
FOUND = [Notes([0], [1], [60]), Notes()]


def test_averages_ranges_and_polyphony():
    assert metrics.frame_f1_score(TRUE, FOUND) == pytest.approx(0.4)
    assert metrics.frame_scores(TRUE, FOUND, average="pooled") == pytest.approx(
        (1, 1 / 4.5, 2 / 5.5)
    )
    assert metrics.onset_f1_score(TRUE[:1], FOUND[:1], pitch_range=(48, 108)) == 1
    assert metrics.frame_scores(TRUE, FOUND, polyphony=2).recall == 0.5
    by_level = metrics.frame_scores_by_polyphony(TRUE, FOUND)
    assert {level: s.recall for level, s in by_level.items()} == {1: 50 / 350, 2: 0.5}
    assert metrics.transcription_report(TRUE, FOUND, output_dict=True)["onset"]["recall"] == 0.25


def test_scorers_take_indicator_matrices():
    rng = np.random.default_rng(0)
    X, y = rng.random((60, 4)), rng.integers(2, size=(60, 5))
    model = KNeighborsClassifier(3).fit(X, y)
    assert metrics.get_scorer("frame_f1")(model, X, y) == pytest.approx(
        f1_score(y, model.predict(X), average="micro")
    )
    perfect = KNeighborsClassifier(1).fit(X, y)
    for name in metrics.get_scorer_names():
        assert metrics.get_scorer(name)(perfect, X, y) == 1


def test_mistakes_are_told():
    with pytest.raises(ValueError, match="Unknown scorer"):
        metrics.get_scorer("f1")
    with pytest.raises(TypeError, match="tolerance"):
        metrics.get_scorer("onset_f1", tolerance=0.1)
    with pytest.raises(ValueError, match="y_true has 2 recording"):
        metrics.frame_f1_score(TRUE, FOUND[:1])
    with pytest.raises(ValueError, match="matrix of 0 and 1"):
        metrics.frame_f1_score(np.eye(2), np.full((2, 2), 0.5))


def test_polyphony_on_the_fixed_grid():
    options = {"frame_rate": 10, "n_classes": 3}
    true = [Notes([0.25] * 3, [0.75] * 3, [60, 64, 67])]
    found = [np.r_[0, 0, 0, [3] * 5, 0, 0, 0]]  # on the grid, it is wrong only at 0.25 s
    assert metrics.polyphony_f1_score(true, found, **options) == pytest.approx(100 / 101)
    assert metrics.polyphony_f1_score(
        true, [np.zeros(11, int)], average="macro", **options
    ) == pytest.approx(51 / 152)


def test_many_notes_need_little_memory():
    rng = np.random.default_rng(0)
    onset = rng.uniform(0, 1800, 20_000)
    notes = Notes(onset, onset + 0.3, rng.integers(21, 109, 20_000))
    tracemalloc.start()
    report = metrics.transcription_report([notes], [notes], output_dict=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(row["f1"] == 1 for row in report.values())
    assert peak < 200e6


def test_an_onset_scorer_refuses_options_for_offsets():
    with pytest.raises(TypeError, match="ignores offsets"):
        metrics.get_scorer("onset_f1", offset_ratio=0.5)


@pytest.mark.parametrize("average", ["recording", "pooled"])
@pytest.mark.parametrize("name", ["onset", "note", "frame", "velocity"])
def test_a_recording_with_nothing_true_or_found_does_not_count(name, average):
    high, low = Notes([0], [1], [90]), Notes([0], [1], [40])
    options = {"pitch_range": (84, 108), "average": average}
    scores = partial(getattr(metrics, f"{name}_scores"), **options)
    assert scores([high, low, low, low], [high, low, low, low]) == (1, 1, 1)
    assert scores([low], [Notes()]) == (1, 1, 1)
    assert scores([high, low], [low, low]) == (0, 0, 0)
    assert scores([high, high, low], [high, low, low], sample_weight=[3, 1, 9]).recall == 0.75
    assert scores([high, low], [high, high]).precision == 0.5  # a false note still counts


def test_notes_that_ring_into_a_cut_are_no_strikes():
    whole = Notes([4, 4.5, 6], [7, 5, 8], [48, 50, 60], pedal=[[4, 7]])
    found = [Notes([1], [3], [60])]
    assert whole.crop(5, 10, ringing=False) == found[0]
    assert whole.crop(5, 10, ringing=False).pedal.tolist() == [[0, 2]]
    assert metrics.onset_scores([whole.crop(5, 10)], found).recall == 0.5
    assert metrics.onset_scores([whole.crop(5, 10)], found, lead_in=0.1) == (1, 1, 1)


def test_a_lead_in_tears_no_pair_apart_and_holds_for_frames_and_the_pedal():
    true = [Notes([0.49, 0.51, 1], [2, 2, 2], [60, 62, 64], pedal=[[0, 2]])]
    found = [Notes([0.1, 0.51, 0.49], [0.3, 2, 2], [70, 60, 62], pedal=[[0.5, 2]])]
    assert metrics.onset_scores(true, found, lead_in=0.5)[:2] == (1, 0.5)
    assert metrics.frame_scores(true, found, lead_in=1)[:2] == pytest.approx((1, 2 / 3))
    assert metrics.pedal_scores(true, found, lead_in=0.5) == (1, 1, 1)
    assert metrics.frame_scores_by_polyphony(true, found, lead_in=1).keys() == {3}
    with pytest.raises(ValueError, match="lead_in"):
        metrics.get_scorer("frame_f1", lead_in=-1)


def test_one_note_of_twelve_hours_needs_little_memory():
    true, found = ([Notes(0, end, 60, pedal=[[0, end]])] for end in (43200, 21600))
    tracemalloc.start()
    report = metrics.transcription_report(true, found, output_dict=True)
    recalls = report["frame"]["recall"], metrics.pedal_scores(true, found).recall
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recalls == (0.5, 0.5)
    assert peak < 1e6
