"""What a user's own method reaches, and how far the confidence of notes can be believed."""

import tempfile
from pathlib import Path

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import Pipeline
from torch import nn

import skpiano as sk
from skpiano.datasets import make_notes, make_pieces
from skpiano.metrics import match_notes
from skpiano.model_selection import TunedDecoderCV
from skpiano.presets import METHODS

from ._data import CLOSE, concert, fit, folds, maps, subset
from ._measure import SCORES, run_parts, scores, table


class TwoConvolutions(nn.Module):
    """The module of the manual's page on methods of one's own."""

    def __init__(self, n_bins, width=128):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(n_bins, width, 5, padding="same"),
            nn.ReLU(),
            nn.Conv1d(width, 88, 5, padding="same"),
        )

    def forward(self, frames):
        return self.layers(frames.transpose(1, 2)).transpose(1, 2)


def module():
    """Fit, tune, save and load in each fold, and score on the whole pieces that it held out."""
    close, true, found = maps("disklavier", CLOSE), [], []
    network = sk.NeuralTranscriber(TwoConvolutions, max_epochs=10, random_state=0)
    with tempfile.TemporaryDirectory() as folder:
        steps = [("features", sk.CQTTransformer(compression="log")), ("model", network)]
        grid = {"model__threshold": [0.1, 0.2, 0.3, 0.4, 0.5]}
        for train, test in folds(close, close):
            search = TunedDecoderCV(Pipeline(steps), grid, cv=GroupKFold(2))
            search.fit(train.data, train.target, groups=train.groups)
            search.cv = None  # a splitter is code, and is not saved
            sk.save(search, path := Path(folder, "own.skpiano"))
            found += list(sk.load(path, trusted=[TwoConvolutions]).predict(test.data))
            true += list(test.target)
    table(["On the close recordings", *SCORES], [["Two convolutions", *scores(true, found)]])


def _is_true(true, found):
    return np.isin(np.arange(len(found)), match_notes(true, found)[1])


def _confidence(methods):
    clips, rows = concert(), []
    for name, model in methods:
        found = model.predict(clips.data)
        is_true = np.concatenate(list(map(_is_true, clips.target, found)))
        confidence = np.concatenate([notes.confidence for notes in found])
        rows.append([name, roc_auc_score(is_true, confidence), confidence.mean(), is_true.mean()])
    table(["On concert", "Area under the ROC curve", "Mean confidence", "Onset precision"], rows)


def confidence():
    _confidence([("pretrained", sk.make_transcriber())])


def other_confidences():
    """The template methods learn the single notes of the built-in synthesiser."""
    notes = make_notes(duration=3)
    fitted = ((name, fit(name, notes)) for name in ("lrnmd", "admm"))
    _confidence([("gcos", sk.make_transcriber("gcos")), *fitted])


def halves():
    """Tell whether each preset's two halves, and a vote of it alone, give the notes of predict."""
    train, test = make_pieces(4, duration=5, random_state=0), concert().data[:2]

    def row(name):
        # The ConvNet finds no notes at all after so little generated music.
        data = subset(maps("software"), slice(4)) if name in ("convnet", "refined") else train
        model = sk.make_transcriber() if name == "pretrained" else fit(name, data)
        expected = model.predict(test)
        vote = sk.VotingTranscriber([(name, FrozenEstimator(model))]).fit(test)
        others = sk.decode(model, sk.listen(model, test)), vote.predict(test)
        return name, sum(map(len, expected)), *(list(own) == list(expected) for own in others)

    table(["Preset", "Notes", "Halves agree", "Vote of one agrees"], map(row, METHODS))


if __name__ == "__main__":
    run_parts(module, confidence, other_confidences, halves)
