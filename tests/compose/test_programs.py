import numpy as np
import pretty_midi
import pytest
from helpers import TUNE, assert_same_notes, play
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, cross_val_score

import skpiano as sk
from skpiano.model_selection import TunedDecoderCV
from skpiano.testing import check_transcriber

Y = [TUNE, TUNE.shift(0.25)]


@pytest.fixture(scope="module")
def takes(tmp_path_factory):
    """Two recordings, with another program's notes for them in the subfolder ``theirs``."""
    folder = tmp_path_factory.mktemp("takes")
    for name, notes in zip("ab", Y, strict=True):
        play(notes).write(folder / f"{name}.wav")
        notes.write(folder / "theirs" / f"{name}.mid")
    return [folder / "a.wav", folder / "b.wav"]


@pytest.fixture
def program():
    """A function that workers get by value, since they cannot import this module."""

    def program(path, late=0.0):
        found = sk.make_transcriber().predict([path])[0]
        return found.shift(late)

    return program


def test_both_keep_the_contract(takes, program):
    check_transcriber(sk.FunctionTranscriber(program))
    check_transcriber(sk.PrecomputedTranscriber(takes[0].parent / "theirs"), takes, Y)


def test_both_are_cross_validated_searched_and_voted_on_two_jobs(takes, program):
    called = sk.FunctionTranscriber(program)
    stored = sk.PrecomputedTranscriber(takes[0].parent / "theirs")
    options = {"cv": 2, "n_jobs": 2, "error_score": "raise"}
    assert cross_val_score(stored, takes, Y, **options).tolist() == [1, 1]
    assert cross_val_score(called, takes, Y, **options).min() > 0.8
    search = GridSearchCV(called, {"kw_args": [{"late": 0.2}, {"late": 0}]}, **options)
    assert search.fit(takes, Y).best_index_ == 1
    assert GridSearchCV(stored, {"suffix": [""]}, **options).fit(takes, Y).best_score_ == 1
    vote = sk.VotingTranscriber([("a", called), ("b", FrozenEstimator(stored))], n_jobs=2)
    assert_same_notes(vote.fit(takes, Y).predict(takes)[1], Y[1])


def test_a_member_runs_once_for_each_recording_also_in_a_search_of_the_weights(takes):
    calls = []
    member = FrozenEstimator(sk.FunctionTranscriber(lambda path: calls.append(path) or TUNE))
    vote = sk.VotingTranscriber([("a", member), ("b", sk.make_transcriber("gcos"))])
    vote.fit(takes, Y).predict(takes)
    assert calls == list(map(str, takes))
    TunedDecoderCV(vote, {"weights": [[1, 1], [1, 2], [2, 1]]}, cv=2).fit(takes, Y)
    assert calls == 2 * list(map(str, takes))


def pedalled_song():
    song = sk.Notes([0.1], [0.5], [60], [90]).to_pretty_midi()
    changes = [(64, 127, 0.2), (64, 100, 0.3), (7, 0, 0.4), (64, 0, 2.0)]
    song.instruments[0].control_changes = [pretty_midi.ControlChange(*c) for c in changes]
    song.instruments.append(drums := pretty_midi.Instrument(0, is_drum=True))
    drums.notes.append(pretty_midi.Note(90, 40, 0, 1))
    return song


def written_beside(path):
    pedalled_song().write(output := f"{path}.mid")
    return output


@pytest.mark.parametrize(
    "func", [lambda path: pedalled_song(), lambda path: ({}, pedalled_song(), []), written_beside]
)
def test_each_form_of_midi_gives_the_notes_that_sound(func):
    found = sk.FunctionTranscriber(func).predict([(np.zeros(800), 8000)])[0]
    np.testing.assert_allclose(found.to_frame(), [[0.1, 2.0, 60, 90]], atol=1e-6)


def test_mistakes_with_a_function_are_told(takes):
    with pytest.raises(TypeError, match=r"for .*a\.wav it returned NoneType"):
        sk.FunctionTranscriber(lambda path: None).predict(takes)
    with pytest.raises(TypeError, match="takes a function of a path"):
        sk.FunctionTranscriber("transkun").fit(takes)
    with pytest.raises(FileNotFoundError, match=r"absent\.wav"):
        sk.FunctionTranscriber(lambda path: TUNE).predict(["absent.wav"])


def test_files_are_paired_by_name_and_then_by_their_folders(tmp_path):
    names = ["x/a.mid", "y/a.tsv", "b_other.mid", "x/c.mid", "x/c.csv"]
    for pitch, name in enumerate(names, 60):
        sk.Notes([0], [1], [pitch]).write(tmp_path / name)
    model = sk.PrecomputedTranscriber(tmp_path)
    found = model.predict(["in/y/a.wav", "in/x/a.flac", "c.wav"])
    assert [notes.pitch[0] for notes in found] == [61, 60, 63]
    with pytest.raises(FileNotFoundError, match="set suffix='_other'"):
        model.predict(["b.wav"])
    with pytest.raises(ValueError, match="Cannot tell which"):
        model.predict(["z/a.wav"])
    with pytest.raises(ValueError, match="two folders"):
        model.predict(["x/c.wav", "y/c.wav"])
    with pytest.raises(TypeError, match="must hold paths"):
        model.predict([play(TUNE)])
    assert model.set_params(suffix="_other").predict(["b.wav"])[0].pitch == [62]
