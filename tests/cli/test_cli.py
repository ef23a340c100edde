import os

import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play
from matplotlib.image import imread

import skpiano as sk
from skpiano.cli import main

pytestmark = pytest.mark.filterwarnings("default::UserWarning")


def test_transcribe_agrees_with_the_api(run):
    assert run("transcribe in/a.wav -o new/folder/take.tsv --plot") == (0, [])
    assert sk.Notes.read("new/folder/take.tsv") == sk.make_transcriber().predict(["in/a.wav"])[0]
    picture = imread("new/folder/take.png")
    assert len(np.unique(picture[..., 0])) > 10  # it is a PNG file, and not a blank one


def test_a_folder_with_a_bad_file_an_empty_one_and_litter(run, tmp_path):
    play(TUNE).write("in/sub/Étude op. 1.FLAC")
    sk.Audio(np.zeros(0), 8000).write("in/empty.wav")
    for name in ("bad.wav", "._a.wav"):
        (tmp_path / "in" / name).write_text("text")
    code, (error,) = run("transcribe in -o out --jobs 2 --method gcos")
    assert code == 1
    assert "bad.wav: it is not audio" in error
    written = {path.name: len(sk.Notes.read(path)) > 0 for path in tmp_path.rglob("*.mid")}
    assert written == {"a.mid": True, "empty.mid": False, "Étude op. 1.mid": True}


def test_existing_outputs_are_kept_unless_told(run):
    sk.Notes().write("in/a.mid")
    assert run("transcribe in") == (
        1,
        ["skpiano: error: in/a.mid exists. Pass --overwrite or --skip-existing."],
    )
    assert run("transcribe in --skip-existing") == (0, [])
    assert len(sk.Notes.read("in/a.mid")) == 0
    assert run("transcribe in --overwrite") == (0, [])
    assert_same_notes(sk.Notes.read("in/a.mid"), TUNE)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("transcribe in/a.wav b/a.flac -o out", "would be written to out/a.mid"),
        ("transcribe in/a.wav -o in/a.wav", "is also an input"),
        ("transcribe in/a.wav b/a.flac -o one.mid", "can hold only one"),
        ("transcribe in/a.wav -o in/a.wav/sub", "Cannot write to the folder"),
        ("transcribe in/a.wav -o a.json", "must end in one of .mid"),
        ("transcribe gone.wav", "gone.wav: No such file"),
        ("transcribe in --model in/a.wav", "not a skpiano model file"),
        ("transcribe in --method convnet", "must be trained first"),
        ("fit in --method lrnmd -o model", "has an annotation file"),
        ("fit in --method lrnmd -o in/a.wav", "named as audio"),
        ("evaluate in b", "holds no files of notes"),
    ],
)
def test_errors_are_one_line_and_write_nothing(run, line, message, tmp_path):
    play(TUNE).write("b/a.flac")
    code, (error,) = run(line)
    assert code == 1
    assert message in error
    assert sorted(p.name for p in tmp_path.rglob("*") if p.is_file()) == ["a.flac", "a.wav"]


def test_read_only_folder(run, monkeypatch):
    def refuse(*_):  # as root, permission bits would not
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("skpiano.io._files.open", refuse, raising=False)
    monkeypatch.delattr("tempfile.TemporaryFile")  # on Windows it would try for ever
    assert run("transcribe in") == (
        1,
        ["skpiano: error: Cannot write to the folder in: Permission denied."],
    )


def test_ctrl_c_leaves_nothing_half_written(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    assert run("transcribe in --method gcos") == (130, ["skpiano: error: interrupted"])
    assert os.listdir("in") == ["a.wav"]


def test_fit_transcribe_evaluate(run, notes, pieces):
    for audio, name in zip(notes.data[30:50], notes.groups[30:50], strict=True):
        audio.write(f"notes/{name}.wav")
    pieces.data[0].write("pieces/p.wav")
    pieces.target[0].write("pieces/p.mid")
    code, (warning,) = run("fit notes pieces --method lrnmd -o piano.skpiano")
    assert code == 0
    assert "20 single notes and 1 pieces" in run.out
    assert warning.startswith("skpiano: warning: The training data never plays A0")

    assert run("transcribe in/a.wav --model piano.skpiano -o out/=a.mid") == (0, [])
    TUNE.write("truth/=a.tsv")
    TUNE.write("truth/b.tsv")
    assert run("evaluate truth out -o scores.csv") == (
        0,
        ["skpiano: warning: b has no estimate, and scores 0."],
    )
    names, recall = np.loadtxt("scores.csv", str, delimiter=",", usecols=(0, 5), unpack=True)
    assert names.tolist() == ["recording", "'=a", "b"]
    assert recall.tolist() == ["onset (100 ms) recall", "1.0", "0.0"]


@pytest.fixture
def evaluate(tmp_path, monkeypatch, capsys):
    """Writes the same note to each file, and gives the exit code and all that is printed."""
    monkeypatch.chdir(tmp_path)

    def command(line, files):
        for name in files.split():
            sk.Notes(0, 1, 60).write(name)
        return main(["evaluate", *line.split()]), "".join(capsys.readouterr())

    return command


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("t t/e", "t/a.tsv t/e/a.mid"),
        ("t e", "t/midi/a.mid t/csv/a.csv e/wav/a.mid"),
        ("t e", "t/\xe9.tsv e/e\u0301.mid"),
        ("t/a.tsv t", "t/a.tsv t/a.mid"),
    ],
)
def test_evaluate_counts_each_recording_once(evaluate, line, files):
    code, text = evaluate(line, files)
    assert (code, text.count("1.000")) == (0, 12)
    assert "over 1 recording" in text


def test_evaluate_with_a_readme_and_with_doubtful_pairs(evaluate, tmp_path):
    (tmp_path / "t").mkdir()
    (tmp_path / "t/README.txt").write_text("Some words.")
    code, text = evaluate("t e -o s.tsv", "t/p/a.tsv e/a.mid")
    assert (code, text.count("1.000"), text.count("passed over")) == (0, 12, 1)
    assert (tmp_path / "s.tsv").read_text().startswith("recording\tonset precision\t")
    assert "named as audio or MIDI" in evaluate("t e -o t/p/a.mid", "")[1]
    assert "Cannot tell how to pair" in evaluate("t e", "t/q/a.tsv")[1]


def test_model_file_of_a_front_end(tmp_path, capsys):
    sk.save(sk.STFTTransformer(), model := str(tmp_path / "a.skpiano"))
    assert main(["transcribe", str(tmp_path / "a.wav"), "--model", model]) == 1
    assert "does not predict notes" in capsys.readouterr().err


def test_demo(run):
    assert run("demo -o demo") == (0, [])
    assert len(sk.Sheet.read("demo/demo.musicxml").notes) > 20
    assert run("evaluate demo/demo-truth.mid demo/demo-pretrained.mid") == (0, [])
    assert float(run.out.splitlines()[2].split()[-1]) > 0.85


def test_a_transcription_does_not_replace_the_true_notes(run):
    TUNE.write("in/a.tsv")
    assert run("transcribe in --method gcos") == (0, [])
    assert sk.datasets.load_recordings("in").target[0].pitch.tolist() == TUNE.pitch.tolist()


def test_an_unreadable_estimate_scores_zero(run, tmp_path):
    for name in ("true/a.tsv", "true/b.tsv", "found/a.tsv"):
        TUNE.write(name)
    (tmp_path / "found/b.mid").write_text("no MIDI")
    assert run("evaluate true found")[0] == 1
    assert "over 2 recording" in run.out
    assert run.out.count("0.500") == 12  # every score is the mean of 1 and 0
