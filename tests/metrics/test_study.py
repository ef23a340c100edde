"""The tables of a paper: scores by recording, intervals, tests and errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skpiano import Notes, metrics
from skpiano.metrics import bootstrap_interval, note_errors, paired_test, scores_by_recording


def random_notes(rng, n_notes=60):
    onset = rng.uniform(0, 4, n_notes)
    rest = rng.integers(58, 63, n_notes), rng.integers(20, 100, n_notes)
    return Notes(onset, onset + rng.uniform(0.05, 0.4, n_notes), *rest, pedal=[[rng.random(), 3]])


RNG = np.random.default_rng(0)
TRUE, FOUND = ([random_notes(RNG), random_notes(RNG, 20), Notes()] for _ in range(2))
OPTIONS = [{}, {"pitch_range": (60, 61), "lead_in": 1.0, "onset_tolerance": 0.1}]


@pytest.mark.parametrize("options", OPTIONS)
def test_the_mean_of_a_column_is_the_metric(options):
    table = scores_by_recording(TRUE, FOUND, names=list("abc"), **options)
    assert table.index.tolist() == list("abc")
    assert set(table) <= set(metrics.get_scorer_names())
    assert table.loc["c"].isna().all()
    for kind in ("onset", "note", "velocity", "frame"):
        own = {k: v for k, v in options.items() if kind != "frame" or k != "onset_tolerance"}
        expected = getattr(metrics, f"{kind}_scores")(TRUE, FOUND, **own)
        assert table.filter(like=kind).mean().tolist() == pytest.approx(expected)


def test_velocity_and_pedal_are_scored_only_where_the_truth_has_them():
    times = [0, 1, 2], [1, 2, 4], [60, 62, 64]
    full, bare = Notes(*times, [40, 60, 80], pedal=[[0, 4]]), Notes(*times)
    found = [Notes(*times, pedal=[[0, 1]])] * 2
    table = scores_by_recording([full, bare], found)[["velocity_recall", "pedal_recall"]]
    np.testing.assert_allclose(table, [[1 / 3, 0.25], [np.nan, np.nan]])

    options = {"output_dict": True, "velocity": True, "pitch_range": (21, 100)}
    report = metrics.transcription_report([full, bare], found, pedal=True, **options)
    assert report["onset+velocity"]["recall"] == pytest.approx(1 / 3)
    assert report["pedal"] == {"precision": 0.5, "recall": 0.25, "f1": pytest.approx(1 / 3)}
    assert np.isnan(metrics.transcription_report([bare], [bare], **options)["onset+velocity"]["f1"])


def test_the_interval_of_normal_scores_is_students():
    scores = np.random.default_rng(0).normal(0.7, 0.1, 15)
    expected = stats.ttest_1samp(scores, 0).confidence_interval(0.9)
    found = bootstrap_interval(scores, confidence_level=0.9)
    assert found.tolist() == pytest.approx([scores.mean(), *expected], abs=0.002)


def test_repeating_a_recording_within_its_group_adds_no_certainty():
    scores, groups = np.random.default_rng(0).normal(0.02, 0.1, 8), np.repeat(list("abcdefgh"), 9)
    repeated = np.repeat(scores, 9)
    np.testing.assert_allclose(bootstrap_interval(repeated, groups), bootstrap_interval(scores))
    alone = paired_test(scores, 0 * scores)
    np.testing.assert_allclose(paired_test(repeated, 0 * repeated, groups), alone)
    assert paired_test(repeated, 0 * repeated)["p_value"] < alone["p_value"] / 2


@pytest.mark.parametrize(("n_resamples", "tolerance"), [(4096, 1e-12), (4000, 0.02)])
def test_the_p_value_is_that_of_scipys_exact_test(n_resamples, tolerance):
    a, b = np.random.default_rng(1).random((2, 12))
    expected = stats.permutation_test([a - b], np.mean, permutation_type="samples").pvalue
    found = paired_test(a, b, n_resamples=n_resamples)
    assert found["p_value"] == pytest.approx(expected, abs=tolerance)
    assert found["difference"] == pytest.approx(np.mean(a - b))
    assert paired_test(a, a, n_resamples=n_resamples).tolist() == [0, 0, 0, 1]


def test_unknown_scores_are_left_out_of_their_own_measure():
    table = pd.DataFrame({"all": [0, 0, 1], "two": [1, np.nan, 1], "one": [np.nan, np.nan, 0.5]})
    found = bootstrap_interval(table.assign(none=np.nan))
    expected = [[1 / 3, 0, 1], [1, 1, 1], [0.5, np.nan, np.nan], [np.nan] * 3]
    np.testing.assert_allclose(found, expected)
    np.testing.assert_allclose(paired_test(table, 0 * table)["p_value"], [1, 0.5, np.nan])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1, 2, 3]), "has the shape"),
        ((pd.Series([1, 2]), pd.Series([1, 2], [1, 0])), "same index"),
        ((pd.DataFrame({"a": [1, 2]}), pd.DataFrame({"b": [1, 2]})), "same columns"),
        (([1, 2], [1, 2], ["a"]), "group of each of the 2"),
        (([1, 2], [1, 2], ["a", None]), "group of each of the 2"),
        (([1, 2], [1, 2], ["a", "a"]), "At least two groups"),
        (([1, np.inf], [1, 2]), "infinity"),
        ((TRUE, FOUND), "scores_by_recording gives"),
    ],
)
def test_scores_that_cannot_be_paired_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        paired_test(*arguments)


@pytest.mark.parametrize("options", OPTIONS)
def test_the_outcomes_are_those_that_the_onset_metric_counts(options):
    errors = note_errors(TRUE, FOUND, **options)
    hit, missed, false = errors["outcome"].value_counts()[["hit", "missed", "false"]]
    expected = metrics.onset_scores(TRUE, FOUND, average="pooled", **options)
    assert (hit / (hit + false), hit / (hit + missed)) == pytest.approx(expected[:2])
    own = errors.query("recording == 1 and outcome != 'false'")
    assert TRUE[1].onset[own["true_index"]].tolist() == sorted(own["onset"])


@pytest.mark.parametrize(
    ("onset", "pitch", "cause"),
    [
        (1.0, 60, "repetition"),
        (1.5, 60, "repetition"),
        (2.0, 60, "other"),
        (1.05, 72, "octave"),
        (0.95, 36, "octave"),
        (1.06, 72, "other"),
        (1.0, 79, "overtone"),
        (1.0, 41, "other"),
        (1.0, 59, "semitone"),
    ],
)
def test_each_cause_of_a_false_and_of_a_missed_note(onset, pitch, cause):
    one, two = Notes([1], [2], [60]), Notes([1, onset], [2, 3], [60, pitch])
    errors = note_errors([one, two], [two, one]).dropna(subset="cause")
    assert errors[["outcome", "cause"]].to_numpy().tolist() == [["false", cause], ["missed", cause]]


def test_the_columns_of_each_outcome():
    true = Notes([0, 1, 1.02], [1.01, 2, 2], [50, 60, 65], [30, 40, 50])
    found = Notes([1.1, 0.01], [2, 0.5], [60, 50], [70, 35], confidence=[0.6, 0.9])
    errors = note_errors([true], [found], names=["take"])
    assert errors["recording"].tolist() == ["take"] * 4
    assert errors["outcome"].tolist() == ["hit", "missed", "missed", "false"]
    assert errors["cause"][1:].tolist() == ["timing", "other", "timing"]
    assert errors["velocity"].tolist() == [30, 40, 50, 70]
    assert errors["polyphony"].tolist() == [1, 2, 2, 2]
    assert errors.filter(like="_error").iloc[0].tolist() == pytest.approx([0.01, -0.51, 5])
    np.testing.assert_allclose(errors["confidence"], [0.9, np.nan, np.nan, 0.6])
    assert errors["found_index"].tolist() == [1, -1, -1, 0]
    assert note_errors([Notes()], [Notes()]).columns.equals(errors.columns)
    with pytest.raises(ValueError, match="one name for each of the 1 recording"):
        note_errors([true], [found], names="take")
