"""The decoder that hears strikes: the fit of its weights, its threshold, and what it gains."""

import numpy as np
from sklearn.linear_model import LogisticRegression

import skpiano as sk
from skpiano.base import decoder_of, listen
from skpiano.containers import LOWEST_KEY
from skpiano.datasets import make_notes, make_pieces
from skpiano.decoding import Cues
from skpiano.metrics import frame_f1_score, match_notes, onset_f1_score

from ._data import close_folds, fit, folder, maps, studio_folds, subset
from ._measure import SCORES, run_parts, scores, table

METHODS = ["gcos", "lrnmd"]
SAMPLED_PIANOS = ["iowa", "salamander", "headroom-decca", "upright-kw"]
SOFTWARE_PIANOS = ["AkPnBsdf", "SptkBGCl", "AkPnBcht", "AkPnCGdD"]
TOLERANCE = 0.05  # seconds


def _heard(method, pairs):
    """Yield the decoder, the evidence and the true notes for each test recording."""
    for train, test in pairs:
        model = sk.make_transcriber(method) if method == "gcos" else fit(method, train)
        for evidence, true in zip(listen(model, test.data), test.target, strict=True):
            yield decoder_of(model), evidence, true


def _decoded(heard, **params):
    """The true and the found notes."""
    found = [model.set_params(**params)._decode(evidence) for model, evidence, _ in heard]
    return [true for *_, true in heard], found


def _generated_pairs():
    """Generated pieces on each sampled piano, after other pieces or, in turn, its single notes."""
    for i, name in enumerate(SAMPLED_PIANOS):
        piano = folder("SKPIANO_DATA") / "pianos" / name
        pieces = make_pieces(12, duration=10, piano=piano, random_state=i)
        train = make_notes(duration=1.5, piano=piano) if i % 2 else subset(pieces, slice(6))
        yield train, subset(pieces, slice(6, None))


def _software_pairs():
    """The first 25 s of three recordings of each software piano, after its other recordings."""
    for name in SOFTWARE_PIANOS:
        data = maps("software", f"*{name}*")
        test = subset(data, slice(3))
        test.data = [sk.Audio.read(path).crop(0, 25) for path in test.data]
        test.target = [notes.crop(0, 25) for notes in test.target]
        yield subset(data, slice(3, None)), test


def _labelled_cues(model, evidence, true):
    """The cues of each possible strike, and whether it is the largest rise at a true onset."""
    plain = type(model)()  # by the class's defaults, not the preset's
    onsets, _ = plain._onsets(evidence, plain._decide(evidence))
    times, sizes = onsets.times, Cues(*onsets.cues.T).rise
    struck = np.zeros(len(times), bool)
    for onset, key in zip(true.onset, true.pitch - LOWEST_KEY, strict=True):
        near = np.flatnonzero((onsets.keys == key) & (abs(times - onset) < TOLERANCE))
        if len(near):
            struck[near[sizes[near].argmax()]] = True
    return onsets.cues, struck


def weights():
    """The constants in skpiano/decoding/_strikes.py."""
    pairs = list(_generated_pairs())
    examples = [_labelled_cues(*item) for method in METHODS for item in _heard(method, pairs)]
    X, y = map(np.concatenate, zip(*examples, strict=True))
    model = LogisticRegression(solver="newton-cholesky").fit(X, y)
    print(Cues(*model.coef_[0].round(1).tolist()), f"and the intercept {model.intercept_[0]:.1f}")


def threshold():
    """The presets' `strike_threshold`, on recordings that no reported score comes from."""
    values, pairs = [None, 0.2, 0.3, 0.4, 0.5, 0.6], list(_software_pairs())

    def rows():
        for method in METHODS:
            heard = list(_heard(method, pairs))
            notes = [_decoded(heard, strike_threshold=value) for value in values]
            yield f"{method}, onset F", *(onset_f1_score(*pair) for pair in notes)
            yield f"{method}, frame F", *(frame_f1_score(*pair) for pair in notes)

    table(["`strike_threshold` on software", *map(str, values)], rows())


def _velocity_correlation(true, found):
    """The mean over recordings, or a dash if all notes have one velocity."""
    if not any(len(set(notes.velocity)) > 1 for notes in found):
        return "-"
    correlations = []
    for played, notes in zip(true, found, strict=True):
        i, j = match_notes(played, notes)
        correlations.append(np.corrcoef(played.velocity[i], notes.velocity[j])[0, 1])
    return f"{np.mean(correlations):.2f}"


def accuracy(methods=METHODS):
    def rows():
        for method in methods:
            preset = sk.make_transcriber(method)["model"]
            settings = {"defaults": type(preset)().get_params(), "preset": preset.get_params()}
            for name, pairs in (("close", close_folds()), ("studio", studio_folds())):
                heard = list(_heard(method, pairs))
                for decoder, params in settings.items():
                    notes = _decoded(heard, **params)
                    yield method, name, decoder, *scores(*notes), _velocity_correlation(*notes)

    table(["Method", "Set", "Decoder", *SCORES, "Velocity r"], rows())


if __name__ == "__main__":
    run_parts(weights, threshold, accuracy)
