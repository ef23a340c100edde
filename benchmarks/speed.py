"""The pretrained model's speed beside Basic Pitch, its memory on long files, and its stream.

Linux only. Each program is timed in a process of its own, with nothing else running.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits

import skpiano as sk
from skpiano.metrics import note_f1_score, onset_f1_score

from ._data import concert, derived
from ._measure import isolated, run_parts, table, timed
from ._peers import BasicPitch
from .scaling import command

BASIC_PITCH = "from basic_pitch.predict import main; main()"


def _recordings():
    return [*derived("real30").data[::4], *derived("studio/pieces").data[::3]]


def _loaded(name, n_cores, together):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:n_cores])
    model, paths = BasicPitch(n_cores) if name == "peer" else sk.make_transcriber(), _recordings()
    calls = [paths] if together else [[path] for path in paths]
    with threadpool_limits(n_cores):
        model.predict(paths[:1])
        return timed(lambda: [model.predict(X) for X in calls], repeat=2)[0]


def loaded():
    """From file to notes, once the model is loaded: all files in one call, and one in each.

    The two programs take turns three times, and the best time of each counts.
    """

    def row(n_cores, together):
        turns = [isolated(_loaded, name, n_cores, together)[1] for name in 3 * ("ours", "peer")]
        ours, peer = min(turns[::2]), min(turns[1::2])
        seconds, files = 30 * len(_recordings()), len(_recordings()) if together else 1
        speeds = f"{seconds / ours:.0f}", f"{seconds / peer:.0f}", f"{peer / ours:.1f}"
        return n_cores, files, *speeds

    header = ["Cores", "Files in a call", "x real time", "Basic Pitch", "Ratio"]
    table(header, (row(*case) for case in [(1, True), (2, True), (2, False)]))


def arithmetic():
    """The network's products, against one large matrix product in NumPy, on one core."""
    model = sk.make_transcriber()
    features = model[0].transform(_recordings())
    with threadpool_limits(1):
        seconds, heard = timed(lambda: [model[1].listen_to(f) for f in features], repeat=2)
        matrix = np.ones((2048, 2048), np.float32)
        peak = 2 * 2048**3 / timed(np.matmul, matrix, matrix, repeat=3)[0]
    n_steps = sum(map(len, features)) / 4
    n_candidates = sum(len(evidence.details.key) for evidence in heard)
    products = 0
    for name, weight in model[1]._weights().items():
        if name.endswith("across_keys"):
            products += n_steps * len(weight) * 88**2
        elif name.startswith("judge"):
            products += n_candidates * weight.size * name.endswith("weight")
        elif weight.ndim == 2:
            at_keys = not any(word in name for word in ("whole", "pedal", "hindsight"))
            products += n_steps * weight.size * (88 if at_keys else 1)
    rate = 2 * products / seconds
    row = (
        2 * products / (30e9 * len(features)),
        f"{rate / 1e9:.0f}",
        f"{peak / 1e9:.0f}",
        rate / peak,
    )
    table(["GFLOP in a second of audio", "GFLOPS", "NumPy's GFLOPS", "Share"], [row])


def fresh():
    """A whole process on a file of 30 s: the best of six runs, which the two take in turns."""
    path = str(_recordings()[0])
    # pip compiles the peer's modules when it installs them, and ours are compiled by the first run.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

    def seconds(*arguments):
        with tempfile.TemporaryDirectory() as scratch:
            line = [sys.executable, *(a.replace("OUT", scratch) for a in arguments), path]
            run = partial(subprocess.run, line, check=True, capture_output=True, env=environment)
            return timed(run)[0]

    commands = [
        ("-m", "skpiano", "transcribe", "-o", "OUT"),
        ("-c", BASIC_PITCH, "--model-serialization", "onnx", "OUT"),
    ]
    ours, peer = np.min([[seconds(*line) for line in commands] for _ in range(6)], axis=0)
    table(
        ["Fresh process, s", "Basic Pitch", "Ratio"],
        [[f"{x:.2f}" for x in (ours, peer, ours / peer)]],
    )


def memory():
    """The peak of ``skpiano transcribe`` on the studio pieces, repeated for hours."""
    pieces = [sk.Audio.read(path, 16000).samples for path in derived("studio/pieces").data]

    def row(hours):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "long.wav")
            with soundfile.SoundFile(path, "w", 16000, 1, "PCM_16") as file:
                for i in range(120 * hours):
                    file.write(pieces[i % len(pieces)])
            peak = isolated(command, ["transcribe", str(path), "--pedal"])[2]
            return hours, len(sk.Notes.read(path.with_suffix(".mid"))), f"{1000 * peak:.0f}"

    table(["Hours", "Notes", "Peak MB"], map(row, (1, 10)))


def _stream(audio):
    """The notes, and the seconds of audio by which each came after its end."""
    size, heard, parts, delays = audio.sr // 20, 0, [], []

    def chunks():
        nonlocal heard
        for start in range(0, len(audio.samples), size):
            heard = (start + size) / audio.sr
            yield audio.samples[start : start + size]

    for notes in sk.stream(chunks(), audio.sr):
        parts.append(notes)
        delays += list(heard - notes.offset)
    return sk.Notes.concatenate(parts), max(delays)


def streaming():
    """The concert clips in chunks of 50 ms, against `predict`."""
    data = concert()
    found, delays = zip(*(_stream(sk.Audio.read(path)) for path in data.data), strict=True)
    whole = sk.make_transcriber().predict(data.data)
    row = onset_f1_score(whole, found), note_f1_score(whole, found), f"{max(delays):.2f}"
    table(["Onset F against predict", "With offset", "Longest delay, s"], [row])


if __name__ == "__main__":
    run_parts(loaded, arithmetic, fresh, memory, streaming)
