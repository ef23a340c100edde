"""Presets whose fits and evidence are kept in the cache, so that only their decoders run again."""

import skpiano as sk
from skpiano.base import MetaTranscriber, decoder_of, listen

from ._data import fit, memory

UNFITTED = ("pretrained", "gcos")


@memory.cache(ignore=["model"])
def _evidence(preset, trained_on, path, model):
    """The unfitted preset and its training files stand for the model in the key of the cache."""
    return listen(model, [path])[0]


class Remembered(MetaTranscriber):
    """A preset that is fitted on the set `train`. Those that need no fit are never cached."""

    def __init__(self, method, train):
        self.method = method
        self.train = train

    def fit(self, X=None, y=None):
        unfitted = self.method in UNFITTED
        self.model_ = sk.make_transcriber(self.method) if unfitted else fit(self.method, self.train)
        return self

    def listen_to(self, path):
        if self.method in UNFITTED:
            return listen(self.model_, [path])[0]
        return _evidence(sk.make_transcriber(self.method), list(self.train.data), path, self.model_)

    def decide(self, evidence):
        return decoder_of(self.model_).decide(evidence)

    def to_notes(self, evidence):
        return decoder_of(self.model_).to_notes(evidence)

    def list_strikes(self, evidence):
        return decoder_of(self.model_).list_strikes(evidence)
