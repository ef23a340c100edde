"""The evidence of the frame methods on generated music, from which the decoder's networks learn."""

from functools import cache

import numpy as np
from sklearn.utils import Bunch

import skpiano as sk
from skpiano.base import decoder_of, listen
from skpiano.containers import KEYS
from skpiano.datasets import load_sampler, make_notes, make_pieces
from skpiano.pretraining._clips import make_clip
from skpiano.pretraining._materials import Sources, read_materials
from skpiano.synthesis import Synthesizer, render

from ._data import fit, folder, memory

PIANOS = ["iowa", "salamander", "headroom-decca", "upright-kw", 1]  # the number is a synthesiser
SR, SECONDS = 16000, 10
N_TO_FIT, N_TO_JUDGE = 30, 30  # clips of each piano: for the methods, and for the judge
QUICK = {  # the methods need only make typical mistakes, so the networks train briefly
    "gcos": {},
    "lrnmd": {},
    "msinmf": {"model__n_templates": 4, "model__epoch_size": 4000, "model__max_epochs": 0},
    "convnet": {"model__max_epochs": 3, "model__validation_fraction": 0},
}
N_MORE = 70  # further clips for each piano and each method that is quick to fit
N_DRILLS = 16, 12  # for each piano: over the keyboard, and in the bass
# The two methods that are quick to fit also hear drills on more pianos. The piano of the studio set
# is not among them.
DRILLED = ["gcos", "lrnmd"], [*PIANOS, "ydp", "headroom-close", "upright-fb", 2, 3]


def _as_set(pairs):
    data, target = zip(*pairs, strict=True)
    return Bunch(data=list(data), target=list(target))


def _source(piano):
    return piano if isinstance(piano, int) else folder("SKPIANO_DATA") / "pianos" / piano


@cache
def _materials():
    data = folder("SKPIANO_DATA")
    folders = {name: [data / name] for name in ("scores", "rooms", "noises")}
    return read_materials(Sources([_source(p) for p in PIANOS[:-1]], **folders))


def _clips(materials, n_clips, rng):
    """The pretraining generator's clips with their notes: played music in rooms, with noise."""
    clips = (make_clip(materials, SECONDS, rng) for _ in range(n_clips))
    return [(audio, labels.notes.crop(t, t + SECONDS)) for audio, labels, t in clips]


@memory.cache
def _performances():
    """The clips of each piano."""
    rng, pianos = np.random.default_rng(0), np.eye(len(PIANOS))
    return [_clips(_materials()._replace(shares=s), N_TO_FIT + N_TO_JUDGE, rng) for s in pianos]


def _drill(keys, rng):
    """One key at a time, struck once or over and over. Music has too few such clear cases."""
    parts, now = [], 0.3
    while now < SECONDS - 2.5:
        n_strikes = rng.choice([1, rng.integers(4, 12)])
        step = rng.uniform(0.09, 0.22) if n_strikes > 1 else rng.uniform(0.1, 2)
        onset = now + step * np.arange(n_strikes)
        velocity = np.clip(rng.uniform(50, 125) + rng.normal(0, 4, n_strikes), 1, 127).round()
        pitch = np.full(n_strikes, rng.choice(keys))
        parts.append(sk.Notes(onset, onset + step * rng.uniform(0.5, 0.95), pitch, velocity))
        now = onset[-1] + step + rng.uniform(0.5, 0.9)
    return sk.Notes.concatenate(parts)


def _drills(piano, rng):
    strings = Synthesizer(SR, piano) if isinstance(piano, int) else load_sampler(_source(piano), SR)
    ranges = [KEYS[:-8]] * N_DRILLS[0] + [KEYS[:28]] * N_DRILLS[1]
    drills = [_drill(keys, rng) for keys in ranges]
    return [(render(notes, strings, SECONDS, rng.uniform(0.1, 0.4)), notes) for notes in drills]


def _dry_music(piano, seed):
    """Improvised pieces and drills on the very instrument whose single notes a method has heard."""
    pieces = make_pieces(8, duration=SECONDS, piano=_source(piano), random_state=seed)
    drills = _drills(piano, np.random.default_rng(seed))
    return [*zip(pieces.data, pieces.target, strict=True), *drills]


@memory.cache
def _heard(method, index):
    """A method's decoder, with its evidence and the true notes for the music of one piano."""
    performances, piano = _performances(), PIANOS[index]
    clips, dry = performances[index], _dry_music(piano, index)
    notes = make_notes(duration=1.5, piano=_source(piano))
    params = {"model__strike_threshold": None, **QUICK[method]}
    if method == "gcos":
        model = sk.make_transcriber(method)
    elif method == "convnet":
        everything = [clip for own in performances for clip in own[:N_TO_FIT]]
        model = fit(method, _as_set(everything), **params)
    elif index % 2:
        model = fit(method, _as_set(clips[:N_TO_FIT]), **params)
    else:
        model = fit(method, notes, **params)
    test = _as_set([*clips[N_TO_FIT:], *dry])
    return decoder_of(model), list(listen(model, test.data)), test.target


def _heard_after_single_notes(method, piano, clips):
    model, test = sk.make_transcriber(method), _as_set(clips)
    if method != "gcos":
        notes = make_notes(duration=1.5, piano=_source(piano))
        model.fit(notes.data, notes.target)
    return decoder_of(model), list(listen(model, test.data)), test.target


@memory.cache
def _heard_drills(method, index):
    """The same as `_heard`, for further drills alone."""
    piano, rng = DRILLED[1][index], np.random.default_rng([1, index])
    return _heard_after_single_notes(method, piano, [*_drills(piano, rng), *_drills(piano, rng)])


@memory.cache
def _heard_more(method, index):
    """The same as `_heard`, for further clips on any piano, so mostly not the one of the fit."""
    rng = np.random.default_rng([2, index, list(QUICK).index(method)])
    return _heard_after_single_notes(method, PIANOS[index], _clips(_materials(), N_MORE, rng))


def _each(hear, methods, pianos):
    """Yield a decoder, its evidence and the true notes, for each method and each clip."""
    for method in methods:
        for index in range(len(pianos)):
            decoder, evidences, targets = hear(method, index)
            yield from ((decoder, *pair) for pair in zip(evidences, targets, strict=True))


def heard_music():
    return _each(_heard, QUICK, PIANOS)


def heard_drills():
    return _each(_heard_drills, *DRILLED)


def heard_more_music():
    return _each(_heard_more, DRILLED[0], PIANOS)
