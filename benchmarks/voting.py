"""Votes with their default weights, beside their members."""

from collections import defaultdict

import skpiano as sk
from skpiano.base import listen
from skpiano.metrics import velocity_f1_score

from ._data import close_folds, studio_folds
from ._evidence import Remembered
from ._measure import SCORES, run_parts, scores, table


def _vote(methods, name_of_set, folds):
    true, found = [], defaultdict(list)
    for train, test in folds:
        members = [(method, Remembered(method, train)) for method in methods]
        vote = sk.VotingTranscriber(members).fit(train.data, train.target)
        true += list(test.target)
        for evidence in listen(vote, test.data):
            for name, heard in evidence.parts.items():
                found[name].append(vote.named_estimators_[name].to_notes(heard))
            found["their vote"].append(vote.to_notes(evidence))
    rows = ([name, *scores(true, n), velocity_f1_score(true, n)] for name, n in found.items())
    table([f"On {name_of_set}", *SCORES, "With velocity"], rows)


def notes():
    _vote(["pretrained", "admm"], "close", close_folds())


def frames():
    _vote(["lrnmd", "msinmf"], "studio", studio_folds())
    _vote(["lrnmd", "gcos"], "close", close_folds())


if __name__ == "__main__":
    run_parts(notes, frames)
