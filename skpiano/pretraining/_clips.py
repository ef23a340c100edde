"""Generated recordings with their labels."""

from typing import NamedTuple

from numpy.random import Generator

from ..containers import Audio
from ..harmonic_net import Labels
from ._acoustics import (
    add_intrusions,
    add_mechanics,
    add_noise,
    add_sympathy,
    degrade,
    pass_through_room,
)
from ._curves import SAMPLING_RATE, pick, rms
from ._etudes import etude
from ._instrument import NOTE_LEVEL, Instrument
from ._materials import Materials
from ._passages import Passage, excerpt, exercise, improvisation
from ._remix import Labelled, remix
from ._touch import perform

_RUN_UP = 1.2  # seconds of music that are played before a clip and cut off
_DIGITAL = 0.12  # the share of the clips that are played on a digital piano
_SEQUENCED = 0.12  # the share that a sequencer plays, without a person's unevenness
# The shares whose music is an exercise, an etude and an improvisation. The rest play a score.
_EXERCISES, _ETUDES, _IMPROVISED = 0.07, 0.16, 0.17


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
    return excerpt(pick(materials.scores, rng), duration, rng)


def _first_onset(duration: float, rng: Generator) -> float:
    """Draw the time at which the music begins, counted from the start of the run-up.

    Most clips begin in the middle of the music. The others begin exactly at its first note, shortly
    before it or long before it, or hold no music at all.
    """
    waits = -_RUN_UP, 0, rng.uniform(0, 0.6), rng.uniform(2, 0.6 * duration + 2), duration
    return _RUN_UP + rng.choice(waits, p=[0.58, 0.16, 0.175, 0.07, 0.015])


def make_clip(materials: Materials, duration: float, rng: Generator) -> Clip:
    """Generate a new performance on a new instrument in a new room."""
    total, first = _RUN_UP + duration, _first_onset(duration, rng)
    passage = choose_passage(materials, max(total - first, 1), rng)
    playing = perform(passage, first, total, rng, exact=rng.random() < _SEQUENCED)
    is_digital = rng.random() < _DIGITAL
    instrument = Instrument(materials.choose_piano(rng), rng, is_digital)
    samples, notes = instrument.play(playing), playing.notes
    decibels = instrument.decibels(notes.velocity)
    level = rms(samples[int(first * SAMPLING_RATE) :]) if len(notes) else NOTE_LEVEL
    if not is_digital:
        add_mechanics(samples, notes, NOTE_LEVEL * 10 ** (decibels / 20), materials.noises, rng)
        if rng.random() < 0.8:
            add_sympathy(samples, instrument.dampers.grip(playing.depth), rng)
    add_intrusions(samples, level, first, materials.noises, rng)
    if not is_digital or rng.random() < 0.7:
        samples = pass_through_room(samples, materials.rooms, 0.5 if is_digital else 0.92, rng)
    samples = samples[round(_RUN_UP * SAMPLING_RATE) :]
    if not is_digital or rng.random() < 0.5:
        add_noise(samples, level, materials.noises, rng)
    return Clip(Audio(degrade(samples, rng), SAMPLING_RATE), Labels(notes, decibels), _RUN_UP)


def make_remix(
    materials: Materials, recordings: list[Labelled], duration: float, rng: Generator
) -> Clip:
    """Generate a mixture of real recordings, whose labels give only the onsets."""
    samples, sure, doubtful = remix(recordings, round((_RUN_UP + duration) * SAMPLING_RATE), rng)
    samples = pass_through_room(samples, materials.rooms, 0.4, rng)
    samples = samples[round(_RUN_UP * SAMPLING_RATE) :]
    add_noise(samples, rms(samples), materials.noises, rng)
    labels = Labels(sure, None, knows_lengths=False, knows_pedal=False, doubtful=doubtful)
    return Clip(Audio(samples, SAMPLING_RATE), labels, _RUN_UP)
