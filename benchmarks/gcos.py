"""Pitch selection: the search that gave its defaults, the paper's Table I, and its Figure 4."""

import numpy as np
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV

import skpiano as sk
from skpiano.metrics import frame_scores, get_scorer

from ._data import CLOSE, derived, maps
from ._measure import run_parts, table

RANGES = {"A1 to C7": (33, 96), "bass": (33, 47), "treble": (48, 96)}
# The spectrum is compressed far more than the GCoS, so it needs a threshold of its own.
BASELINE = {"source": "spectrum", "threshold": 0.5}


def search():
    """On seconds 30 to 60 of the close-microphone pieces; scores are reported on the first 30."""
    whole = maps("disklavier", CLOSE)
    audio = [sk.Audio.read(path).crop(30, 60) for path in whole.data]
    X = sk.make_transcriber("gcos")["features"].transform(audio)
    y, everything = [notes.crop(30, 60) for notes in whole.target], np.arange(len(X))
    scorer = get_scorer("frame_f1_pooled", pitch_range=RANGES["A1 to C7"])
    grid = {"n_subharmonics": [2, 4], "octave_ratio": [0, 0.8], "agreement": [0.2, 0.3, 0.5]}
    for source, thresholds in (("gcos", [0.15, 0.2, 0.25, 0.3]), ("spectrum", [0.4, 0.5, 0.6])):
        model, options = sk.PitchSelectionTranscriber(source=source), {"threshold": thresholds}
        found = GridSearchCV(model, grid | options, scoring=scorer, cv=[(everything, everything)])
        print(source, found.fit(X, y).best_params_, f"{found.best_score_:.3f}")


def accuracy():
    data = derived("real30", CLOSE)
    models = {
        "GCoS": sk.make_transcriber("gcos", model__strike_threshold=None),
        "spectrum": sk.make_transcriber("gcos", model__strike_threshold=None),
        "GCoS, as published": sk.make_transcriber("gcos", paper=True),
        "spectrum, as published": sk.make_transcriber("gcos", paper=True, model__source="spectrum"),
    }
    models["spectrum"]["model"].set_params(**BASELINE)

    def row(name):
        found = models[name].predict(data.data)
        pooled = [
            frame_scores(data.target, found, average="pooled", pitch_range=r)
            for r in RANGES.values()
        ]
        return name, *pooled[0], pooled[1].f1, pooled[2].f1

    table(["On close, A1 to C7, pooled", "P", "R", "F", "Bass F", "Treble F"], map(row, models))


def noise():
    data, levels = derived("real30", CLOSE), [30, 25, 20, 15, 10, 5, 0]
    front_end = sk.make_transcriber("gcos")["features"]
    scorer = get_scorer("frame_f1_pooled", pitch_range=RANGES["A1 to C7"])
    curves = {"GCoS": [], "spectrum": []}
    for snr in levels:
        X = front_end.transform(sk.PinkNoiseTransformer(snr).transform(data.data))
        for curve, params in zip(curves.values(), ({}, BASELINE), strict=True):
            curve.append(scorer(sk.PitchSelectionTranscriber(**params), X, data.target))
    ax = Figure(figsize=(5.5, 3.2), layout="constrained").subplots()
    for (name, curve), style in zip(curves.items(), ("o-", "s--"), strict=True):
        ax.plot(levels, curve, style, label=name)
    ax.set(xlabel="Signal to pink noise (dB)", ylabel="Frame F", xlim=(31, -1))
    ax.grid(color="0.9")
    ax.legend()
    ax.figure.savefig("gcos_noise.png", dpi=110)
    print("\nWrote gcos_noise.png.")


if __name__ == "__main__":
    run_parts(search, accuracy, noise)
