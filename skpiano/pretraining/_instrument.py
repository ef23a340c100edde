"""The strings and dampers of a random variation on a sampled piano.

No two clips share an instrument: tuning, voicing, decay and damping are drawn anew for each.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from ..containers import KEYS, LOWEST_KEY, N_KEYS, pitch_to_hz
from ._curves import CONTROL_RATE, SAMPLING_RATE, log_uniform, random_gain, wander
from ._samples import LEAD_IN, STORED_RATE, SampledPiano
from ._touch import Playing
from ._voices_fast import add_voice

NOTE_LEVEL = 0.02  # the root mean square of an attack at velocity 64
_HEIGHT = (KEYS - 64) / 44  # the place of each key, from -1 at the bottom to 1 at the top
_NEPERS_IN_60_DB = 6.9
_MOST_DETUNED = 0.42  # semitones; any further, and a note would be nearer to its neighbour
_LATEST_ECHO = 0.004  # seconds; `add_voice` takes no later one
_OCTAVE_LIKE = 0.35  # the share of the instruments whose even partials stand out in some registers


class Dampers:
    """The felts that stop the strings, with random properties.

    Those of a `digital` piano act without delay, and are either fully on or fully off.
    """

    def __init__(self, rng: Generator, digital: bool) -> None:
        self.rng = rng
        # The time in which a damped middle C falls by 60 dB. Lower keys take longer.
        seconds = log_uniform(rng, 0.08, 0.7) if digital else log_uniform(rng, 0.13, 0.65)
        if digital and rng.random() < 0.12:  # some cut a note dead
            seconds = log_uniform(rng, 0.005, 0.08)
        slowness = 2 ** ((60 - KEYS) / rng.uniform(24, 60)) * rng.lognormal(0, 0.2, N_KEYS)
        self.rate = _NEPERS_IN_60_DB / (seconds * slowness)  # nepers a second, for each key
        # The highest strings have no dampers.
        undamped = rng.integers(88, 93) <= KEYS
        self.rate[undamped] *= rng.choice([0, 0.2, 1]) if digital else 0
        # A key is still rising when its sensor reports the release, and the felt needs time to sit.
        self.lag = 0 if digital else rng.uniform(0.005, 0.045)
        self.settling = 1 if digital else round(rng.uniform(0.01, 0.05) * CONTROL_RATE)
        # The depth of the pedal from which each damper is clear of its strings.
        self.clear = (
            np.full(N_KEYS, 64.0) if digital else rng.normal(rng.uniform(56, 76), 2.5, N_KEYS)
        )
        # How much further the pedal must rise from there until a damper rests with its full weight.
        self.half_pedal = 1 if digital else rng.uniform(15, 40)
        self.pedal_lag = 0 if digital else round(rng.uniform(0, 0.03) * CONTROL_RATE)
        # The share of a note that escapes its damper, and how many times as fast its treble dies.
        self.residue = 0 if digital else random_gain(rng, -42, -18)
        self.treble = 1 if digital else rng.uniform(0.8, 2)
        # The nepers that a ringing string loses when the hammer hits it again.
        self.restrike = log_uniform(rng, 0.2, 2.5)

    def grip(self, depth: np.ndarray, key: int = N_KEYS // 2) -> np.ndarray:
        """Compute how firmly a key's damper can sit at each `depth` of the pedal, from 0 to 1."""
        late = np.append(np.full(self.pedal_lag, depth[0]), depth)[: len(depth)]
        pressure = np.clip((self.clear[key] - late) / self.half_pedal, 0, 1)
        return pressure * np.sqrt(pressure)

    def damping(self, playing: Playing, key: int) -> np.ndarray:
        """Compute the nepers that one key's strings lose in each step of `CONTROL_RATE`."""
        notes = playing.notes
        own = notes.pitch == key + LOWEST_KEY
        onset, velocity = notes.onset[own], notes.velocity[own]
        landing = notes.release[own] + self.lag * self.rng.lognormal(0, 0.3, len(onset))
        starts = ((onset - LEAD_IN).clip(0) * CONTROL_RATE).astype(int)
        is_up = np.ones(len(playing.depth))
        for start, stop in zip(starts, np.rint(landing * CONTROL_RATE).astype(int), strict=True):
            is_up[max(start - self.settling, 0) : stop] = 0
        loss = uniform_filter1d(is_up, self.settling) * self.grip(playing.depth, key)
        loss *= self.rate[key] / CONTROL_RATE
        # A new strike takes the more from the note before it, the harder it is than that note. The
        # loss is spread over the two steps before the strike.
        force = np.minimum(velocity[1:] / velocity[:-1], 1.5) ** 2
        for before in (1, 2):
            loss[starts[1:] - before] += self.restrike * force / 2
        return loss.astype(np.float32)


class Instrument:
    """A sampled piano with its own tuning, voicing, decay and evenness from key to key."""

    def __init__(self, piano: SampledPiano, rng: Generator, digital: bool) -> None:
        self.piano, self.rng = piano, rng
        self.dampers = Dampers(rng, digital)
        # `source` is the pitch whose sample each key plays. Retuning the sample of another key
        # changes the stiffness of the strings, the timbre and the knock.
        spread = rng.choice([0.1, 1], p=[0.2, 0.8])
        self.source = KEYS + spread * (rng.normal(0, 1.8) + rng.normal(0, 1.2, N_KEYS))
        # The semitones by which each key is sharp: a common offset, a stretch and a random error.
        self.tuning = np.full(N_KEYS, rng.normal(0, 0.05 if rng.random() < 0.92 else 0.18))
        self.tuning += rng.uniform(-0.08, 0.12) * _HEIGHT**3
        self.tuning += rng.normal(0, rng.uniform(0, 0.04), N_KEYS)
        # The level of each key in decibels: that of the samples, a tilt and some unevenness.
        self.balance = piano.balance * rng.uniform(0.6, 1.1) + rng.normal(0, 1.5) * _HEIGHT
        self.balance += rng.normal(0, rng.uniform(0.3, 1.3), N_KEYS) + 0.7 * wander(KEYS, 12, rng)
        self.balance -= rng.uniform(0, 6) * _HEIGHT.clip(0) ** 1.5  # many samples come levelled
        # The weights of the two terms in `decibels`. The level is nearly linear in the velocity on
        # a real piano, and nearly logarithmic on a digital one.
        self.linear = rng.uniform(0, 0.12) if digital else rng.uniform(0.12, 0.36)
        self.logarithmic = rng.uniform(30, 44) if digital else rng.uniform(14, 32)
        self.hardness = rng.normal(0, 10)  # is added to a velocity when its timbre is chosen
        self.decay = rng.uniform(-0.2, 0.6) * rng.lognormal(0, 0.4, N_KEYS)  # nepers a second
        # Each key has two echoes, given by a delay in samples and a gain. They come within one
        # period, and so change the levels of the partials as another striking point would.
        period = np.minimum(1 / pitch_to_hz(KEYS), _LATEST_ECHO)[:, None]
        delays = np.ceil(rng.random((N_KEYS, 2)) * period * SAMPLING_RATE)
        self.echoes = np.dstack([delays, rng.uniform(0, 0.9) * rng.uniform(-0.7, 0.7, (N_KEYS, 2))])
        if rng.random() < _OCTAVE_LIKE:
            # An echo after half a period raises the even partials over the odd ones, as in the
            # tenor of many concert grands. A lone note then sounds much like an octave.
            half = np.rint(0.5 * SAMPLING_RATE / pitch_to_hz(KEYS))
            gain = np.clip(0.15 + 0.2 * wander(KEYS, 9, rng), -0.3, 0.6)
            fits = half <= _LATEST_ECHO * SAMPLING_RATE
            self.echoes[fits, 0] = np.column_stack([half, gain])[fits]
        # A string that is out of tune with its partners beats against them. `drift` is its relative
        # error in frequency, and `drifted` its share of the sound, which is 0 for a key that is in
        # tune.
        self.drift = rng.normal(0, log_uniform(rng, 0.0002, 0.003), N_KEYS)
        self.drifted = rng.uniform(0.1, 0.45, N_KEYS) * (rng.random(N_KEYS) < rng.choice([0, 0.6]))

    def decibels(self, velocity: np.ndarray) -> np.ndarray:
        """Compute the level of a note, relative to one at velocity 64."""
        return self.linear * (velocity - 64) + self.logarithmic * np.log10(velocity / 64)

    def _strings(self, keys: np.ndarray, samples: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """Describe the two strings of each note, with shape (n_notes, 2, 3).

        As `add_voice` needs, a string has the place in the sample where it starts to read, the
        speed at which it reads, and its gain.
        """
        detuning = self.piano.detuning[samples]
        wanted = np.clip(
            detuning.clip(-0.35, 0.35) + self.tuning[keys], -_MOST_DETUNED, _MOST_DETUNED
        )
        wanted += self.rng.normal(0, 0.003, len(keys))
        interval = KEYS[keys] + wanted - self.piano.pitch[samples] - detuning
        speed = 2 ** (interval / 12) * STORED_RATE / SAMPLING_RATE
        gain = gain / np.sqrt(1 + np.sum(self.echoes[keys, :, 1] ** 2, axis=1))
        strings = np.zeros((len(keys), 2, 3))
        strings[..., 1] = np.column_stack([speed, speed * (1 + self.drift[keys])])
        strings[..., 2] = np.column_stack(
            [gain * (1 - self.drifted[keys]), gain * self.drifted[keys]]
        )
        return strings

    def play(self, playing: Playing) -> np.ndarray:
        """Render the sound of the strings. It lasts as long as ``playing.depth`` does."""
        notes, piano, dampers = playing.notes, self.piano, self.dampers
        out = np.zeros(len(playing.depth) * SAMPLING_RATE // CONTROL_RATE, np.float32)
        keys = notes.pitch - LOWEST_KEY
        felt = notes.velocity + self.hardness + self.rng.normal(0, 2, len(notes))
        # The nearest sample, where a semitone counts as much as twelve steps of velocity.
        distance = 12 * abs(piano.pitch - self.source[keys, None]) + abs(
            piano.velocity - felt[:, None]
        )
        samples = distance.argmin(axis=1)
        # A note that is struck harder than its sample gets more treble, and a softer one less. The
        # treble begins at the corner of a low-pass filter with this `pole`.
        brightness = np.exp(np.clip((felt - piano.velocity[samples]) / 30, -1.8, 0.5))
        level = (
            self.decibels(notes.velocity) + self.balance[keys] + self.rng.normal(0, 0.3, len(notes))
        )
        pole = np.exp(-2 * np.pi * (1.5 * pitch_to_hz(notes.pitch) + 500) / SAMPLING_RATE)
        starts = np.rint((notes.onset - LEAD_IN).clip(0) * SAMPLING_RATE).astype(int)
        strings = self._strings(keys, samples, NOTE_LEVEL * 10 ** (level / 20))
        damping = {key: dampers.damping(playing, key) for key in np.unique(keys)}
        for i, key in enumerate(keys):
            add_voice(
                out,
                starts[i],
                piano.sounds[samples[i]],
                strings[i, : 2 if self.drifted[key] else 1],
                self.echoes[key],
                damping[key],
                self.decay[key] / CONTROL_RATE,
                pole[i],
                brightness[i],
                dampers.treble,
                dampers.residue,
            )
        return out
