import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import skpiano as sk
from skpiano.datasets import make_notes, make_pieces
from skpiano.decoding import pick_onsets
from skpiano.harmonic_net import make_targets
from skpiano.metrics import match_notes
from skpiano.pretraining import _recipe
from skpiano.pretraining.__main__ import main as recipe


def test_targets_hold_onsets_finer_than_a_frame():
    targets = make_targets(sk.Notes([0.107], [0.3], [60], [127]), 50, 20).astype(float)
    keys, positions, _ = pick_onsets(targets[..., 0], 0.5)
    assert keys.tolist() == [39]
    assert positions / 50 == pytest.approx(0.107, abs=1e-4)
    assert targets[5, 39, 3] == 1


def test_a_clone_predicts_without_fit():
    assert_same_notes(clone(sk.make_transcriber()).predict([play(TUNE)])[0], TUNE, atol=0.01)


def test_onsets_are_unbiased_and_velocities_follow():
    pieces = make_pieces(1, duration=20, piano=7, random_state=11)
    (truth,), (found,) = pieces.target, sk.make_transcriber().predict(pieces.data)
    i, j = match_notes(truth, found)
    assert 2 * len(i) / (len(truth) + len(found)) > 0.9
    assert abs(np.mean(found.onset[j] - truth.onset[i])) < 0.006
    assert np.corrcoef(found.velocity[j], truth.velocity[i])[0, 1] > 0.75


def test_blocks_do_not_show(pieces, monkeypatch):
    whole = sk.make_transcriber().predict_proba(pieces.data[:1])[0]
    monkeypatch.setattr("skpiano.harmonic_net._estimator._BLOCK", 40)
    np.testing.assert_allclose(
        sk.make_transcriber().predict_proba(pieces.data[:1])[0], whole, atol=1e-5
    )


def test_thresholds_are_searched_without_training(pieces):
    model = sk.make_transcriber(model__max_epochs=0)
    search = GridSearchCV(model, {"model__onset_threshold": [0.001, 0.4]}, cv=2)
    assert search.fit(pieces.data, pieces.target).best_params_ == {"model__onset_threshold": 0.4}
    shipped = model.set_params(**search.best_params_).predict(pieces.data[:1])[0]
    assert_same_notes(search.predict(pieces.data[:1])[0], shipped, atol=0.002)


def test_fine_tuning_learns_and_leaves_the_shipped_weights(pieces):
    late = [sk.Notes(n.onset + 0.03, n.offset + 0.03, n.pitch, n.velocity) for n in pieces.target]
    before = sk.make_transcriber().predict(pieces.data[:1])[0]
    model = sk.make_transcriber(
        model__max_epochs=8, model__batch_size=2, model__learning_rate=0.004
    )
    after = model.fit(pieces.data, late).predict(pieces.data[:1])[0]
    i, j = match_notes(before, after)
    assert np.mean(after.onset[j] - before.onset[i]) > 0.008
    assert clone(model).predict(pieces.data[:1])[0] == before


def test_the_shipped_weights_refuse_other_features_and_sizes(pieces):
    with pytest.raises(ValueError, match="norm is None instead of 'max'"):
        sk.make_transcriber(features__norm=None).predict(pieces.data)
    with pytest.raises(ValueError, match="do not suit its parameters"):
        sk.make_transcriber(model__width=8).predict(pieces.data)


def test_an_interrupted_recipe_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    for pitch, audio in zip((40, 70), make_notes([40, 70]).data, strict=True):
        audio.write(tmp_path / "piano" / f"{pitch}.wav")
    monkeypatch.setattr(_recipe, "_WINDOW", 16)

    def run(name):
        recipe(
            [str(tmp_path / name), "--pianos", str(tmp_path / "piano"), "--epochs=3", "--steps=2"]
        )
        with np.load(tmp_path / name) as weights:
            return dict(weights)

    def save_and_stop(self, net, original=_recipe._Checkpoint.on_epoch_end, **_):
        original(self, net)
        raise InterruptedError

    unbroken = run("a.npz")
    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(_recipe._Checkpoint, "on_epoch_end", save_and_stop)
        run("b.npz")
    np.testing.assert_equal(run("b.npz"), unbroken)
