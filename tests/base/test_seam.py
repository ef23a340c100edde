"""`listen` and `decode`, and what an outsider's classes get from the base classes."""

import numpy as np
import pytest
from helpers import TUNE, Loudest, assert_same_notes, play
from matplotlib.figure import Figure
from scipy.signal import stft
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skpiano as sk
from skpiano.base import FrontEnd, RollTranscriber, Transcriber, decoder_params
from skpiano.model_selection import TunedDecoderCV

X, Y = [play(TUNE), play(TUNE.shift(0.1))], [TUNE, TUNE.shift(0.1)]


def loudest(**params):
    return make_pipeline(sk.LogFrequencyTransformer(norm="max"), Loudest(**params))


def test_the_halves_are_found_inside_searches_and_frozen_estimators():
    grid = {"loudest__threshold": [2.0, 0.5]}
    for search in GridSearchCV(loudest(), grid, cv=2), TunedDecoderCV(loudest(), grid, cv=2):
        assert search.fit(X, Y).best_params_ == {"loudest__threshold": 0.5}
        model = FrozenEstimator(search)
        assert list(sk.decode(model, sk.listen(model, X))) == list(search.predict(X))


def test_decoding_says_what_is_wrong(fitted):
    evidence = sk.listen(loudest(), X)
    with pytest.raises(ValueError, match=r"wrap it in a list: \[evidence\]"):
        sk.decode(loudest(), evidence[0])
    with pytest.raises(TypeError, match="pass what listen returns"):
        sk.decode(loudest(), X)
    with pytest.raises(ValueError, match="comes from another kind of model"):
        sk.decode(fitted("pretrained"), evidence)
    with pytest.raises(NotFittedError):
        sk.decode(sk.make_transcriber("lrnmd"), evidence)
    with pytest.raises(TypeError, match="no transcriber"):
        sk.listen(sk.ERBTransformer(), X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((9, 88)), 50), "first argument"),
        ((50, np.zeros(88)), "sounding must be"),
        ((50, np.zeros((9, 88)), np.zeros((8, 88))), "striking must be"),
        ((50, np.full((9, 88), np.nan)), "NaN"),
    ],
)
def test_bad_evidence_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        sk.Evidence(*arguments)


def test_evidence_is_drawn_as_probabilities_at_its_keys_and_times():
    sounding = np.full((100, 88), -9.0)
    sounding[50, 39] = 0
    display = sk.Evidence(50, sounding, sounding, is_log_odds=True).plot(Figure().subplots())
    assert display.images_["sounding"].get_array()[39, 50] == 0.5
    assert display.images_["striking"].get_array()[39, 50, 3] == 0.5
    assert display.images_["sounding"].get_extent() == pytest.approx([-0.01, 1.99, 20.5, 108.5])


def test_a_subclass_may_leave_out_the_parameters_of_its_base():
    class Struck(Loudest, RollTranscriber):
        strike_threshold = 0.4

    model = make_pipeline(sk.LogFrequencyTransformer(norm="max"), Struck())
    assert decoder_params(model) == ["struck__threshold"]
    assert len(set(model.predict(X)[0].velocity)) > 1


class Fourier(FrontEnd):
    def __init__(self, n_fft=2048, compression=None):
        self.n_fft = n_fft
        self.compression = compression

    def bin_frequencies(self):
        return np.fft.rfftfreq(self.n_fft, 1 / self.sr)

    def magnitudes(self, samples, n_frames, stretch):
        overlap = self.n_fft - self.hop_length
        return abs(stft(samples, nperseg=self.n_fft, noverlap=overlap)[2]).T[:n_frames]


def test_an_outsiders_front_end_states_its_scale_and_serves_our_methods(notes):
    assert Fourier(compression="log").transform(X)[0].scale == sk.Scale("log")
    model = sk.make_transcriber("lrnmd", features=Fourier(), model__threshold=0.1)
    assert_same_notes(model.fit(notes.data, notes.target).predict(X[:1])[0], TUNE)


def test_a_front_end_of_the_wrong_shape_is_told():
    class Transposed(Fourier):
        def magnitudes(self, samples, n_frames, stretch):
            return super().magnitudes(samples, n_frames, stretch).T

    with pytest.raises(ValueError, match=r"shape \(n_frames, n_bins\)"):
        Transposed().transform(X)


def test_an_outsiders_transcriber_streams():
    class Counter:
        n_frames = 0

        def push(self, frames, is_last):
            self.n_frames += len(frames)
            return sk.Notes([0], [self.n_frames / 50], [60]) if is_last else sk.Notes()

    class Streaming(Transcriber):
        def start_stream(self, features, live=True):
            return Counter()

    model = make_pipeline(sk.ERBTransformer(), Streaming())
    assert list(sk.stream([np.zeros(8000)] * 2, 16000, model=model)) == [
        sk.Notes([0], [1.02], [60])
    ]


class Rolls(BaseEstimator):
    """Knows nothing of skpiano, and gives plain arrays."""

    calls = 0

    def fit(self, X, y):
        return self

    def decision_function(self, X):
        Rolls.calls += len(X)
        return [np.where(TUNE.to_roll(50, len(features)), 1.0, -1.0) for features in X]

    def predict(self, X):
        return [values > 0 for values in self.decision_function(X)]


def test_a_foreign_model_with_plain_arrays_votes_and_runs_once(monkeypatch):
    monkeypatch.setattr(Rolls, "calls", 0)
    members = [("foreign", make_pipeline(sk.ERBTransformer(), Rolls())), ("own", loudest())]
    vote = sk.VotingTranscriber(members, weights=[3, 1]).fit(X, Y)
    assert_same_notes(vote.predict(X[:1])[0], TUNE)
    assert Rolls.calls == 1
