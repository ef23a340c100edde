from pathlib import Path

import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV

import skpiano as sk
from skpiano.augmentation import Equalizer, Gain, Noise, Reverberation, Transposition
from skpiano.io import as_audio
from skpiano.model_selection import TunedDecoderCV

X, Y = [play(TUNE.crop(0, end)) for end in (1, 2)], [TUNE.crop(0, end) for end in (1, 2)]


class Witness(BaseEstimator):
    """Keeps what it is fitted on, and scores by the level of the last of it."""

    def fit(self, X, y):
        self.X_, self.y_, self.sounds_ = X, y, [as_audio(item, None).samples for item in X]
        return self

    def predict(self, X):
        return X

    def score(self, X, y):
        return self.sounds_[-1].std() / self.sounds_[0].std()


def witness(augmentations, X=X, y=Y, **params):
    model = sk.AugmentedTranscriber(Witness(), augmentations, random_state=0, **params)
    return model.fit(X, y).estimator_


def test_fit_gets_the_recordings_and_copies_and_predict_only_the_recordings():
    model = sk.AugmentedTranscriber(Witness(), [Transposition(12, detuning=0), Noise()], 2)
    seen = model.fit(X, Y).estimator_
    assert (seen.X_[:2], seen.y_[:2]) == (X, Y)
    assert [notes.pitch[0] for notes in seen.y_] == [60, 60, 72, 72, 72, 72]
    assert [notes.end for notes in seen.y_] == [1, 2, 0.5, 0.5, 1, 1]
    assert [audio.duration for audio in seen.X_] == [1.4, 2.4, 0.7, 0.7, 1.2, 1.2]
    assert not np.array_equal(*seen.sounds_[2:4])
    assert model.predict(X) == X
    assert witness([Noise()], n_copies=0).X_ == X


def test_a_copy_depends_on_neither_the_other_recordings_nor_the_other_steps():
    alone = witness([Noise()], X[1:], Y[1:]).sounds_[-1]
    assert np.array_equal(witness([Gain(0), Noise()]).sounds_[-1], alone)


def test_copies_of_files_are_files_that_are_removed(tmp_path):
    paths = [tmp_path / folder / "take.wav" for folder in "ab"]
    for audio, path in zip(X, paths, strict=True):
        audio.write(path)
    seen = witness([Gain(40)], paths)
    assert not any(Path(path).parent.exists() for path in seen.X_[2:])
    for original, copy in zip(X, seen.sounds_[2:], strict=True):
        np.testing.assert_allclose(copy, 100 * original.samples, rtol=1e-5)


@pytest.mark.parametrize("augmentation", [Gain(), ("gain", Gain())])
def test_a_search_sets_replaces_and_drops_augmentations(augmentation):
    grid = [{"gain__decibels": [-20, 20]}, {"gain": ["drop", Gain(-40)]}]
    search = GridSearchCV(sk.AugmentedTranscriber(Witness(), [augmentation]), grid, cv=2)
    assert search.fit(X, Y).cv_results_["mean_test_score"] == pytest.approx([0.1, 10, 1, 0.01])


def test_the_wrapped_decoder_is_tuned_by_its_own_measure():
    inner = sk.make_transcriber("gcos")
    grid = {"estimator__model__strike_threshold": [0.9999, 0.5]}
    search = TunedDecoderCV(sk.AugmentedTranscriber(inner, [Gain()]), grid, cv=2).fit(X, Y)
    inner.set_params(model__strike_threshold=0.5)
    assert search.best_score_ == pytest.approx(inner.score(X, Y))
    assert_same_notes(search.predict(X)[1], inner.predict(X)[1], atol=0.001)
    assert sk.AugmentedTranscriber(sk.make_transcriber(), []).default_scoring == "onset_f1"


def test_every_augmentation_is_saved(tmp_path):
    steps = [Transposition(), Reverberation("rooms"), Equalizer(), Noise((1, 2)), ("a", Gain())]
    sk.save(model := sk.AugmentedTranscriber(sk.make_transcriber("gcos"), steps), tmp_path / "m")
    assert repr(sk.load(tmp_path / "m").augmentations) == repr(model.augmentations)


@pytest.mark.parametrize(
    ("augmentations", "recordings", "message"),
    [
        (Noise(), X, "must be a list of instances"),
        ([Noise], X, "must be a list of instances"),
        ([("noise", sk.PinkNoiseTransformer())], X, "must be a list of instances"),
        ([Noise(), Noise()], X, "names must differ"),
        ([Noise()], [sk.Features(np.ones((3, 3)), 10)] * 2, "Wrap the whole Pipeline"),
        ([Noise()], [audio.samples for audio in X], r"pass \(samples, sr\)"),
    ],
)
def test_mistakes_are_named(augmentations, recordings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        witness(augmentations, recordings)
