"""Recordings beside their sheets, in the commands, in the loader and in fit."""

from pathlib import Path

import numpy as np
import pytest
from sheets import piece

import skpiano as sk
from skpiano.datasets import load_recordings
from skpiano.metrics import onset_f1_score


@pytest.fixture
def take(run):
    """Writes takes/a.wav and its sheet. The second note of bar 2 is left out."""
    Path("takes").mkdir()
    Path("takes/a.musicxml").write_text(piece(0, n_bars=4))
    written = sk.Sheet.read("takes/a.musicxml").to_notes().shift(0.5).assign(velocity=75)
    played = written.select(np.abs(written.onset - 3.2) > 0.01)
    played.synthesize(16000).write("takes/a.wav")
    return played


def test_align_writes_labels_a_report_and_a_plot(run, take):
    line = "align takes/a.wav takes/a.musicxml -o labels.mid --report --plot"
    assert run(line) == (0, [])
    assert onset_f1_score([take], ["labels.mid"]) == 1
    first, second, third = run.out.splitlines()
    assert first.startswith("Bar 2 at 0:02.9: missed ")
    assert second == "5 of 6 bars were played as written."
    assert third.startswith("Wrote labels.mid: 59 notes, 1 missing, 0 extra, agreement 0.9")
    assert Path("labels.png").read_bytes().startswith(b"\x89PNG")
    assert run("align labels.mid takes/a.musicxml") == (0, [])
    assert "labels.aligned.mid exists" in run("align labels.mid takes/a.musicxml")[1][0]
    assert "also an input" in run("align labels.mid takes/a.musicxml -o labels.mid")[1][0]
    assert "no part 'Oboe'" in run("align labels.mid takes/a.musicxml --part Oboe -o b.mid")[1][0]


def test_a_folder_with_sheets_is_a_dataset_that_is_aligned_once(run, take, monkeypatch):
    with pytest.warns(UserWarning, match="model-labelled.*flatter"):
        (first,) = load_recordings("takes").target
    assert onset_f1_score([take], [first]) == 1
    assert run("transcribe takes/a.wav")[0] == 0  # a transcription does not outrank the sheet
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="model-labelled"):
        patch.delattr("skpiano.alignment._cache.align_quietly")
        (again,) = load_recordings("takes").target
    assert again == first
    assert again.columns["bar"].tolist() == first.columns["bar"].tolist()
    Path("takes/a.musicxml").write_text(piece(1, n_bars=4))  # the cache must notice
    with (
        pytest.warns(UserWarning, match="do not follow"),
        pytest.raises(ValueError, match="follows"),
    ):
        load_recordings("takes")
    take.select([0]).write("takes/a.tsv")
    assert len(load_recordings("takes").target[0]) == 1


def test_other_xml_is_not_taken_for_a_sheet(run):
    Path("in/a.xml").write_text("<camera/>")
    with pytest.raises(ValueError, match="has an annotation file"):
        load_recordings("in")


@pytest.mark.filterwarnings("default")
def test_fit_and_evaluate_take_sheets_and_say_so(run, take):
    take.write("found/a.mid")
    for line in "fit takes --method lrnmd -o my.skpiano", "evaluate takes found":
        code, warnings = run(line)
        assert code == 0
        assert "are model-labelled" in warnings[0]
    assert "1.000" in run.out.splitlines()[2]


@pytest.mark.parametrize(("delay", "speed"), [(0.2, 1), (0, 0.97)])
def test_fit_names_the_recording_whose_labels_are_late_or_drift(run, take, delay, speed):
    model = sk.make_transcriber(model__max_epochs=0)
    model.fit(["takes/a.wav"], [take.shift(-0.023)])  # as in MAPS
    wrong = sk.Notes(delay + speed * take.onset, delay + speed * take.offset, take.pitch)
    with pytest.warns(UserWarning, match="labels of takes/a.wav do not match.*skpiano align"):
        model.fit(["takes/a.wav"], [wrong])
    wrong.write("wrong.mid")
    assert run("align takes/a.wav wrong.mid -o mended.mid") == (0, [])
    assert onset_f1_score([take], ["mended.mid"]) == 1
