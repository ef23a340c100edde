"""Clips to train on, generated or cut from real recordings, with their labels."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..containers import Audio, Notes
from ..methods.harmonic_net import Labels
from ._acoustics import (
    add_intrusions,
    add_mechanics,
    add_noise,
    add_sympathy,
    pass_through_room,
)
from ._curves import SAMPLING_RATE, pick, random_gain, rms
from ._devices import degrade
from ._etudes import etude
from ._instrument import NOTE_LEVEL, Instrument
from ._materials import Materials
from ._partners import metronome, soloist
from ._passages import Passage, excerpt, exercise, improvisation
from ._remix import Labelled, remix
from ._touch import perform

_RUN_UP = 1.2  # seconds of music that are played before a clip and cut off
_DIGITAL = 0.12  # the share of the clips that are played on a digital piano
_SEQUENCED = 0.12  # the share that a sequencer plays, without a person's unevenness
# The shares whose music is an exercise, an etude and an improvisation. The rest play a score.
_EXERCISES, _ETUDES, _IMPROVISED = 0.06, 0.12, 0.1
_ELECTRIC = 0.3  # the share of the digital pianos that have an electric piano's sound
_DUETS, _METRONOMES = 0.2, 0.08  # the shares of the clips that have such a partner
_EXCERPTS = (0.3, 0.52, 0.18)  # the chances that a real clip has one, two and three excerpts


class Clip(NamedTuple):
    audio: Audio
    labels: Labels
    start: float  # the time in the labels at which the audio begins


def choose_passage(materials: Materials, duration: float, rng: Generator) -> Passage:
    """Choose an exercise, an etude, an improvisation or, most often, an excerpt of a score."""
    kind = rng.random()
    if kind < _EXERCISES:
        return exercise(duration, rng)
    if kind < _EXERCISES + _ETUDES:
        return etude(duration, rng)
    if kind < _EXERCISES + _ETUDES + _IMPROVISED or not materials.scores:
        return improvisation(duration, rng)
    # A longer piece has more to teach, and is usually harder.
    shares = np.sqrt([len(score.notes) for score in materials.scores])
    score = materials.scores[rng.choice(len(shares), p=shares / shares.sum())]
    return excerpt(score, duration, rng)


def _first_onset(duration: float, rng: Generator) -> float:
    """Draw the time at which the music begins, counted from the start of the run-up.

    Most clips begin in the middle of the music. The others begin exactly at its first note, shortly
    before it or long before it, or hold no music at all.
    """
    waits = -_RUN_UP, 0, rng.uniform(0, 0.6), rng.uniform(2, 0.6 * duration + 2), duration
    return _RUN_UP + rng.choice(waits, p=[0.58, 0.16, 0.175, 0.07, 0.015])


def _add_partners(
    samples: np.ndarray, level: float, notes: Notes, materials: Materials, rng: Generator
) -> None:
    """Sometimes add a soloist or a metronome, in place, to music that has the power `level`."""
    if rng.random() < _DUETS:
        partner = soloist(len(samples), notes, materials.melody_instruments, rng)
        samples += level * random_gain(rng, -9, 6) * partner
    if rng.random() < _METRONOMES:
        samples += level * random_gain(rng, -4, 20) * metronome(len(samples), notes, rng)


def make_clip(materials: Materials, duration: float, rng: Generator) -> Clip:
    """Generate a new performance on a new instrument in a new room."""
    total, first = _RUN_UP + duration, _first_onset(duration, rng)
    passage = choose_passage(materials, max(total - first, 1), rng)
    playing = perform(passage, first, total, rng, exact=rng.random() < _SEQUENCED)
    is_digital = rng.random() < _DIGITAL
    is_electric = is_digital and materials.electric_pianos and rng.random() < _ELECTRIC
    piano = pick(materials.electric_pianos, rng) if is_electric else materials.choose_piano(rng)
    instrument = Instrument(piano, rng, is_digital)
    samples, notes = instrument.play(playing), playing.notes
    decibels = instrument.decibels(notes.velocity)
    level = rms(samples[int(first * SAMPLING_RATE) :]) if len(notes) else NOTE_LEVEL
    if not is_digital:
        add_mechanics(samples, notes, NOTE_LEVEL * 10 ** (decibels / 20), materials.noises, rng)
        if rng.random() < 0.8:
            add_sympathy(samples, instrument.dampers.grip(playing.depth), rng)
    _add_partners(samples, level, notes, materials, rng)
    add_intrusions(samples, level, first, materials.noises, rng)
    if not is_digital or rng.random() < 0.7:
        samples = pass_through_room(samples, materials.rooms, 0.5 if is_digital else 0.92, rng)
    samples = samples[round(_RUN_UP * SAMPLING_RATE) :]
    if not is_digital or rng.random() < 0.5:
        add_noise(samples, level, materials.noises, rng)
    return Clip(Audio(degrade(samples, rng), SAMPLING_RATE), Labels(notes, decibels), _RUN_UP)


def make_real_clip(
    materials: Materials, sources: list[Labelled], duration: float, rng: Generator
) -> Clip:
    """Cut one excerpt from the real recordings, or mix several, and record the result anew."""
    n_samples = round((_RUN_UP + duration) * SAMPLING_RATE)
    samples, labels = remix(sources, n_samples, 1 + rng.choice(len(_EXCERPTS), p=_EXCERPTS), rng)
    level = rms(samples)
    _add_partners(samples, level, labels.notes, materials, rng)
    samples = pass_through_room(samples, materials.rooms, 0.45, rng)
    samples = samples[round(_RUN_UP * SAMPLING_RATE) :]
    if rng.random() < 0.6:
        add_noise(samples, level, materials.noises, rng)
    return Clip(Audio(degrade(samples, rng), SAMPLING_RATE), labels, _RUN_UP)
