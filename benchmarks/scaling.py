"""Time and memory on ten times the audio, and on ten times the recordings."""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import skpiano as sk
from skpiano.cli import main
from skpiano.datasets import make_pieces
from skpiano.presets import METHODS

from ._data import derived, ready_for_studio
from ._measure import isolated, run_parts, table


def _write_stereo(path, minutes):
    """The same six minutes over and over, as time depends on the density of the music."""
    pieces = [sk.Audio.read(source, 48000).samples for source in derived("studio/pieces").data]
    with soundfile.SoundFile(path, "w", 48000, 2, "PCM_16") as file:
        for i in range(2 * minutes):
            file.write(pieces[i % 12 % len(pieces)][:, None] * [1, 0.8])


def command(arguments):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(arguments) == 0


def transcribing():
    def row(method, scratch):
        sk.save(ready_for_studio(method), scratch / "model")
        options = ["--model", str(scratch / "model"), "--overwrite"]
        short, long = (
            isolated(command, ["transcribe", str(scratch / f"{m}.wav"), *options]) for m in (6, 60)
        )
        return (
            method,
            f"{short[0]:.1f}",
            f"{long[0]:.1f}",
            f"{long[0] / short[0]:.1f}",
            f"{long[2]:.2f}",
        )

    with tempfile.TemporaryDirectory() as scratch:
        for minutes in (6, 60):
            _write_stereo(Path(scratch, f"{minutes}.wav"), minutes)
        header = ["`skpiano transcribe`", "6 minutes, s", "An hour, s", "Ratio", "Peak GB"]
        table(header, (row(method, Path(scratch)) for method in METHODS))


def _fit(method, X, y):
    """Fit with little training, and return the size of the features in GB."""
    brief = {"model__max_epochs": 1, "model__epoch_size": 2000}
    pipeline = sk.make_transcriber(method)
    pipeline.set_params(**{k: v for k, v in brief.items() if k in pipeline.get_params()})
    features = pipeline["features"].fit_transform(X)
    pipeline["model"].fit(features, y)
    return sum(np.asarray(f).nbytes for f in features) / 1e9


def fitting():
    def row(method):
        few, many = (isolated(_fit, method, paths[:n], pieces.target[:n]) for n in (5, 50))
        return (
            method,
            f"{many[0] / few[0]:.1f}",
            f"{many[2] - few[2]:.3f}",
            f"{many[1] - few[1]:.3f}",
        )

    pieces = make_pieces(50, duration=30, random_state=0)
    with tempfile.TemporaryDirectory() as scratch:
        paths = [f"{scratch}/{name}.wav" for name in pieces.groups]
        for audio, path in zip(pieces.data, paths, strict=True):
            audio.write(path)
        header = [
            "Fit on 50 recordings over 5",
            "Time ratio",
            "More memory, GB",
            "More features, GB",
        ]
        table(header, map(row, ("pretrained", "admm", "lrnmd", "msinmf", "convnet")))


if __name__ == "__main__":
    run_parts(transcribing, fitting)
