"""Fit the network that judges strikes, and write it to skpiano/decoding/strikes.npz.

It learns from the evidence of all four frame methods, on generated music alone. That takes about
twenty minutes on one core.
"""

from typing import NamedTuple

import numpy as np
import torch
from sklearn.utils import Bunch
from torch import nn
from torch.nn import functional

import skpiano as sk
from skpiano.base import decoder_of, listen
from skpiano.containers import KEYS, LOWEST_KEY
from skpiano.datasets import load_sampler, make_notes, make_pieces
from skpiano.decoding._strikes import LARGEST_SHIFT, WEIGHTS_FILE
from skpiano.pretraining._clips import make_clip
from skpiano.pretraining._materials import Sources, read_materials
from skpiano.synthesis import Synthesizer, render

from ._data import fit, folder, memory
from ._measure import run_parts

PIANOS = ["iowa", "salamander", "headroom-decca", "upright-kw", 1]  # the number is a synthesiser
SR, SECONDS = 16000, 10
N_TO_FIT, N_TO_JUDGE = 30, 30  # clips of each piano: for the methods, and for the judge
QUICK = {  # the methods need only make typical mistakes, so the networks train briefly
    "gcos": {},
    "lrnmd": {},
    "msinmf": {"model__n_templates": 4, "model__epoch_size": 4000, "model__max_epochs": 0},
    "convnet": {"model__max_epochs": 3, "model__validation_fraction": 0},
}
N_DRILLS = 16, 12  # for each piano: over the keyboard, and in the bass
# The two methods that are quick to fit also hear drills on more pianos. The piano of the studio set
# is not among them.
DRILLED = ["gcos", "lrnmd"], [*PIANOS, "ydp", "headroom-close", "upright-fb", 2, 3]
HIDDEN_UNITS = 128, 64
N_STEPS, BATCH_SIZE = 48_000, 512
TOLERANCE = 0.055  # seconds within which a rise stands for a true onset


def _as_set(pairs):
    data, target = zip(*pairs, strict=True)
    return Bunch(data=list(data), target=list(target))


def _source(piano):
    return piano if isinstance(piano, int) else folder("SKPIANO_DATA") / "pianos" / piano


@memory.cache
def _performances():
    """For each piano, the pretraining generator's clips: played music in rooms, with noise."""
    data = folder("SKPIANO_DATA")
    folders = {name: [data / name] for name in ("scores", "rooms", "noises")}
    materials = read_materials(Sources([_source(p) for p in PIANOS[:-1]], **folders))
    rng, sets = np.random.default_rng(0), []
    for share in np.eye(len(PIANOS)):
        one_piano = materials._replace(shares=share)
        clips = (make_clip(one_piano, SECONDS, rng) for _ in range(N_TO_FIT + N_TO_JUDGE))
        sets.append([(a, labels.notes.crop(t, t + SECONDS)) for a, labels, t in clips])
    return sets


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


@memory.cache
def _heard_drills(method, index):
    """The same as `_heard`, for further drills alone."""
    piano, rng = DRILLED[1][index], np.random.default_rng([1, index])
    model = sk.make_transcriber(method)
    if method != "gcos":
        notes = make_notes(duration=1.5, piano=_source(piano))
        model.fit(notes.data, notes.target)
    test = _as_set([*_drills(piano, rng), *_drills(piano, rng)])
    return decoder_of(model), list(listen(model, test.data)), test.target


class Examples(NamedTuple):
    """A row for each rise. The last three columns mean something only for a strike."""

    cues: np.ndarray
    is_strike: np.ndarray  # 1 if the rise is the nearest to a true onset
    shift: np.ndarray  # from the rise to that onset, as a share of LARGEST_SHIFT
    gain: np.ndarray  # the logarithm of the factor that turns its level into the squared velocity
    clip: np.ndarray  # the number of the evidence that it comes from


def _examples(decoder, evidence, true, clip):
    onsets = decoder._onsets(evidence, decoder.decide(evidence))
    is_strike, shift, gain = np.zeros((3, len(onsets.keys)), np.float32)
    for onset, key, velocity in zip(
        true.onset, true.pitch - LOWEST_KEY, true.velocity, strict=True
    ):
        distance = np.where(onsets.keys == key, abs(onsets.times - onset), np.inf)
        if distance.min(initial=np.inf) < TOLERANCE:
            nearest = distance.argmin()
            is_strike[nearest] = 1
            shift[nearest] = (onset - onsets.times[nearest]) / LARGEST_SHIFT
            gain[nearest] = np.log(velocity**2 / max(onsets.levels[nearest], 1e-12))
    if is_strike.any():
        gain -= np.median(gain[is_strike > 0])
    return Examples(onsets.cues, is_strike, shift, gain, np.full(len(gain), clip))


def _train(examples):
    """The matrices of a small network, each with its biases as a last row."""
    torch.manual_seed(0)
    mean, deviation = examples.cues.mean(axis=0), examples.cues.std(axis=0)
    columns = examples._replace(cues=(examples.cues - mean) / deviation)
    inputs, is_strike, shift, gain, clip = map(torch.tensor, columns)
    first, second = HIDDEN_UNITS
    layers = [nn.Linear(len(mean), first), nn.Linear(first, second), nn.Linear(second, 3)]
    network = nn.Sequential(layers[0], nn.ReLU(), layers[1], nn.ReLU(), layers[2])
    # Velocities count only against those of the same recording, so each has a free gain of its own.
    own_gain = nn.Parameter(torch.zeros(examples.clip.max() + 1))
    optimizer = torch.optim.AdamW([*network.parameters(), own_gain], weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.005, total_steps=N_STEPS)
    for _ in range(N_STEPS):
        rows = torch.randint(len(inputs), (BATCH_SIZE,))
        noise = 0.1 * torch.randn(BATCH_SIZE, len(mean))  # so that no cue is trusted too exactly
        log_odds, later, louder = network(inputs[rows] + noise).T
        errors = (later - shift[rows]).abs() + (louder + own_gain[clip[rows]] - gain[rows]).abs()
        loss = functional.binary_cross_entropy_with_logits(log_odds, is_strike[rows])
        loss += (is_strike[rows] * errors).mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()
    matrices = [torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in layers]
    # The first layer takes over the standardisation of the cues.
    matrices[0][:-1] /= deviation[:, None]
    matrices[0][-1] -= mean @ matrices[0][:-1]
    return matrices


def weights():
    heard = [_heard(method, index) for method in QUICK for index in range(len(PIANOS))]
    methods, pianos = DRILLED
    heard += [_heard_drills(method, index) for method in methods for index in range(len(pianos))]
    parts = []
    for decoder, evidences, targets in heard:
        for evidence, true in zip(evidences, targets, strict=True):
            parts.append(_examples(decoder, evidence, true, len(parts)))
    examples = Examples(*map(np.concatenate, zip(*parts, strict=True)))
    np.savez(WEIGHTS_FILE, *_train(examples))
    print(f"Wrote {WEIGHTS_FILE}.")


if __name__ == "__main__":
    run_parts(weights)
