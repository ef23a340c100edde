"""The decoder that hears strikes: its threshold, what it gains, and two hard cases."""

import numpy as np

import skpiano as sk
from skpiano.base import decoder_of, listen
from skpiano.datasets import load_sampler
from skpiano.metrics import frame_f1_score, match_notes, onset_f1_score
from skpiano.synthesis import render

from ._data import (
    CLOSE,
    close_folds,
    excerpts,
    fit,
    folder,
    maps,
    ready_for_studio,
    studio_folds,
    subset,
)
from ._measure import SCORES, run_parts, scores, table

METHODS = ["gcos", "lrnmd", "msinmf", "convnet"]


def _heard(method, pairs):
    """Yield the decoder, the evidence and the true notes for each test recording."""
    for train, test in pairs:
        if method == "gcos":
            model = sk.make_transcriber(method)
        else:
            model = fit(method, maps("software") if method == "convnet" else train)
        for evidence, true in zip(listen(model, test.data), test.target, strict=True):
            yield decoder_of(model), evidence, true


def _decoded(heard, **params):
    """The true and the found notes."""
    found = [model.set_params(**params).to_notes(evidence) for model, evidence, _ in heard]
    return [true for *_, true in heard], found


def _later_excerpts():
    """The folds of close, but with seconds 30 to 60 of the pieces, which no score comes from."""
    whole = maps("disklavier", CLOSE)
    for train, first in close_folds():
        yield train, excerpts(subset(whole, np.isin(whole.groups, first.groups)), 30, 60)


def threshold():
    """The presets' `strike_threshold`."""
    values, pairs = [None, 0.2, 0.3, 0.4, 0.5, 0.6], list(_later_excerpts())

    def rows():
        for method in METHODS:
            heard = list(_heard(method, pairs))
            notes = [_decoded(heard, strike_threshold=value) for value in values]
            yield f"{method}, onset F", *(onset_f1_score(*pair) for pair in notes)
            yield f"{method}, frame F", *(frame_f1_score(*pair) for pair in notes)

    table(["`strike_threshold`", *map(str, values)], rows())


def _velocity_correlation(true, found):
    """The mean over recordings, or a dash if all notes have one velocity."""
    if not any(len(set(notes.velocity)) > 1 for notes in found):
        return "-"
    correlations = []
    for played, notes in zip(true, found, strict=True):
        i, j = match_notes(played, notes)
        correlations.append(np.corrcoef(played.velocity[i], notes.velocity[j])[0, 1])
    return f"{np.mean(correlations):.2f}"


def accuracy():
    def rows():
        for method in METHODS:
            preset = sk.make_transcriber(method)["model"].strike_threshold
            for name, pairs in (("close", close_folds()), ("studio", studio_folds())):
                heard = list(_heard(method, pairs))
                for decoder, value in (("runs", None), ("strikes", preset)):
                    notes = _decoded(heard, strike_threshold=value)
                    yield method, name, decoder, *scores(*notes), _velocity_correlation(*notes)

    table(["Method", "Set", "Decoder", *SCORES, "Velocity r"], rows())


def drills():
    """On two sampled pianos: twelve strikes at eight a second, and one loud low note."""
    onsets = 0.3 + np.arange(12) / 8
    repeats = [sk.Notes(onsets, onsets + 0.09, [key] * 12, [80] * 12) for key in range(48, 85)]
    low_notes = [sk.Notes([0.3], [1.8], [key], [115]) for key in range(28, 49)]

    def exactly_right(model, piano, cases):
        found = model.predict([render(notes, piano, 2.5, 0.15) for notes in cases])
        pairs = zip(cases, found, strict=True)
        return f"{sum(onset_f1_score([true], [notes]) == 1 for true, notes in pairs)}/{len(cases)}"

    def rows():
        for name in ("studio", "studio-other"):
            piano = load_sampler(folder("SKPIANO_SETS") / name / "notes", 16000)
            for method in METHODS:
                model = ready_for_studio(method, name)
                counts = (exactly_right(model, piano, cases) for cases in (repeats, low_notes))
                yield method, name, *counts

    table(["Exactly right", "Piano", "Repeats, C3 to C6", "Loud notes, E1 to C3"], rows())


if __name__ == "__main__":
    run_parts(threshold, accuracy, drills)
