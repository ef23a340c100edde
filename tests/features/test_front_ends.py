import librosa
import numpy as np
import pytest
from helpers import SR, TUNE, play, sine
from scipy.signal import welch
from sklearn.pipeline import Pipeline

import skpiano as sk
from skpiano.containers import compress, expand, hz_to_pitch

AUDIO = play(TUNE, 4, sr=22050)
FRONT_ENDS = [
    sk.STFTTransformer(sr=SR, n_fft=4096),
    sk.CQTTransformer(sr=SR),
    sk.ERBTransformer(n_bins=500),
    sk.LogFrequencyTransformer(win_length=2048),
    sk.FoldedCQTTransformer(sr=SR, bins_per_octave=36),
    sk.GCoSTransformer(output="spectrum", pooled=False),
]


@pytest.mark.parametrize("block_seconds", [120, 1])
def test_cqt_agrees_with_librosa(block_seconds, monkeypatch):
    monkeypatch.setattr("skpiano.features._cqt._BLOCK_SECONDS", block_seconds)
    expected = abs(librosa.cqt(AUDIO.samples, fmin=27.5, n_bins=264, bins_per_octave=36)).T
    found = sk.CQTTransformer().transform([AUDIO])[0]
    np.testing.assert_allclose(found, expected, atol=1e-3 * expected.max())


def test_stft_agrees_with_librosa():
    expected = abs(librosa.stft(AUDIO.samples, n_fft=2048, hop_length=100, win_length=1000)).T
    found = sk.STFTTransformer(hop_length=100, win_length=1000).transform([AUDIO])[0]
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("front_end", FRONT_ENDS, ids=lambda f: type(f).__name__)
@pytest.mark.parametrize("tuning", [0.0, -0.4])
def test_a_burst_shows_at_its_time_and_frequency(front_end, tuning):
    tone = sine(440 * 2 ** (tuning / 12), 3.2) * np.exp(
        -((np.arange(51200) / SR - 1.6) ** 2) / 0.02
    )
    features = front_end.set_params(tuning=tuning).transform([tone])[0]
    frame, peak = np.unravel_index(np.argmax(features), features.shape)
    assert features.times[frame] == 1.6
    assert hz_to_pitch(features.frequencies[peak]) == pytest.approx(69, abs=0.12)


def test_every_form_of_input_gives_the_same(tmp_path):
    AUDIO.write(tmp_path / "a.wav")
    forms = [
        AUDIO,
        AUDIO.samples,
        (AUDIO.samples, 22050),
        tmp_path / "a.wav",
        str(tmp_path / "a.wav"),
    ]
    first, *others = sk.STFTTransformer().transform(forms)
    for features in others:
        np.testing.assert_array_equal(features, first)


@pytest.mark.parametrize(
    "X", ["a.wav", AUDIO, AUDIO.samples, (AUDIO.samples, 22050), [0.1, 0.2, 0.3]]
)
def test_one_recording_is_not_a_list(X):
    with pytest.raises(ValueError, match="wrap it in a list"):
        sk.ERBTransformer().transform(X)


@pytest.mark.parametrize("compression", [None, "sqrt", "log"])
def test_norm_and_compression(compression):
    front_end = sk.ERBTransformer(norm="max", compression=compression)
    loud, soft = front_end.transform([AUDIO, (AUDIO.samples / 100, 22050)])
    np.testing.assert_allclose(loud, soft, atol=1e-3)
    assert np.max(loud) == pytest.approx(1)
    values = np.float32([0, 0.01, 1])
    np.testing.assert_allclose(
        expand(compress(values.copy(), compression, 0.1), compression, 0.1), values, rtol=1e-5
    )


@pytest.mark.parametrize(("norm", "order"), [("frame_max", np.inf), ("frame_l2", 2)])
def test_frame_norms(norm, order):
    frames = sk.ERBTransformer(norm=norm).transform([sine(300)])[0].values
    np.testing.assert_allclose(np.linalg.norm(frames, order, axis=1), 1, rtol=1e-5)


def test_tuning_is_measured_and_single_notes_keep_the_fitted_one():
    flat = [(play(TUNE).samples, round(SR * 432 / 440))]
    front_end = sk.ERBTransformer(tuning="auto").fit(flat)
    assert front_end.tuning_ == pytest.approx(12 * np.log2(432 / 440), abs=0.04)
    fixed = sk.ERBTransformer(tuning=front_end.tuning_)
    np.testing.assert_array_equal(*(f.transform([sine(440)])[0] for f in (front_end, fixed)))


def test_bins_above_nyquist_are_refused():
    with pytest.raises(ValueError, match="above half the sampling rate"):
        sk.CQTTransformer(sr=8000).fit([AUDIO])


def test_folding_goes_round_the_fifths():
    features = sk.FoldedCQTTransformer().transform([AUDIO])[0]
    image = hz_to_pitch(features.frequencies).round().reshape(6, 24)
    assert image[:2, :6].tolist() == [[24, 36, 31, 43, 26, 38], [36, 48, 43, 55, 38, 50]]
    assert np.unique(image).tolist() == list(range(24, 108))


def test_pink_noise_has_its_level_slope_and_seed():
    tone = sine(1000, 20)
    noisy = sk.PinkNoiseTransformer(10, sr=SR).transform([tone, sine(50), tone])
    noise = noisy[0].samples - tone
    assert 20 * np.log10(tone.std() / noise.std()) == pytest.approx(10, abs=0.01)
    hz, power = welch(noise, SR, nperseg=1024)
    assert np.polyfit(np.log(hz[5:-1]), np.log(power[5:-1]), 1)[0] == pytest.approx(-1, abs=0.03)
    np.testing.assert_array_equal(noisy[2].samples, noisy[0].samples)
    other = sk.PinkNoiseTransformer(10, sr=SR, random_state=1).transform([tone])[0]
    assert not np.allclose(other.samples, noisy[0].samples)


def test_pipeline_memory_caches_and_notices_a_changed_file(tmp_path, monkeypatch):
    calls, original = [], sk.ERBTransformer.magnitudes
    monkeypatch.setattr(sk.ERBTransformer, "magnitudes", lambda *a: calls.append(1) or original(*a))
    pipe = Pipeline([("erb", sk.ERBTransformer()), ("end", "passthrough")], memory=str(tmp_path))
    paths = [str(tmp_path / name) for name in ("a.wav", "b.wav")]

    def peak():
        features = pipe.fit_transform(paths)[0]
        return features.frequencies[features[20].argmax()]

    for path in paths:
        sk.Audio(sine(440), SR).write(path)
    assert peak() == peak() == pytest.approx(440, rel=0.02)
    assert len(calls) == 2
    sk.Audio(sine(880), SR).write(paths[0])
    assert peak() == pytest.approx(880, rel=0.02)
    assert len(calls) == 3
