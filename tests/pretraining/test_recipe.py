from importlib.resources import files

import numpy as np
import pytest
import torch
from helpers import TUNE, play

from skpiano.base.neural._checkpoint import Resume
from skpiano.datasets import make_notes
from skpiano.methods.harmonic_net import HarmonicNet, label, make_targets
from skpiano.methods.harmonic_net._layout import ONSET
from skpiano.pretraining import _examples, _recipe
from skpiano.pretraining.__main__ import main as recipe
from skpiano.pretraining._revival import revive

SHIPPED = files("skpiano.methods.harmonic_net") / "weights.npz"


def test_an_interrupted_recipe_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    for pitch, audio in zip((40, 70), make_notes([40, 70]).data, strict=True):
        audio.write(tmp_path / "piano" / f"{pitch}.wav")
    play(TUNE).write(tmp_path / "unlabelled" / "tune.wav")
    play(TUNE).write(tmp_path / "labelled" / "tune.wav")
    TUNE.write(tmp_path / "labelled" / "tune.mid")
    monkeypatch.setattr(_examples, "_WINDOW", 64)
    monkeypatch.setattr(_examples, "_REAL", 0.5)
    monkeypatch.setattr(_examples, "_MOST_WAITING", 4)
    options = [
        f"--{name}={tmp_path / folder}"
        for name, folder in [("pianos", "piano"), ("labelled",) * 2, ("unlabelled",) * 2]
    ]
    options += [f"--start={SHIPPED}", "--synthetic=1", "--epochs=3", "--steps=1", "--label-every=2"]
    options += ["--threads=2", "--revive", "--average=0.25"]

    def run(name):
        recipe([str(tmp_path / name), *options])
        with np.load(tmp_path / name) as weights:
            return dict(weights)

    def save_and_stop(self, net, original=Resume.on_epoch_end, **_):
        original(self, net)
        raise InterruptedError

    unbroken = run("a.npz")
    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(Resume, "on_epoch_end", save_and_stop)
        run("b.npz")
    np.testing.assert_equal(run("b.npz"), unbroken)
    with SHIPPED.open("rb") as file:
        assert (unbroken["judge.stem.weight"] != np.load(file)["judge.stem.weight"]).mean() > 0.5


def test_revived_units_learn_again_and_leave_the_outputs_as_they_were():
    torch.manual_seed(0)
    module = HarmonicNet(_examples.SPEC, 6, (1,), 1)
    block, hindsight = module.scanner.blocks[0], module.hindsight
    with torch.no_grad():
        block.whole_bias[:5] = hindsight.bias[:3] = -1e4
        block.whole_bias[5:] = hindsight.bias[3:] = 100
    spectra = _examples.FRONT_END.transform([play(TUNE)])[0].values[None, :64]

    def run():
        module.zero_grad()
        pedal = module(torch.tensor(spectra)).pedal
        pedal.sum().backward()
        learning = [w.grad.any(dim=0).sum() for w in (block.whole_reduce, hindsight.head)]
        return pedal.detach(), learning

    before, learning = run()
    assert learning == [7, 9]
    assert revive(module, spectra) == 8
    after, learning = run()
    assert learning == [12, 12]
    torch.testing.assert_close(after, before)
    assert revive(module, spectra) == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--revive"], "need --start"),
        (["--average=0.5"], "need --start"),
        ([f"--start={SHIPPED}", "--average=1.5"], "less than 1"),
    ],
)
def test_wrong_options_are_refused(options, cause, tmp_path, capsys):
    with pytest.raises(SystemExit):
        recipe([str(tmp_path / "a.npz"), *options])
    assert cause in capsys.readouterr().err.splitlines()[-1]


def test_a_transposed_example_is_like_one_that_was_played_higher():
    def example(pitch):
        single = make_notes([pitch], duration=1, random_state=0)
        inputs = _examples.FRONT_END.transform(single.data)[0].values
        return inputs, make_targets(label(single.target[0]), 50, 0, len(inputs))

    (inputs, targets), expected = _examples.transpose(example(60), 1), example(61)
    np.testing.assert_array_equal(targets[ONSET], expected[1][ONSET])
    assert inputs[:, :140].sum(axis=0).argmax() == expected[0][:, :140].sum(axis=0).argmax() == 120
    top = example(108)
    assert _examples.transpose(top, 1) is top


def test_the_shipped_weights_are_under_ten_megabytes():
    assert len(SHIPPED.read_bytes()) < 10e6


def test_the_result_may_be_a_mean_of_the_revived_and_the_last_weights(tmp_path, monkeypatch):
    def fill_with(value):
        return lambda module, *_, **__: module.state_dict()["judge.keys"].fill_(value)

    monkeypatch.setattr(_recipe, "_N_PROBES", 1)
    monkeypatch.setattr(_recipe, "revive", fill_with(4))
    monkeypatch.setattr(_recipe, "train", fill_with(8))
    options = [f"--start={SHIPPED}", "--synthetic=1", "--revive", "--average=0.25"]
    recipe([str(tmp_path / "a.npz"), *options])
    with np.load(tmp_path / "a.npz") as mean:
        np.testing.assert_array_equal(mean["judge.keys"], 7)
