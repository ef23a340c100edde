import numpy as np
import pytest
from helpers import SR

import skpiano as sk
from skpiano.datasets import make_notes
from skpiano.pretraining._remix import Recording, reconcile, remix
from skpiano.pretraining._samples import STORED_RATE, measure_detuning

NOTE = sk.Notes([3.25], [4.25], [60], [64 + 16])


@pytest.fixture(scope="module")
def samples():
    single = make_notes([60], duration=3, sr=STORED_RATE)
    return np.pad(single.data[0].samples, (3 * STORED_RATE, 0))


def test_without_labels_only_the_sure_onsets_are_known(samples):
    candidates = np.array([[3.25, 60, 0.95, 0], [3.25, 72, 0.3, 0]])
    labels = reconcile(Recording(samples, None, 1), candidates).labels
    assert (labels.notes.pitch.tolist(), labels.doubtful.pitch.tolist()) == ([60], [72])
    assert (labels.decibels, labels.knows_lengths, labels.knows_pedal) == (None, False, False)


def test_only_a_sure_note_that_the_labels_lack_is_in_doubt(samples):
    candidates = np.array([[3.26, 60, 0.95, -14], [3.25, 72, 0.3, 0], [3.25, 79, 0.9, 0]])
    source = reconcile(Recording(samples, NOTE, 1), candidates)
    assert source.labels.notes == NOTE
    assert source.labels.doubtful.pitch.tolist() == [79]
    assert 20 * np.log10(source.gain) == pytest.approx(source.labels.decibels[0] + 14)


def test_with_a_sheet_each_note_needs_two_votes(samples):
    def scale(*pitches):
        return sk.Notes(
            0.3 * np.arange(len(pitches)), 0.3 * np.arange(1, len(pitches) + 1), pitches
        )

    sheet = scale(60, 62, 64, 65, 67, 69, 71, 72, 74, 76, 77, 79)
    added = sk.Notes([0.3, 0.9], [0.6, 1.2], [40, 41])  # the network hears only the first
    labels = sk.Notes.concatenate([sheet.select(sheet.pitch != 71), added])
    heard = np.array([[0.3, 40, 0.9, 0], [2.1, 84, 0.9, 0]])  # nobody else has the second
    source = reconcile(Recording(samples, labels, 1, sk.align(labels, sheet)), heard)
    assert source.labels.notes == labels.select(labels.pitch != 41)
    assert source.labels.doubtful.pitch.tolist() == [41, 71]


@pytest.mark.parametrize("seed", range(4))
def test_the_labels_move_with_the_sound(samples, seed):
    source = reconcile(Recording(samples, NOTE, 1), np.array([[3.25, 72, 0.9, 0]]))
    sound, labels = remix([source], 5 * SR, 1, np.random.default_rng(seed))
    (onset,), (offset,), (pitch,) = labels.notes.onset, labels.notes.offset, labels.notes.pitch
    start = np.argmax(np.abs(sound) > 1e-2 * np.abs(sound).max())
    assert start / SR == pytest.approx(onset, abs=0.003)
    assert abs(measure_detuning(sound[start:], SR, pitch)) < 0.2
    assert offset - onset == pytest.approx(2 ** ((60 - pitch) / 12), rel=0.01)
    assert labels.doubtful.pitch.tolist() == [pitch + 12]


def test_the_levels_of_mixed_excerpts_differ_as_their_labels_say(samples):
    burst = samples * (np.arange(len(samples)) < 3.35 * STORED_RATE)
    source = reconcile(Recording(burst, NOTE, 1), np.array([[3.25, 60, 0.9, 0]]))
    errors = []
    for seed in range(12):
        sound, labels = remix([source], 4 * SR, 2, np.random.default_rng(seed))
        if len(labels.notes) == 2 and np.ptp(labels.notes.onset) > 0.15:
            starts = (labels.notes.onset * SR).astype(int)
            heard = [20 * np.log10(sound[i : i + SR // 20].std()) for i in starts]
            errors.append(np.diff(heard - labels.decibels)[0])
    assert len(errors) > 5
    assert np.abs(errors).max() < 1


def test_each_note_keeps_its_level_beside_a_doubtful_note_that_comes_first(samples):
    notes = sk.Notes([3.25, 3.5, 3.75], [4, 4, 4], [60, 64, 67], [40, 100, 70])
    source = reconcile(Recording(samples, notes, 1), np.array([[3, 80, 0.9, 0], [3.25, 60, 1, 0]]))
    _, labels = remix([source], 7 * SR, 1, np.random.default_rng(0))
    assert labels.notes.velocity.tolist() == [40, 100, 70]
    np.testing.assert_allclose(labels.decibels, source.labels.decibels)
    assert (labels.doubtful.pitch - labels.notes.pitch[0]).tolist() == [20]
