import pickle
import shutil
import subprocess

import numpy as np
import pytest
from helpers import SR, TUNE, assert_same_notes, play, small_pipelines
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import skpiano as sk
from skpiano.containers import sustain
from skpiano.datasets import make_pieces
from skpiano.metrics import match_notes, pedal_f1_score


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
    monkeypatch.setattr("skpiano.methods.harmonic_net._listener.BLOCK", 40)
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
    with pytest.raises(ValueError, match="do not suit its parameters"):
        sk.make_transcriber(model__judge_depth=7).predict(pieces.data)


@pytest.mark.parametrize(("pretrained", "rate"), [(True, 0.002), (False, 0.005)])
def test_whitened_steps_are_lengthened_except_in_fine_tuning(pretrained, rate, monkeypatch):
    rates = []

    def train(self, module, optimizer, *_):
        rates.extend(group["lr"] for group in optimizer.param_groups if group.get("whiten"))

    monkeypatch.setattr(sk.HarmonicNetTranscriber, "_train_on_windows", train)
    sk.make_transcriber(model__pretrained=pretrained).fit([play(TUNE)], [TUNE])
    assert rates == pytest.approx([rate, 0.4 * rate])  # of the scanner, and of the judge's stem


def test_the_judge_is_as_deep_as_asked_and_a_fitted_one_stays_so():
    model = small_pipelines()["HarmonicNetTranscriber"].set_params(model__max_epochs=1)
    model.set_params(model__judge_depth=2).fit([play(TUNE)], [TUNE])
    assert (
        len(model.set_params(model__judge_depth=None)["model"].get_module().judge.feed_forward) == 8
    )


# The synthesiser's pedal has no sound of its own, so it holds more notes than two hands could.
ONSETS = 0.3 + np.r_[0.16 * np.arange(12), 2.1 + 0.35 * np.arange(6)]
PITCHES = [36, 43, 48, 52, 55, 60, 64, 67, 72, 76, 79, 84, 50, 57, 62, 65, 69, 74]
PEDALLED = sustain(sk.Notes(ONSETS, ONSETS + 0.12, PITCHES, [80] * 18), [[0.35, 2.35]])


def test_the_pedal_is_heard_and_its_midi_sounds_the_same_notes(tmp_path):
    found = sk.make_transcriber().predict([play(PEDALLED)])[0]
    assert_same_notes(found, PEDALLED)
    assert pedal_f1_score([PEDALLED], [found]) > 0.7
    np.testing.assert_allclose(found.offset, PEDALLED.offset, atol=0.08)
    found.write(tmp_path / "played.mid", pedal=True)
    np.testing.assert_allclose(
        sk.Notes.read(tmp_path / "played.mid").offset, found.offset, atol=0.002
    )


def test_without_pedal_each_note_ends_with_its_key():
    found = sk.make_transcriber(model__pedal=False).predict([play(PEDALLED)])[0]
    assert_same_notes(found, PEDALLED)
    assert not len(found.pedal)
    np.testing.assert_array_equal(found.release, found.offset)


def test_a_thump_changes_neither_the_notes_nor_their_velocities():
    audio = play(TUNE)
    time = np.arange(SR) / SR
    knock = np.random.default_rng(0).standard_normal(SR).cumsum() * np.exp(-time / 0.02)
    knock *= 10 ** (30 / 20) * np.abs(audio.samples).max() / np.abs(knock).max()
    plain, thumped = sk.make_transcriber().predict(
        [(np.append(start, audio.samples), SR) for start in (0 * knock, knock)]
    )
    assert_same_notes(thumped, plain, atol=0.01)
    assert len(plain) == len(TUNE)
    i, j = match_notes(plain, thumped)  # the notes of a chord may come in either order
    np.testing.assert_allclose(thumped.velocity[j], plain.velocity[i], atol=6)


def test_speech_before_the_music_gives_next_to_no_notes(tmp_path):
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    words = "Good evening. This is the third take of the little waltz, and I hope it is the last."
    subprocess.run(["espeak-ng", "-w", tmp_path / "speech.wav", words], check=True)
    speech = sk.Audio.read(tmp_path / "speech.wav", SR).crop(0, 5)
    found = sk.make_transcriber().predict(
        [(np.append(0.3 * speech.samples, play(TUNE).samples), SR)]
    )[0]
    assert np.sum(found.onset < speech.duration) <= 5
    assert_same_notes(found.select(found.onset >= speech.duration).crop(speech.duration), TUNE)


def test_fine_tuning_learns_the_pedal_of_the_labels(pieces):
    """These labels say that the pedal is always down."""
    labels = [sk.Notes(n.onset, n.offset, n.pitch, pedal=[[0, 2.5]]) for n in pieces.target]
    model = sk.make_transcriber(model__max_epochs=12, model__batch_size=1)
    before = pedal_f1_score(labels, model.predict(pieces.data))
    after = pedal_f1_score(labels, model.fit(pieces.data, labels).predict(pieces.data))
    assert before < 0.75 < after


def test_a_network_that_never_learned_the_pedal_reports_none():
    model = small_pipelines()["HarmonicNetTranscriber"].fit([play(TUNE)], [TUNE])
    assert not model["model"].knows_pedal_
    found = model.predict([play(TUNE)])[0]
    assert len(found) > 0
    assert not len(found.pedal)


def test_a_pickle_of_version_0_1_has_no_pedal_parameter_and_still_predicts():
    model = sk.make_transcriber()
    del model["model"].__dict__["pedal"]
    assert_same_notes(pickle.loads(pickle.dumps(model)).predict([play(TUNE)])[0], TUNE)
