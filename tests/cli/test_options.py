"""The options of ``transcribe`` and ``fit`` that shape the notes and their files."""

import os
from pathlib import Path

import mido
import mir_eval
import numpy as np
import pytest
from helpers import SR, TUNE, assert_same_notes, play
from sklearn.pipeline import Pipeline

import skpiano as sk
from skpiano.containers import sustain
from skpiano.io import is_estimate
from skpiano.metrics import onset_f1_score

pytestmark = pytest.mark.filterwarnings("default::UserWarning")

BAROQUE = 415 / 440


def at_415(audio):
    return sk.Audio(audio.samples, round(SR * BAROQUE))


@pytest.fixture
def pedalled(monkeypatch):
    """Makes the pretrained model hear these notes."""
    keys = sk.Notes([0.1, 1, 1.5], [0.5, 1.2, 1.52], [60, 64, 60])
    notes = sustain(keys, [[0.3, 1.55]])
    monkeypatch.setattr("skpiano.cli._excerpt.transcribe_directly", lambda audio: notes)
    return notes


def test_tables_hold_the_confidence_on_request(run):
    assert run("transcribe in --format csv --confidence --min-duration 0.05") == (0, [])
    expected = sk.make_transcriber().predict(["in/a.wav"])[0].confidence
    np.testing.assert_allclose(sk.Notes.read("in/a.csv").confidence, expected, rtol=1e-5)
    assert is_estimate(Path("in/a.csv"))
    code, errors = run("transcribe in --confidence")
    assert (code, "only .tsv and .csv tables hold confidence" in errors[0]) == (1, True)


def test_pedal_and_tempo(run, pedalled):
    assert run("transcribe in --pedal --tempo 96 --plot") == (0, [])
    back = sk.Notes.read("in/a.mid")
    assert back == pedalled
    assert (back.release.tolist(), back.pedal.tolist()) == ([0.5, 1.2, 1.52], [[0.3, 1.55]])
    assert mido.MidiFile("in/a.mid").tracks[0][0].tempo == mido.bpm2tempo(96)
    assert run("transcribe in --overwrite") == (0, [])
    assert sk.Notes.read("in/a.mid", pedal=False) == pedalled


def test_a_short_note_that_is_left_out_ends_no_other(run, pedalled):
    assert run("transcribe in --pedal --min-duration 0.1") == (0, [])
    assert sk.Notes.read("in/a.mid") == sk.Notes([0.1, 1], [1.55, 1.55], [60, 64])


def test_mirex_formats(run, pedalled):
    assert run("transcribe in --format mirex") == (0, [])
    assert mir_eval.io.load_valued_intervals("in/a.txt")[1].tolist() == [261.63, 329.63, 261.63]
    assert run("transcribe in --format multif0 -o frames.txt") == (0, [])
    assert mir_eval.io.load_ragged_time_series("frames.txt")[1][110].tolist() == [261.63, 329.63]


def test_an_excerpt_keeps_the_times_of_the_recording(run):
    assert run("transcribe in --start 1.25 --end 2.25") == (0, [])
    assert_same_notes(sk.Notes.read("in/a.mid"), TUNE.select([2, 3]))


@pytest.mark.parametrize(
    ("options", "params"),
    [
        ("--threshold 1", {"model__onset_threshold": 1}),
        ("--set onset_threshold=1", {"model__onset_threshold": 1}),
        ("--method gcos --threshold 0.6", {"model__threshold": 0.6}),
        (
            "--method gcos --set features__hop_length=480 --set noise_gate=false",
            {"features__hop_length": 480, "features__noise_gate": False},
        ),
    ],
)
def test_options_set_the_parameters_of_the_api(run, options, params):
    code, lines = run(f"transcribe in -o a.tsv {options}")
    assert (code, len(lines)) == (0, len(sk.Notes.read("a.tsv")) == 0)  # it warns of no notes
    model = sk.make_transcriber("gcos" if "gcos" in options else "pretrained")
    default = model.predict(["in/a.wav"])[0]
    assert sk.Notes.read("a.tsv") == model.set_params(**params).predict(["in/a.wav"])[0] != default


@pytest.mark.parametrize("method", ["pretrained", "gcos", "lrnmd"])
def test_a_piano_at_415_hz(run, method, notes, monkeypatch):
    monkeypatch.setattr(sk.datasets, "make_notes", lambda **_: notes)  # shorter generic templates
    at_415(play(TUNE)).write("low.wav")
    assert run(f"transcribe low.wav --method {method} --tuning 415")[0] == 0
    assert run(f"transcribe in --method {method}")[0] == 0
    truth = sk.Notes(TUNE.onset / BAROQUE, TUNE.offset / BAROQUE, TUNE.pitch)
    at_440 = onset_f1_score([TUNE], ["in/a.mid"], onset_tolerance=0.25)
    assert onset_f1_score([truth], ["low.mid"], onset_tolerance=0.25) > max(at_440 - 0.1, 0.5)


def test_options_reach_the_fitted_parts_of_a_saved_model(run, notes):
    union = sk.ModalityUnion([("erb", sk.ERBTransformer(norm="max"))])
    model = Pipeline([("features", union), ("model", sk.LRNMDTranscriber())])
    sk.save(model.fit(notes.data, notes.target), "m.skpiano")
    at_415(play(TUNE)).write("low.wav")
    assert run("transcribe low.wav --model m.skpiano --tuning 415 --min-duration 0.2") == (0, [])
    assert sorted(sk.Notes.read("low.mid").pitch) == sorted(TUNE.pitch)
    code, (warning,) = run("transcribe in --model m.skpiano --threshold 0.999")
    assert (code, "no notes were found" in warning) == (0, True)
    assert len(sk.Notes.read("in/a.mid")) < len(TUNE)
    (error,) = run("transcribe in -o b.mid --model m.skpiano --set n_bins=9")[1]
    assert "features__erb__n_bins is fixed in this model" in error


def test_fit_takes_a_tuning_and_parameters(run, notes):
    for pitch in TUNE.pitch:
        at_415(notes.data[pitch - 21]).write(f"notes/{pitch}.wav")
    assert run("fit notes --method lrnmd -o m.skpiano --tuning 415 --set alpha=0.25")[0] == 0
    model = sk.load("m.skpiano")
    assert model["model"].alpha == 0.25
    assert model["features"].tuning == pytest.approx(12 * np.log2(BAROQUE))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--pedal --format csv", "only MIDI"),
        ("--tempo 90 -o a.tsv", "only MIDI"),
        ("--tempo 0", "tempo must be"),
        ("--format mirex -o a.mid", "end it in .txt"),
        ("--start 2 --end 1", "must be after --start"),
        ("--start 60", "ends before --start"),
        ("--threshold 7", "onset_threshold"),
        ("--set colour=red", "no parameter 'colour'"),
        ("--set n_jobs=2", "features__n_jobs or model__n_jobs"),
        ("--set frame_threshold=high", "got 'high'"),
        ("--set tuning=1 --tuning 415", "either with --tuning or with --set"),
    ],
)
def test_options_that_cannot_be_met(run, options, message):
    code, (error,) = run(f"transcribe in {options}")
    assert code == 1
    assert message in error
    assert (os.listdir(), os.listdir("in")) == (["in"], ["a.wav"])


@pytest.mark.parametrize("options", ["--tuning 44", "--start -1", "--end nan", "--set alpha"])
def test_malformed_options(run, options, capsys):
    with pytest.raises(SystemExit, match="2"):
        run(f"transcribe in {options}")
    assert f"argument {options.split()[0]}: must" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["transcribe in -o out", "fit in --method gcos -o m.skpiano"])
def test_a_folder_search_says_what_it_passed_over(run, command, tmp_path):
    TUNE.write("in/a.tsv")
    (tmp_path / "in/take2.xyz").write_text("no sound")
    code, (warning,) = run(command)
    assert code == 0
    assert warning.endswith("with no audio that can be read: take2.xyz")


def test_paper_reaches_transcribe_and_fit(run):
    assert run("transcribe in --method gcos --paper --format tsv") == (0, [])
    expected = sk.make_transcriber("gcos", paper=True).predict(["in/a.wav"])[0]
    assert_same_notes(sk.Notes.read("in/a.tsv"), expected, atol=1e-3)
    TUNE.write("in/a.tsv")
    assert run("fit in --method lrnmd --paper -o m.skpiano")[0] == 0
    assert sk.load("m.skpiano")["model"].restrike_ratio is None
    for options, reason in (("", "has no paper"), ("--model m.skpiano", "its own settings")):
        code, (message,) = run(f"transcribe in --paper {options}")
        assert code == 1
        assert reason in message


def test_the_default_model_uses_the_cache(run, tmp_path):
    assert run("transcribe in/a.wav --cache kept") == (0, [])
    assert any(path.is_file() for path in (tmp_path / "kept").rglob("*"))
