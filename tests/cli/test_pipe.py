"""Audio from the standard input, and recordings that are too long to hold."""

import io
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from helpers import SR, TUNE, assert_same_notes, play

import skpiano as sk
from skpiano.io import is_estimate
from skpiano.metrics import note_f1_score


def wav(seconds=None):
    soundfile.write(file := io.BytesIO(), play(TUNE, seconds).samples, SR, format="WAV")
    return file.getvalue()


@pytest.fixture
def piped(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(wav(6))))


def test_notes_are_printed_while_the_pipe_is_still_open(tmp_path):
    command = [sys.executable, "-m", "skpiano", "transcribe", "-", "--format", "tsv"]
    data = wav(20)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(data[: len(data) // 2])
        process.stdin.flush()
        lines = [process.stdout.readline() for _ in range(2)]
        process.stdin.write(data[len(data) // 2 :])
        process.stdin.close()
        (tmp_path / "notes.tsv").write_bytes(b"".join([*lines, process.stdout.read()]))
    assert process.returncode == 0
    assert_same_notes(sk.Notes.read(tmp_path / "notes.tsv"), TUNE)
    assert is_estimate(tmp_path / "notes.tsv")


def test_a_part_of_a_pipe_goes_to_a_file(run, piped):
    assert run("transcribe - -o live.mid --pedal --start 1.25") == (0, [])
    assert_same_notes(sk.Notes.read("live.mid"), TUNE.select(TUNE.onset > 1.25))


def test_a_method_that_needs_whole_recordings_reads_a_pipe_too(run, piped):
    assert run("transcribe - -o live.tsv --method gcos") == (0, [])
    assert sk.Notes.read("live.tsv") == sk.make_transcriber("gcos").predict([wav(6)])[0]


def test_ctrl_c_keeps_the_notes_that_had_ended(run, piped, monkeypatch):
    def interrupted(source, sr):
        yield play(TUNE, 6).samples
        raise KeyboardInterrupt

    monkeypatch.setattr("skpiano.cli._pipe.iter_audio", interrupted)
    assert run("transcribe - -o live.mid") == (130, ["skpiano: error: interrupted"])
    assert_same_notes(sk.Notes.read("live.mid"), TUNE)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("transcribe -", "name a file with -o"),
        ("transcribe - -o out/", "must name a file"),
        ("transcribe - in/a.wav -o a.mid", "goes with no other input"),
    ],
)
def test_what_a_pipe_cannot_do_is_refused(run, piped, line, message):
    code, (error,) = run(line)
    assert code == 1
    assert message in error


def test_a_long_file_is_streamed_and_gives_the_notes_of_predict(run, monkeypatch):
    sk.Audio(np.tile(play(TUNE).samples, 6), SR).write("long.flac")
    expected = sk.make_transcriber().predict(["long.flac"])[0]
    monkeypatch.setattr("skpiano.cli._excerpt._BATCH", 2 * SR)
    monkeypatch.setattr("skpiano.cli._excerpt._WHOLE_BATCHES", 2)
    monkeypatch.delattr("skpiano.cli._excerpt.transcribe_directly")
    assert run("transcribe long.flac --format tsv") == (0, [])
    found = sk.Notes.read("long.tsv")
    assert_same_notes(found, expected, atol=0.005)
    assert note_f1_score([expected], [found]) > 0.9
    assert np.abs(np.sort(found.velocity) - np.sort(expected.velocity)).max() <= 2


def test_an_interruption_ends_the_notes_that_still_sound(run, piped, monkeypatch):
    def interrupted(source, sr):
        yield play(TUNE).crop(0, 2.8).samples
        raise KeyboardInterrupt

    monkeypatch.setattr("skpiano.cli._pipe.iter_audio", interrupted)
    assert run("transcribe - -o live.mid")[0] == 130
    assert_same_notes(sk.Notes.read("live.mid"), TUNE)


def test_a_take_is_not_lost_to_a_file_that_is_saved_meanwhile(run, piped, monkeypatch):
    def save_first(source, sr):
        sk.Notes().write("live.mid")
        yield play(TUNE).samples

    monkeypatch.setattr("skpiano.cli._pipe.iter_audio", save_first)
    code, (error,) = run("transcribe - -o live.mid --skip-existing")
    assert (code, len(sk.Notes.read("live.mid"))) == (1, 0)
    assert "The notes are in live-2.mid instead" in error
    assert_same_notes(sk.Notes.read("live-2.mid"), TUNE)


def test_a_take_that_is_too_large_for_one_file_goes_on_in_another(run, piped, monkeypatch):
    monkeypatch.setattr("skpiano.cli._pipe._MOST_EVENTS", 4)
    monkeypatch.setattr("skpiano.cli._pipe._MOST_PARTS", 2)
    assert run("transcribe - -o live.tsv") == (0, [])
    parts = [sk.Notes.read(name) for name in ("live.tsv", "live-2.tsv")]
    assert_same_notes(sk.Notes.concatenate(parts), TUNE)


def test_a_take_of_over_twelve_hours_opens(run, piped, monkeypatch):
    late = TUNE.shift(13 * 3600)
    monkeypatch.setattr("skpiano.cli._pipe.run_stream", lambda *_: [TUNE, late])
    assert run("transcribe - -o live.mid") == (0, [])
    assert_same_notes(sk.Notes.read("live.mid"), sk.Notes.concatenate([TUNE, late]))
