import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skpiano import Notes
from skpiano.decoding import (
    decode_events,
    decode_frames,
    find_restrikes,
    pick_onsets,
    revise_notes,
    top_keys,
)
from skpiano.synthesis import improvise


def on_middle_c(values):
    matrix = np.zeros((len(values), 88))
    matrix[:, 39] = values
    return matrix


def test_gaps_close_before_short_notes_are_dropped():
    active = on_middle_c([1, 1, 0, 1, 0, 0, 0, 1, 0])
    assert decode_frames(active, 10, min_duration=0.3, max_gap=0.1) == Notes([0], [0.4], [60])


def test_a_leap_in_strength_is_a_new_and_louder_note():
    strength = on_middle_c(np.r_[0, np.geomspace(0.25, 0.1, 20), np.geomspace(1, 0.5, 20)])
    restrikes = find_restrikes(strength, 50, 1.6)
    found = decode_frames(strength, 50, min_duration=0.06, restrikes=restrikes, strength=strength)
    assert found == Notes([0.02, 0.42], [0.42, 0.82], [60, 60], [50, 100])


@given(st.floats(1, 8))
def test_onset_between_frames_is_found_once_at_its_place(position):
    strength = np.maximum(1 - abs(np.arange(10) - position), 0)[:, None]
    _, found, mass = pick_onsets(strength, 0.9)
    np.testing.assert_allclose([found, mass], [[position], [1]], atol=1e-9)


def test_a_note_survives_a_dip_and_ends_at_the_next_strike():
    sounding = on_middle_c([1, 1, -1, 1, 1, -1, -1, -1, 1, 1, 1, 1, 1, 1, -1, -1, -1])
    found = decode_events(np.full(3, 39), np.array([0, 8, 10.5]), np.full(3, 64), sounding, 10)
    assert found == Notes([0, 0.8, 1.05], [0.5, 1.05, 1.4], [60] * 3)


def test_top_keys_has_exactly_so_many_also_among_ties():
    decision = np.array([[3.0, -1, 2], [0, 0, 0], [5, 6, 7], [-5, -6, -7]])
    assert (top_keys(decision, np.array([1, 2, 0, 9])) > 0).tolist() == [
        [1, 0, 0],
        [1, 1, 0],
        [0, 0, 0],
        [1, 1, 1],
    ]


@given(st.integers(0, 1000))
def test_revision_changes_only_what_differs(seed):
    notes = improvise(np.random.default_rng(seed), 3).notes
    roll = notes.to_roll(50, 150)
    assert revise_notes(notes, roll, roll, 50) == notes
    after = roll ^ (np.random.default_rng(seed).random(roll.shape) < 0.01)
    np.testing.assert_array_equal(revise_notes(notes, roll, after, 50).to_roll(50, 150), after)


def test_revision_leaves_no_fragments_but_keeps_short_notes_elsewhere():
    notes = Notes([0.1, 1.5], [0.6, 1.52], [60, 60])
    before = notes.to_roll(50, 100)
    after = before.copy()
    after[[15, 50], 39] = False, True
    assert len(revise_notes(notes, before, after, 50)) == 4
    assert revise_notes(notes, before, after, 50, min_duration=0.06, max_gap=0.04) == notes


def test_a_revision_keeps_the_pedal_and_the_key_releases():
    notes = Notes([0, 0], [1, 1], [60, 64], release=[0.2, 0.8], pedal=[[0.1, 1]])
    before = notes.to_roll(100)
    revised = revise_notes(notes, before, before & (np.arange(100) < 50)[:, None], 100)
    assert revised.release.tolist() == [0.2, 0.5]
    assert revised.pedal.tolist() == [[0.1, 1]]
