"""Each check notices the mistake that it is there for."""

from itertools import count
from threading import Lock

import numpy as np
import pytest
from helpers import Loudest
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import skpiano as sk
from skpiano.base import Transcriber
from skpiano.model_selection import TunedDecoderCV
from skpiano.testing import check_transcriber

CALLS = count()


def with_front_end(model):
    return make_pipeline(sk.LogFrequencyTransformer(norm="max"), model)


def test_sound_transcribers_pass_bare_and_wrapped():
    check_transcriber(Loudest())
    check_transcriber(FrozenEstimator(sk.make_transcriber()))
    grid = {"loudest__threshold": [0.3, 0.5]}
    check_transcriber(TunedDecoderCV(with_front_end(Loudest()), grid, cv=2))


def rename(self, threshold=0.5):
    self.limit = threshold


def remember(self, X, y, **learned):
    self.check_fit_input(X, y)
    vars(self).update(learned)
    return self


def scale_in_place(self, features):
    features.values *= 0.5
    return Loudest.listen_to(self, features)


def lower_in_place(self, evidence):
    return np.subtract(evidence.sounding, self.threshold, out=evidence.sounding)


def predict(self, X):
    return Loudest(0.9).predict(X)


def hearing(function):
    return {"listen_to": lambda self, f: sk.Evidence(*function(self, f.frame_rate, f[:, :264:3]))}


def learning(function):
    return {
        "fit": lambda self, X, y: remember(self, X, y, limit_=function(self)),
        "decide": lambda self, evidence: evidence.sounding - self.limit_,
    }


class Forgetful:
    def push(self, frames, is_last):
        return sk.Notes([0], [1], [60])


MISTAKES = {
    "store each argument": {"__init__": rename},
    "return self": {"fit": lambda self, X, y: None},
    "Begin fit with self.check_fit_input": {"fit": lambda self, X, y: self},
    "fit changed a parameter": {"fit": lambda self, X, y: remember(self, X, y, threshold=0.1)},
    "must have a method listen_to": {"listen_to": Transcriber.listen_to},
    "must return Evidence": {"listen_to": lambda self, features: features[:, :88]},
    "decide must return numbers": {"decide": lambda self, evidence: evidence.sounding > 0.5},
    "predict changed X": {"listen_to": scale_in_place},
    "1-D array of objects": {"predict": lambda self, X: list(Loudest.predict(self, X))},
    "MIDI numbers": {"to_notes": lambda self, evidence: sk.Notes([0], [1], [3])},
    "seconds, not frames": {"to_notes": lambda self, evidence: sk.Notes([50], [60], [60])},
    "from one call": {"to_notes": lambda self, evidence: sk.Notes([0], [next(CALLS)], [60])},
    "cannot be pickled": {"fit": lambda self, X, y: remember(self, X, y, lock_=Lock())},
    "frame rate of its own rows": hearing(lambda self, rate, keys: (2 * rate, keys)),
    "changed the evidence in place": {"decide": lower_in_place},
    "differs from predict": {"predict": predict},
    "tuple of parameters": {"decoder_params": ("treshold",)},
    "listen_to reads threshold": hearing(lambda self, rate, keys: (rate, keys / self.threshold)),
    "must not read the parameters of the decoder": learning(lambda self: self.threshold),
    "random_state": learning(lambda self: 1 / (2 + next(CALLS) % 2)),
    "s of silence": hearing(lambda self, rate, keys: (rate, keys / keys.max())),
    "where the audio is cut": {"start_stream": lambda self, features, live: Forgetful()},
}


@pytest.mark.parametrize("advice", MISTAKES)
def test_a_mistake_is_named_with_its_remedy(advice):
    faulty = type("Faulty", (Loudest,), MISTAKES[advice])
    model = with_front_end(faulty()) if "audio" in advice else faulty()
    with pytest.raises(AssertionError, match=f"Faulty does not keep the contract.*{advice}"):
        check_transcriber(model)
