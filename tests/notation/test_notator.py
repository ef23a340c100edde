"""Notator, from performances to sheets."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sheets import SIMPLE, as_written, kern, play
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV

import skpiano as sk
from skpiano.metrics import get_scorer
from skpiano.notation import describe


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text):
        (path := tmp_path_factory.mktemp("sheet") / "a.krn").write_text(text)
        return sk.Sheet.read(path)

    return read


@pytest.fixture(scope="module")
def simple(read):
    return {name: (read(text), tempo) for name, (tempo, text) in SIMPLE.items()}


def notate(notes, beats=None, **options):
    return sk.Notator(**options).predict([notes], beats=[beats])[0]


def edited(notes, **columns):
    return notes.assign(
        **columns, **({"release": columns["offset"]} if "offset" in columns else {})
    )


@pytest.mark.parametrize("name", SIMPLE)
@pytest.mark.parametrize("seed", range(2))
def test_a_simple_piece_to_a_click_comes_out_as_written(simple, name, seed):
    true, tempo = simple[name]
    sheet = notate(played := play(true, tempo, seed))
    assert as_written(sheet) == as_written(true)
    assert sheet.tempi.tolist() == [[0, pytest.approx(tempo, abs=2)]]
    assert np.array_equal(sheet.notes["pitch"][sheet.played.columns["sheet_note"]], played.pitch)
    bars = np.diff(sheet.downbeats)
    assert bars == pytest.approx(true.bars["length"][1] * 60 / tempo, abs=0.05)


def test_the_beats_follow_a_player_who_slows_down_and_speeds_up(simple):
    true, tempo = simple["waltz"]
    notes = play(true, tempo)

    def warp(time):
        return 1.1 * time + 0.35 * np.sin(time * 0.7)

    sheet = notate(edited(notes, onset=warp(notes.onset), offset=warp(notes.offset)))
    assert [row[0] for row in as_written(sheet)[0]] == [row[0] for row in as_written(true)[0]]
    assert sheet.beats[:22] == pytest.approx(warp(1 + np.arange(22) * 60 / tempo), abs=0.05)


def test_audio_gives_the_bars_of_its_notes(simple, tmp_path):
    true, tempo = simple["march"]
    play(true, tempo).synthesize().write(path := tmp_path / "A march.wav")
    (sheet,) = sk.Notator().predict([path])
    assert sheet.title == "A march"
    assert as_written(sheet)[1] == as_written(true)[1]
    assert get_scorer("rhythm_accuracy")(sk.Notator(), [path], [true]) == 1


def test_the_transcriber_that_is_passed_listens(simple):
    played = play(*simple["jig"])
    listener = FrozenEstimator(sk.FunctionTranscriber(lambda _: played))
    (sheet,) = clone(sk.Notator(transcriber=listener)).predict([(np.zeros(100), 8000)])
    assert sheet.played == played


def test_what_the_user_knows_is_taken_as_true(simple):
    played = play(*simple["march"])
    sheet = notate(played, metre="3/2", key="c# minor", tempo="1/2=108", upbeat="1/1")
    assert describe(sheet) == "--metre 3/2 --key E --tempo 1/2=108 --upbeat 1/1"
    assert sheet.notes["value"][sheet.notes["staff"] == 1][:4].tolist() == [2, 2, 2, 2]
    assert describe(notate(played, metre="5/4", upbeat=0)).startswith("--metre 5/4 ")
    assert notate(played, metre="4/4", tempo=54).notes["onset"].max() < 16


@pytest.mark.parametrize(
    ("key", "sharps"),
    [
        ("Eb", -3),
        ("F# minor", 3),
        ("bb", -5),
        ("b", 2),
        ("Am", 0),
        ("B flat Major", -2),
        ("-4", -4),
    ],
)
def test_keys_have_the_names_that_musicians_give_them(key, sharps):
    assert notate(sk.Notes(), key=key).bars["key"].tolist() == [sharps]


def test_no_value_is_shorter_than_the_shortest(simple):
    sheet = notate(play(*simple["march"]), shortest=4, metre="4/4", tempo=108)
    main = sheet.notes[sheet.notes["value"] > 0]
    assert not (main["onset"] % 1).any()
    assert not (main["value"] % 1).any()


def test_given_beats_decide_the_rhythm_however_uneven_they_are(simple, tmp_path):
    true, _ = simple["waltz"]
    notes = play(true, 60, jitter=0)
    beats = 1 + np.cumsum(np.random.default_rng(0).uniform(0.25, 1.1, 27))
    onset, offset = (np.interp(t, 1 + np.arange(27), beats) for t in (notes.onset, notes.offset))
    lines = (f"{time:.4f}\t{(i + 2) % 3 + 1}\n" for i, time in enumerate(beats))
    (path := tmp_path / "beats.txt").write_text("time\tnumber\n" + "".join(lines))
    sheet = notate(edited(notes, onset=onset, offset=offset), beats=path)
    assert as_written(sheet) == as_written(true)
    assert sheet.beats[:22] == pytest.approx(beats[:22], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metre": "3/5"}, "metre must be a time signature"),
        ({"key": "H"}, "key must be a key"),
        ({"key": "G#"}, "key must be a key"),
        ({"tempo": 0}, "tempo must be from 10 to 600"),
        ({"upbeat": "3/4", "metre": "3/4"}, "shorter than a bar of 3/4"),
        ({"shortest": 12}, "shortest must be a note value"),
        ({"steadiness": -1}, "'steadiness' parameter"),
        ({"beats": [2, 1]}, "in rising order"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        notate(sk.Notes(), **options)


def test_a_trill_a_grace_note_and_a_rolled_chord_are_written_as_such(simple):
    true, tempo = simple["march"]
    notes, beat = play(true, tempo), 60 / tempo
    start = 1 + 22 * beat  # of the half note D
    is_trilled = (notes.pitch == 62) & (np.abs(notes.onset - start) < 0.1)
    times = start + 0.075 * np.arange(13)
    trill = sk.Notes(times, times + 0.06, [62, 64] * 6 + [62])
    grace = sk.Notes([1 + 8 * beat - 0.085], [1 + 8 * beat - 0.01], [61], [55])
    is_last = notes.onset > 1 + 27.5 * beat
    last = sk.Notes(1 + 28 * beat + 0.06 * np.arange(4), [1 + 32 * beat] * 4, [60, 64, 67, 72])
    kept = notes.select(~is_trilled & ~(is_last & (notes.pitch == 60)))
    written = notate(sk.Notes.concatenate([kept, trill, grace, last])).notes
    assert written[["onset", "value", "pitch"]][written["ornamented"]].tolist() == [(22, 2, 62)]
    assert written[["onset", "spelling"]][written["value"] == 0].tolist() == [(8, "C#")]
    assert {64, 67, 72} <= set(written["pitch"][written["rolled"]])


def test_dynamics_and_the_pedal_are_marked(simple):
    true, tempo = simple["march"]
    notes, bar = play(true, tempo), 4 * 60 / tempo
    velocity = np.where(notes.onset < 0.9 + 4 * bar, 44, 82)
    pedal = 1 + bar * np.array([[0.05, 1.0], [1.06, 2.0], [6.04, 7.0]])
    sheet = notate(sk.containers.sustain(notes.assign(velocity=velocity), pedal))
    assert [(sheet.notes["bar"][i], name) for i, name in sheet.signs.tolist()] == [
        (0, "p"),
        (4, "f"),
    ]
    assert sheet.pedal.tolist() == [[0, 4], [4, 8], [24, 28]]


def test_a_held_note_over_a_moving_line_makes_two_voices(read):
    right = " ".join(["8e 8f 8g 8e 8f 8g 8a 8f |"] * 4)
    true = read(kern("4/4", "", right, "2C 2D | " * 4))
    held = sk.Notes(1 + 2.4 * np.arange(4), 3.3 + 2.4 * np.arange(4), [72] * 4, [80] * 4)
    notes = notate(sk.Notes.concatenate([play(true, 100), held]), metre="4/4", tempo=100).notes
    upper = notes[notes["staff"] == 1]
    assert set(upper[["value", "voice"]].tolist()) == {(4, 1), (0.5, 2)}


def test_a_new_piece_after_a_pause_gets_its_own_metre_and_key(simple):
    first, second = play(*simple["march"]), play(*simple["jig"])
    sheet = notate(sk.Notes.concatenate([first, second.shift(first.end + 600)]))
    signatures = sheet.bars[["beats", "beat_type", "key"]].tolist()
    assert list(dict.fromkeys(signatures)) == [(4, 4, 0), (6, 8, -1)]
    assert len(sheet.bars) < 20


note = st.tuples(
    st.one_of(st.floats(0, 3), st.floats(0, 40), st.integers(0, 20).map(lambda n: n / 4)),
    st.sampled_from([0, 0.02, 0.2, 1, 30]),
    st.one_of(st.integers(58, 62), st.integers(0, 127)),
)
options = st.fixed_dictionaries(
    {},
    optional={
        "metre": st.sampled_from(["1/4", "2/2", "7/8", "6/16", "12/8", "3/1"]),
        "tempo": st.sampled_from([10, 90, 600]),
        "shortest": st.sampled_from([4, 16, 128]),
        "upbeat": st.sampled_from([0, "1/16", "1/12"]),
        "beats": st.sampled_from([[0, 1], [5, 5.3, 7, 7.1], [[1, 3], [2, 1], [3, 2], [4, 1]]]),
    },
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(note, max_size=40), options)
def test_any_playing_gives_a_file_that_holds_every_note(tmp_path_factory, rows, options):
    onset, length, pitch = np.reshape(rows, (-1, 3)).T
    sheet = notate(sk.Notes(onset, onset + length, pitch, pedal=[[0.5, 2]]), **options)
    rows = sheet.played.columns["sheet_note"]
    assert sorted(rows[rows >= 0]) == list(range(len(sheet.notes)))
    assert (rows >= 0).all() or sheet.notes["ornamented"].any()
    assert (np.diff(sheet.beats) > 0).all()
    sheet.write((path := tmp_path_factory.mktemp("any") / "a.musicxml").with_suffix(".mid"))
    sheet.write(path)
    if (pitch >= 13).all():  # MusicXML has no lower octave
        assert as_written(sk.Sheet.read(path)) == as_written(sheet)


def test_one_note_begins_a_bar_of_common_time():
    sheet = notate(sk.Notes([2], [3], [60]))
    assert (sheet.bars[["beats", "beat_type"]].tolist(), sheet.notes["onset"][0]) == ([(4, 4)], 0)


def test_it_predicts_without_torch():
    code = "import sys, skpiano as s; s.Notator().predict([s.Notes([0], [1], [60])])"
    check = "assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", f"{code}; {check}"], check=True)


def test_fitting_learns_an_editors_habit_and_survives_saving(simple, tmp_path):
    pytest.importorskip("torch")
    true, tempo = simple["march"]
    habit = true.notes.copy()
    habit["staff"] = 1 + (habit["pitch"] < 65)
    true = sk.Sheet(habit, true.bars, true.order, tempi=true.tempi, pedal=true.pedal)
    X, new, hands = [play(true, tempo)], [play(true, tempo, seed=5)], get_scorer("hand_accuracy")
    notator = sk.Notator(max_epochs=12, learning_rate=0.003, random_state=0)
    assert hands(notator, new, [true]) < 0.8
    with pytest.warns(UserWarning, match="recording 1 does not follow its sheet"):
        notator.fit([*X, play(*simple["jig"])], [true, true])
    assert hands(notator, new, [true]) > 0.95
    sk.save(notator, tmp_path / "a.skpiano")
    for again in sk.load(tmp_path / "a.skpiano"), pickle.loads(pickle.dumps(notator)):
        assert as_written(again.predict(new)[0]) == as_written(notator.predict(new)[0])
    assert not hasattr(clone(notator), "weights_")


def test_a_fit_is_scored_on_held_out_takes_resumed_and_continued(simple, tmp_path):
    pytest.importorskip("torch")
    from skorch.callbacks import EpochScoring

    true, tempo = simple["jig"]
    X, y = [play(true, tempo, seed) for seed in range(2)], [true] * 2
    scoring = EpochScoring(get_scorer("beat_f1"), name="beats")
    first = sk.Notator(
        max_epochs=1, validation_fraction=0.5, checkpoint=tmp_path, callbacks=[scoring]
    )
    assert first.fit(X, y).history_[0]["beats"] == 1
    assert clone(first).fit(X, y).history_ == first.history_  # even the duration
    assert first.set_params(warm_start=True).fit(X, y).n_iter_ == 2


def test_a_search_finds_the_metre(simple):
    pytest.importorskip("torch")
    true, tempo = simple["waltz"]
    X = [play(true, tempo, seed) for seed in range(2)]
    grid, scoring = {"metre": ["4/4", "3/4"]}, get_scorer("downbeat_f1")
    search = GridSearchCV(sk.Notator(max_epochs=1), grid, scoring=scoring, cv=2).fit(X, [true] * 2)
    assert (search.best_params_, search.best_score_) == ({"metre": "3/4"}, 1)
    assert search.best_estimator_.score(X, [true] * 2) == 1
