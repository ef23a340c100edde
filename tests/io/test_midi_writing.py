"""MIDI as it was played: key releases, the pedal and a tempo."""

import mido
import numpy as np
import pretty_midi
import pytest
from helpers import TUNE
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skpiano import Notes
from skpiano.containers import next_strike, sustain

STEP = 0.05  # so coarse a grid makes strikes, releases and the pedal meet often
TICKS = st.integers(0, 24)
KEYS = st.dictionaries(st.tuples(st.integers(60, 62), TICKS), st.integers(1, 6), max_size=12)


def in_order(notes):
    order = np.lexsort((notes.onset, notes.pitch))
    return np.c_[notes.onset, notes.offset, notes.release, notes.pitch][order]


def read_by_time(path):
    """As a program does that looks up the pedal's state at the time of each release."""
    rows, changes = [], []
    for piano in pretty_midi.PrettyMIDI(str(path)).instruments:
        rows += [(note.start, note.end, note.pitch) for note in piano.notes]
        changes += [change.time for change in piano.control_changes]
    return sustain(Notes(*np.reshape(rows, (-1, 3)).T), np.reshape(changes, (-1, 2)))


@given(keys=KEYS, changes=st.lists(TICKS, max_size=8), tempo=st.sampled_from([None, 96, 71.3]))
def test_a_performance_comes_back(keys, changes, tempo, tmp_path_factory):
    pitch, start = np.reshape(list(keys), (-1, 2)).T
    stop = np.minimum(start + list(keys.values()), next_strike(start, pitch))
    presses = np.reshape(sorted(changes)[: len(changes) // 2 * 2], (-1, 2)) * STEP
    notes = sustain(Notes(start * STEP, stop * STEP, pitch), presses)
    path = tmp_path_factory.getbasetemp() / "played.mid"
    notes.write(path, pedal=True, tempo=tempo)
    for back in (Notes.read(path), read_by_time(path)):
        assert_allclose(in_order(back), in_order(notes), atol=0.0016)
    assert_allclose(Notes.read(path).pedal, notes.pedal, atol=0.0016)

    down = set()
    for message in mido.MidiFile(path):
        if message.type in ("note_on", "note_off"):
            assert (message.note in down) == (message.type == "note_off")
            down ^= {message.note}


@pytest.mark.parametrize(
    ("notes", "release"),
    [
        (Notes(0, 1, 60, pedal=[[1, 2]]), 1),  # released just before the pedal goes down
        (Notes(0, 2, 60, release=1), 2),  # held by the sostenuto pedal
        (Notes(0, 4, 60, release=1, pedal=[[0.5, 2], [3, 4]]), 3),
    ],
)
def test_offsets_hold_where_the_pedal_does_not_explain_them(notes, release, tmp_path):
    notes.write(tmp_path / "a.mid", pedal=True)
    for back in (Notes.read(tmp_path / "a.mid"), read_by_time(tmp_path / "a.mid")):
        assert_allclose([back.offset, back.release], [notes.offset, [release]])


def test_notes_that_one_piano_cannot_sound_get_a_warning(tmp_path):
    notes = Notes([0, 1, 1, 3], [2, 1.5, 2, 3.5], [60, 60, 60, 64], pedal=[[3, 4]])
    with pytest.warns(UserWarning, match="3 note.* will not end at their offsets"):
        notes.write(tmp_path / "a.mid", pedal=True)
    assert Notes.read(tmp_path / "a.mid") == Notes([0, 1, 3], [1, 2, 4], [60, 60, 64])


def test_without_the_option_the_file_holds_no_pedal(tmp_path):
    notes = sustain(TUNE, [[0, 9]])
    notes.write(tmp_path / "a.mid")
    Notes(notes.onset, notes.offset, notes.pitch, notes.velocity).write(tmp_path / "b.mid")
    assert (tmp_path / "a.mid").read_bytes() == (tmp_path / "b.mid").read_bytes()


@pytest.mark.parametrize("tempo", [4, 96, 133.3, 1000])
def test_a_tempo_changes_the_grid_and_not_the_seconds(tempo, tmp_path):
    notes = Notes([0.123, 3000], [1, 3000.5], [60, 64])
    notes.write(tmp_path / "a.mid", tempo=tempo)
    assert mido.tempo2bpm(mido.MidiFile(tmp_path / "a.mid").tracks[0][0].tempo) == pytest.approx(
        tempo, rel=1e-5
    )
    assert_allclose(in_order(Notes.read(tmp_path / "a.mid")), in_order(notes), atol=0.0005, rtol=0)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.mid", {"tempo": 0}, "tempo must be"),
        ("a.mid", {"tempo": np.nan}, "tempo must be"),
        ("a.mid", {"format": "mirex"}, "end it in .txt"),
        ("a.csv", {"pedal": True}, "only MIDI"),
        ("a.txt", {"tempo": 90}, "only MIDI"),
        ("a.txt", {"format": "abc"}, "format must be"),
        ("a.rmi", {}, "must end in one of"),
    ],
)
def test_options_that_the_file_cannot_hold(name, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        TUNE.write(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
