import numpy as np
import pytest
from helpers import TUNE, play
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skpiano as sk

AUDIO = [play(TUNE)]


def union():
    return sk.ModalityUnion(
        [("a", sk.ERBTransformer(n_bins=20)), ("b", sk.ERBTransformer(n_bins=30))]
    )


def test_union_keeps_borders_and_takes_the_first_grid():
    joined = union().set_params(b__hop_length=160).fit_transform(AUDIO)[0]
    assert (joined.modalities, joined.frame_rate) == ((20, 30), 50)
    np.testing.assert_allclose(joined[:, 20:], union().transform(AUDIO)[0][:, 20:], atol=1e-6)


def test_union_of_a_long_recording_is_its_parts_side_by_side():
    parts = [sk.STFTTransformer(sr=16000, n_fft=n, hop_length=1) for n in (4, 8)]
    joined = sk.ModalityUnion(list(zip("ab", parts, strict=True))).transform(AUDIO)[0]
    assert len(joined) == len(AUDIO[0].samples) + 1 > 50_000
    np.testing.assert_array_equal(joined, np.hstack([p.transform(AUDIO)[0] for p in parts]))


def test_union_members_can_be_dropped_or_replaced():
    assert union().set_params(a="drop").fit_transform(AUDIO)[0].modalities == (30,)
    replaced = union().set_params(a=sk.STFTTransformer(), a__n_fft=64)
    assert replaced.transform(AUDIO)[0].modalities == (33, 30)
    with pytest.raises(ValueError, match="differ in sr"):
        replaced.transform([np.zeros(100)])


def test_framewise_transformers_pool_all_recordings(pieces):
    X = sk.ERBTransformer().transform(pieces.data)
    scaled = sk.Framewise(StandardScaler()).fit_transform(X)
    np.testing.assert_allclose(np.vstack(list(scaled)).mean(axis=0), 0, atol=1e-4)
    np.testing.assert_array_equal(scaled[0].frequencies, X[0].frequencies)
    thinned = sk.Framewise(PCA(3), max_frames=50).fit(X).estimator_
    assert thinned.n_samples_ == 46  # every 11th of the 504 frames
    np.testing.assert_allclose(thinned.mean_, np.vstack(list(X))[::11].mean(axis=0), rtol=1e-4)
    assert not hasattr(sk.Framewise(StandardScaler()), "predict")


@pytest.mark.parametrize(
    "classifier",
    [RandomForestClassifier(10, random_state=0), OneVsRestClassifier(LogisticRegression())],
)
def test_framewise_classifier_transcribes_the_keys_it_knows(classifier, tmp_path):
    front_end = sk.ERBTransformer(norm="max", compression="log")
    pipe = make_pipeline(front_end, sk.Framewise(StandardScaler()), sk.Framewise(classifier))
    pipe.fit(AUDIO, [TUNE])
    shifted = sk.Notes(TUNE.onset + 0.13, TUNE.offset + 0.13, TUNE.pitch, TUNE.velocity)
    assert pipe.score([play(shifted)], [shifted]) > 0.85
    assert not pipe.predict_proba(AUDIO)[0][:, 0].any()
    sk.save(pipe, tmp_path / "model")
    assert sk.load(tmp_path / "model").predict(AUDIO)[0] == pipe.predict(AUDIO)[0]


def test_union_tells_shared_settings_and_stays_fitted_when_n_jobs_changes():
    joined = union().set_params(a__compression="log", b__compression="log").fit(AUDIO)
    assert len(joined.set_params(n_jobs=1).transformers_) == 2
    settings = joined.transform(AUDIO)[0].settings
    assert (settings["compression"], "n_bins" in settings) == ("log", False)


def test_a_framewise_step_that_is_left_out_is_noticed():
    X = sk.ERBTransformer().transform(AUDIO)
    model = sk.Framewise(PCA(2)).fit(sk.Framewise(StandardScaler()).fit_transform(X))
    with pytest.raises(ValueError, match="framewise is"):
        model.transform(X)


def test_clusters_are_not_taken_for_keys():
    assert not hasattr(sk.Framewise(KMeans()), "predict")


def test_the_window_of_an_stft_is_known_also_by_default():
    assert sk.STFTTransformer(n_fft=512).transform(AUDIO)[0].settings["win_length"] == 512
