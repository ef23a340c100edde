"""Batches and live takes, when something goes wrong on the way."""

import errno
import io
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import SR, TUNE, assert_same_notes, play, timecode

import skpiano as sk
from skpiano.cli import _transcribe
from skpiano.cli._batch import on_this_machine

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
POSIX = pytest.mark.skipif(os.name != "posix", reason="needs signals and named pipes")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def heed_signals():
    """A background job ignores SIGINT, and nohup ignores SIGHUP. A child would inherit that."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@contextmanager
def started(*arguments, **options):
    """Run Python in a process group of its own."""
    command = [sys.executable, *arguments]
    options["preexec_fn"] = heed_signals
    with subprocess.Popen(command, stderr=subprocess.PIPE, process_group=0, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def saved_meanwhile(run, monkeypatch):
    """While in/a.wav is transcribed, its user saves in/z.tsv."""
    transcribe = _transcribe._transcribe

    def save_first(*arguments):
        Path("in/z.tsv").write_text("mine")
        return transcribe(*arguments)

    play(TUNE).write("in/z.wav")
    monkeypatch.setattr(_transcribe, "_transcribe", save_first)


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize(("option", "code"), [("--skip-existing", 0), ("", 1)])
def test_a_file_that_is_saved_meanwhile_is_kept(
    run, saved_meanwhile, option, code, has_links, monkeypatch
):
    def refuse(*_):
        raise OSError(errno.EPERM, "This file system has no links")

    if not has_links:
        monkeypatch.setattr("os.link", refuse)
    level = "error" if code else "warning"
    line = f"skpiano: {level}: in/z.tsv has appeared in the meantime, and is kept."
    assert run(f"transcribe in --format tsv {option}") == (code, [line])
    assert Path("in/z.tsv").read_text() == "mine"
    assert sorted(os.listdir("in")) == ["a.tsv", "a.wav", "z.tsv", "z.wav"]


def test_one_write_fails_and_the_others_finish(run, monkeypatch):
    failures = [OSError(errno.ENOSPC, "No space left on device")]

    def fail_once(_):
        if failures:
            raise failures.pop()

    play(TUNE).write("in/b.wav")
    monkeypatch.setattr("os.fsync", fail_once)
    line = "skpiano: error: Cannot write in/a.mid: No space left on device"
    assert run("transcribe in") == (1, [line])
    assert sorted(os.listdir("in")) == ["a.wav", "b.mid", "b.wav"]


def test_any_error_in_one_file_is_one_line(run, monkeypatch):
    play(TUNE).write("in/b.wav")
    results = iter([None, TUNE])
    monkeypatch.setattr(
        "skpiano.cli._excerpt.transcribe_directly", lambda _: next(results) or 1 / 0
    )
    assert run("transcribe in") == (1, [f"skpiano: error: {Path.cwd()}/in/a.wav: division by zero"])
    assert sk.Notes.read("in/b.mid") == TUNE


@POSIX
def test_a_killed_worker_fails_only_its_own_file():
    def work(name):
        return os.kill(os.getpid(), signal.SIGKILL) if name in "bd" else name.upper()

    with closing(on_this_machine(work, "abcde", 2)) as results:
        found = {name: str(result) for name, result in results}
    killed = "its worker process was killed, perhaps for lack of memory."
    assert found == {"a": "A", "b": killed, "c": "C", "d": killed, "e": "E"}


@POSIX
@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM"])
def test_results_are_written_while_an_earlier_file_runs_and_no_worker_stays(run, number):
    os.mkfifo("endless.wav")
    command = "-m skpiano transcribe endless.wav in/a.wav --jobs 2"
    with started(*command.split()) as process, open("endless.wav", "wb", buffering=0) as endless:
        wait_for(Path("in/a.mid").exists)
        (os.killpg if number == "SIGINT" else os.kill)(process.pid, getattr(signal, number))
        assert process.communicate(timeout=60)[1] == b"skpiano: error: interrupted\n"
        assert process.returncode == 128 + getattr(signal, number)
        with pytest.raises(BrokenPipeError):  # nobody is left to read it
            endless.write(b"R")
    assert_same_notes(sk.Notes.read("in/a.mid"), TUNE)


@POSIX
def test_a_closed_standard_output_stops_nothing(run):
    play(TUNE).write("in/b.wav")
    with started("-m", "skpiano", "transcribe", "in", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        (line,) = process.stderr.readlines()
        assert process.wait() == 0
    assert b"Cannot print to the standard output" in line
    assert sorted(os.listdir("in")) == ["a.mid", "a.wav", "b.mid", "b.wav"]


@POSIX
@pytest.mark.parametrize(("number", "method"), [("SIGHUP", "pretrained"), ("SIGTERM", "gcos")])
def test_a_signal_keeps_the_live_take(run, number, method):
    soundfile.write(file := io.BytesIO(), play(TUNE, 60).samples, SR, format="WAV")
    command = f"-m skpiano transcribe - -o live.mid --method {method}"
    with started(*command.split(), stdin=subprocess.PIPE) as process:
        process.stdin.write(file.getvalue()[: 2**18])  # it returns when most has been read
        process.stdin.flush()
        process.send_signal(getattr(signal, number))
        assert process.wait(60) == 128 + getattr(signal, number)
        assert process.stderr.read() == b"skpiano: error: interrupted\n"
    assert set(sk.Notes.read("live.mid").pitch) >= set(TUNE.pitch)


@POSIX
@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM"])
def test_a_signal_is_not_lost_while_the_decoder_reads(run, number):
    """libsndfile reads through a Python function, and cannot pass an exception on."""
    code = f"""
import io, itertools, signal, sys, types
from skpiano.cli import main
from skpiano.io import _decoders

class Interrupted(io.BytesIO):
    def readinto(self, buffer, calls=itertools.count()):
        if next(calls) == 20:
            signal.raise_signal(signal.{number})
        return super().readinto(buffer)

_decoders.io = types.SimpleNamespace(BytesIO=Interrupted)
sys.exit(main("transcribe - -o live.mid".split()))
"""
    soundfile.write(file := io.BytesIO(), play(TUNE, 60).samples, SR, format="WAV")
    with started("-c", code, stdin=subprocess.PIPE, bufsize=0) as process:
        with suppress(BrokenPipeError):
            process.stdin.write(file.getvalue()[: 2**18])
        assert process.wait(60) == 128 + getattr(signal, number)
        assert process.stderr.read() == b"skpiano: error: interrupted\n"


@POSIX
def test_a_signal_during_save_leaves_no_draft(tmp_path):
    code = (
        "import os, signal, skpiano as sk; os.fsync = lambda _: signal.raise_signal(15); "
        "sk.save(sk.ERBTransformer(), 'a.skpiano')"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -15
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("name", ["long.raw", os.fsdecode(b"\xe9tude.wav")])
@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_long_file_with_an_odd_name(run, name, monkeypatch):
    os.rename("in/a.wav", name)
    monkeypatch.setattr("skpiano.cli._excerpt._BATCH", SR)
    monkeypatch.setattr("skpiano.cli._excerpt._WHOLE_BATCHES", 1)
    assert run(f"transcribe {name} -o a.mid") == (0, [])
    assert_same_notes(sk.Notes.read("a.mid"), TUNE)


@pytest.mark.parametrize("method", ["pretrained", "gcos"])
def test_sound_without_notes_warns_once_and_silence_does_not(run, method):
    sk.Audio(0.1 * np.random.default_rng(0).standard_normal(SR), SR).write("b/noise.wav")
    sk.Audio(np.zeros(SR), SR).write("b/silence.wav")
    code, (line,) = run(f"transcribe b --method {method}")
    assert code == 0
    assert "noise.wav, but no notes were found" in line
    assert "--channel N or --track N" in line


def test_predict_warns_of_sound_without_notes(run, monkeypatch):
    sk.Audio(0.1 * np.random.default_rng(0).standard_normal(SR), SR).write("noise.wav")
    with pytest.warns(UserWarning, match=r"sound in noise\.wav, but no notes.*channel=N"):
        sk.make_transcriber().predict(["noise.wav"])
    monkeypatch.setattr(sk.HarmonicNetTranscriber, "to_notes", lambda *_: sk.Notes())
    with pytest.warns(UserWarning, match="but no notes"):
        sk.make_transcriber().predict([play(TUNE)])  # this passes the gate


@pytest.mark.parametrize("option", ["", "--channel 0"])
def test_piano_beside_timecode(run, option):
    piano = play(TUNE, 4).resample(48000).samples
    soundfile.write("both.wav", np.c_[piano, timecode(4)], 48000)
    code, lines = run(f"transcribe both.wav {option}")
    assert (code, len(lines)) == (0, not option)
    assert_same_notes(sk.Notes.read("both.mid"), TUNE)
