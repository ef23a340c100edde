import copy
import pickle

import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play
from sklearn.decomposition import non_negative_factorization
from sklearn.exceptions import ConvergenceWarning

import skpiano as sk
from skpiano.containers import Evidence
from skpiano.datasets import load_recordings, make_pieces
from skpiano.methods._templates import MissingKeysWarning, beta_divergence
from skpiano.methods.lrnmd import decompose
from skpiano.methods.lrnmd._solver import shrinkage
from skpiano.model_selection import stack_frames

RNG = np.random.default_rng(0)
D = RNG.random((8, 40)) ** 4
C = RNG.random((60, 8)) * (RNG.random((60, 8)) < 0.5) + 1e-3
NOISY = C @ D * RNG.lognormal(0, 0.2, (60, 40))


@pytest.mark.parametrize("beta", [0, 0.5, 1, 2])
def test_loss_falls_to_that_of_scikit_learn(beta):
    losses = [
        beta_divergence(NOISY, decompose(NOISY, D, beta=beta, max_iter=n)[0] @ D, beta)
        for n in (1, 5, 25, 300)
    ]
    assert (np.diff(losses) < 0).all()
    theirs = non_negative_factorization(
        NOISY, H=D, update_H=False, solver="mu", beta_loss=beta, max_iter=600, tol=0
    )[0]
    assert losses[-1] == pytest.approx(beta_divergence(NOISY, theirs @ D, beta), rel=2e-3)


def test_planted_activations_are_recovered_in_both_precisions():
    for dtype in (np.float32, np.float64):
        found, _ = decompose((C @ D).astype(dtype), D.astype(dtype), max_iter=800)
        assert found.dtype == dtype
        np.testing.assert_allclose(found, C, atol=0.02)


def test_thresholding_agrees_with_an_svd():
    u, s, vt = np.linalg.svd(C, full_matrices=False)
    weight = np.median(s)
    np.testing.assert_allclose(
        C - C @ shrinkage(C, weight), u * np.maximum(s - weight, 0) @ vt, atol=1e-10
    )


def test_weight_lowers_the_nuclear_norm_and_never_gives_nan():
    norms = [np.linalg.norm(decompose(NOISY, D, weight=w)[0], "nuc") for w in (0, 0.1, 1, 1e6)]
    assert (np.diff(norms) < 0).all()  # which is false of any NaN


def test_every_third_key_is_enough(notes):
    model = sk.make_transcriber("lrnmd", model__n_templates=2, model__threshold=0.2)
    with pytest.warns(MissingKeysWarning, match="never plays A#0-B0, C#1-D1"):
        model.fit(notes.data[::3], notes.target[::3])
    assert model["model"].templates_.shape == (88, 2, 250)
    assert 62 in model["model"].filled_keys_
    assert model.score([play(TUNE)], [TUNE]) > 0.75


@pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")
def test_pieces_teach_too():
    pieces = make_pieces(5, duration=12, random_state=0)
    model = sk.make_transcriber("lrnmd").fit(pieces.data[1:], pieces.target[1:])
    assert model.score(pieces.data[:1], pieces.target[:1]) > 0.55


def test_the_papers_threshold_leaves_pauses_empty(fitted):
    model = copy.deepcopy(fitted("lrnmd")).set_params(model__n_std=3)
    noisy = sk.PinkNoiseTransformer(40).transform([play(TUNE, 5)])
    assert_same_notes(model.predict(noisy)[0], TUNE, atol=0.07)
    activations = model.transform(noisy)[0].values
    assert activations.shape == (251, 88)
    stands_out = activations > (activations.mean(axis=1) + 3 * activations.std(axis=1))[:, None]
    above_floor = activations > 0.02 * activations.max()
    is_on = model.decision_function(noisy)[0].values > 0
    np.testing.assert_array_equal(is_on, stands_out & above_floor)
    # Each half of the rule matters: the floor in the pause, and the paper's among the notes.
    assert stands_out[170:].any() and not is_on[170:].any()
    assert (above_floor & ~stands_out).any()
    with pytest.warns(ConvergenceWarning, match="did not converge in 2 iterations"):
        model.set_params(model__max_iter=2).predict(noisy)


def test_plain_frames():
    labels = np.repeat(list("abcdefgh"), 3)
    model = sk.LRNMDTranscriber().fit(D.repeat(3, axis=0), labels)
    assert model.predict(D).tolist() == list("abcdefgh")
    with pytest.raises(ValueError, match="cannot take recordings"):
        model.predict([sk.Features(D, 50)])
    indicators = (C > 0.01).astype(int)
    assert model.fit(indicators @ D, indicators).score(indicators @ D, indicators) > 0.85


@pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")
def test_keys_without_a_template_stay_silent_and_do_not_overflow(tmp_path):
    pieces = make_pieces(4, duration=2, random_state=0)  # whose rounding once led to NaN
    for i, (audio, notes) in enumerate(zip(pieces.data, pieces.target, strict=True)):
        audio.write(tmp_path / f"{i}.wav")
        notes.write(tmp_path / f"{i}.mid")
    files = load_recordings(tmp_path)
    X, Y, groups = stack_frames(sk.CQTTransformer().transform(files.data), files.target)
    for train in (groups != 1, groups != 2):
        activations = sk.LRNMDTranscriber().fit(X[train], Y[train]).transform(X[~train])
        assert np.isfinite(activations).all()
        assert not activations[:, ~Y[train].any(axis=0)].any()


def test_restrikes_and_dropped_overtones_can_be_switched_off():
    activations = np.zeros((60, 88))
    activations[5:55, 39] = np.tile(np.geomspace(1, 0.3, 25), 2)  # middle C, struck twice
    activations[5:11, 51] = 0.05  # a faint, brief octave
    evidence = Evidence(50, activations)

    def pitches(**params):
        return sk.LRNMDTranscriber(**params).to_notes(evidence).pitch.tolist()

    assert pitches() == [60, 60]
    assert pitches(restrike_ratio=None) == pitches(restrike_ratio=4) == [60]
    assert pitches(drop_overtones=False) == [60, 72, 60]


def test_a_pickle_without_those_switches_has_them_on():
    model = sk.LRNMDTranscriber()
    del vars(model)["restrike_ratio"], vars(model)["drop_overtones"]
    assert pickle.loads(pickle.dumps(model)).get_params() == sk.LRNMDTranscriber().get_params()
