from importlib.resources import files

import numpy as np
import pytest
from helpers import TUNE, play

from skpiano.datasets import make_notes
from skpiano.pretraining import _recipe
from skpiano.pretraining.__main__ import main as recipe

SHIPPED = files("skpiano.harmonic_net") / "weights.npz"


def test_an_interrupted_recipe_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    for pitch, audio in zip((40, 70), make_notes([40, 70]).data, strict=True):
        audio.write(tmp_path / "piano" / f"{pitch}.wav")
    play(TUNE).write(tmp_path / "unlabelled" / "tune.wav")
    monkeypatch.setattr(_recipe, "_WINDOW", 64)
    monkeypatch.setattr(_recipe, "_REMIXED", 0.5)
    options = [
        f"--{name}={tmp_path / folder}"
        for name, folder in [("pianos", "piano"), ("unlabelled",) * 2]
    ]
    options += [f"--start={SHIPPED}", "--synthetic=1", "--epochs=3", "--steps=1", "--label-every=2"]
    options += ["--threads=2"]

    def run(name):
        recipe([str(tmp_path / name), *options])
        with np.load(tmp_path / name) as weights:
            return dict(weights)

    def save_and_stop(self, net, original=_recipe._Run.on_epoch_end, **_):
        original(self, net)
        raise InterruptedError

    unbroken = run("a.npz")
    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(_recipe._Run, "on_epoch_end", save_and_stop)
        run("b.npz")
    np.testing.assert_equal(run("b.npz"), unbroken)
    with SHIPPED.open("rb") as file:
        assert (unbroken["judge.stem.weight"] != np.load(file)["judge.stem.weight"]).mean() > 0.5


def test_the_shipped_weights_are_under_five_megabytes():
    assert len(SHIPPED.read_bytes()) < 5e6
