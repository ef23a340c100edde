"""The scores of velocities and of the pedal."""

import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import UndefinedMetricWarning

from skpiano import Notes, metrics


@given(st.integers(0, 1000), st.sampled_from([None, 0.2]), st.sampled_from([0.1, 0.05]))
def test_velocities_agree_with_mir_eval(seed, offset_ratio, velocity_tolerance):
    rng = np.random.default_rng(seed)
    onset, pitch, velocity = (
        1 + np.arange(30) / 4,
        rng.integers(60, 64, 30),
        rng.integers(30, 99, 30),
    )
    true = Notes(onset, onset + 0.5, pitch, velocity)
    late, long = rng.normal(0, 0.03, 30), rng.uniform(0.3, 0.7, 30)
    found = Notes(onset + late, onset + long, pitch, velocity // 2 + rng.integers(-6, 7, 30))
    found = found.select(rng.random(30) < 0.9)
    options = {"offset_ratio": offset_ratio, "velocity_tolerance": velocity_tolerance}
    arrays = [
        array
        for n in (true, found)
        for array in (np.c_[n.onset, n.offset], mir_eval.util.midi_to_hz(n.pitch), n.velocity)
    ]
    expected = mir_eval.transcription_velocity.precision_recall_f1_overlap(*arrays, **options)
    assert metrics.velocity_scores([true], [found], **options) == pytest.approx(expected[:3])


def test_no_matching_notes_have_no_right_velocities():
    assert metrics.velocity_f1_score([Notes([0], [1], [60]), Notes()], [Notes(), Notes()]) == 0


def pedalled(*presses):
    return Notes([0], [4], [60], pedal=presses)


def test_pedal_is_pooled_up_to_the_last_true_note():
    true, found = [pedalled((0, 1), (2, 4)), pedalled()], [pedalled((3, 9)), pedalled((0, 1))]
    assert metrics.pedal_scores(true, found) == pytest.approx((1 / 2, 1 / 3, 2 / 5))
    assert metrics.pedal_f1_score(true, found, average="recording") == pytest.approx(1 / 4)
    assert metrics.pedal_f1_score(true, found, sample_weight=[1, 0]) == pytest.approx(1 / 2)


def test_a_piece_without_pedal_is_transcribed_well_without_it():
    true = [pedalled((0, 1)), pedalled()]
    assert metrics.pedal_f1_score(true, true, average="recording") == 1
    with pytest.warns(UndefinedMetricWarning, match="never uses the sustain pedal"):
        assert metrics.pedal_f1_score(true[1:], true[:1]) == 0
