"""What happens to the sound of the strings on its way to the microphone.

It gains the noises of the piano's mechanics and of its surroundings, and passes through a room.
Most effects are applied only by chance, and at a random strength.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.random import Generator

from ..augmentation import tone_colour
from ..containers import Notes
from ._curves import CONTROL_RATE, SAMPLING_RATE, add_at, log_uniform, pick, random_gain, rms
from ._noises import Noises, draw, hum
from ._rooms import LONGEST_RESPONSE, room_response, string_response


def add_mechanics(
    samples: np.ndarray, notes: Notes, gains: np.ndarray, noises: Noises, rng: Generator
) -> None:
    """Add, in place, the knocks of keys, dampers and pedal. `gains` are the notes' amplitudes."""
    usual = float(np.median(gains)) if len(gains) else 0.01
    mute = rng.uniform(0, len(samples) / SAMPLING_RATE, rng.poisson(4))
    # Each kind of knock has its times, the amplitudes that it is relative to, the chance that a
    # clip has it at all, and its highest level in decibels. Its lowest is 22 dB below that.
    for times, strengths, chance, loudest in (
        # The hammer strikes.
        (notes.onset + rng.uniform(-0.004, 0.008), np.sqrt(gains * usual), 0.5, 0),
        # The finger meets the key.
        (notes.onset - rng.uniform(0.02, 0.07), gains, 0.3, -16),
        # The damper lands.
        (notes.release + rng.uniform(0.01, 0.08), np.sqrt(gains * usual), 0.5, -14),
        # The pedal goes down, and it comes up.
        (notes.pedal[:, 0] + rng.uniform(-0.03, 0.08), usual, 0.35, -6),
        (notes.pedal[:, 1] + rng.uniform(0, 0.08), usual, 0.35, -4),
        # Keys are pressed too softly to sound.
        (mute, usual, 0.3, -2),
    ):
        if rng.random() < chance:
            kinds = rng.choice(rng.integers(len(noises.knocks), size=3), len(times))
            strengths = strengths * random_gain(rng, loudest - 22, loudest)
            strengths = strengths * rng.lognormal(0, 0.4, len(times))
            for time, kind, gain in zip(times, kinds, strengths, strict=True):
                add_at(samples, noises.knocks[kind], time, gain)


def _fft_length(samples: np.ndarray) -> int:
    return scipy.fft.next_fast_len(len(samples) + LONGEST_RESPONSE, real=True)


def add_sympathy(samples: np.ndarray, grip: np.ndarray, rng: Generator) -> None:
    """Add, in place, the ringing of the strings that are not played but are free to resonate.

    `grip` tells how firmly the dampers sit on the strings, from 0 to 1 at `CONTROL_RATE`.
    """
    leak = rng.uniform(0, 0.6)  # in half of the clips, the strings ring without the pedal too
    if rng.random() >= 0.5:
        leak = 0.0
    # The strings follow the dampers gradually, over 16 values of the grip.
    is_free = np.convolve(1 - grip, np.full(16, 1 / 16))[: len(grip)].astype(np.float32)
    is_free = leak + (1 - leak) * is_free
    is_free = np.repeat(is_free**2, SAMPLING_RATE // CONTROL_RATE)
    driving = samples * is_free
    if not driving.any():
        return
    n_fft = _fft_length(samples)
    spectrum = scipy.fft.rfft(driving, n_fft) * scipy.fft.rfft(string_response(rng), n_fft)
    ringing = scipy.fft.irfft(spectrum, n_fft)[: len(samples)]
    samples += ringing * is_free * (random_gain(rng, -30, -11) * rms(driving) / rms(ringing))


def add_intrusions(
    samples: np.ndarray, level: float, quiet_until: float, noises: Noises, rng: Generator
) -> None:
    """Add speech, applause and thumps, in place.

    Speech and applause are far likelier, and may be louder, if there is a long wait until the music
    starts at `quiet_until` seconds. `level` is the root mean square of the music.
    """
    duration = len(samples) / SAMPLING_RATE
    is_long_wait = quiet_until > 2
    for stock, before, during in (noises.speech, 0.55, 0.05), (noises.applause, 0.2, 0.01):
        if stock and rng.random() < (before if is_long_wait else during):
            seconds = min(quiet_until, duration) if is_long_wait else rng.uniform(1, 4)
            start = 0 if is_long_wait else rng.uniform(0, duration)
            sound = draw(stock, int(seconds * SAMPLING_RATE), rng, vary=True)
            add_at(samples, sound, start, level * random_gain(rng, -20, 12 if is_long_wait else 0))
    for time in rng.uniform(0, duration, rng.poisson(0.5)):
        knock = pick(noises.knocks, rng)
        # A thump is either about as loud as the music, or far louder.
        decibels = (-10, 20) if rng.random() < 0.55 else (20, 56)
        add_at(samples, knock, time, level * random_gain(rng, *decibels))


def _equaliser(n_fft: int, rng: Generator) -> np.ndarray:
    """Draw a gain for each bin of a Fourier transform, which is a tilt with random bumps.

    Sometimes it also cuts off the bass or the treble, as a telephone or an old recording does.
    """
    coarse = 16  # bins that share a gain
    hz = np.maximum(np.fft.rfftfreq(n_fft, 1 / SAMPLING_RATE)[::coarse], 1)
    wildness = rng.choice([0.45, 1], p=[0.45, 0.55])
    gain = tone_colour(hz, wildness * rng.uniform(1, 4.5), wildness * 1.6, rng)
    if rng.random() < 0.2:  # a high-pass filter
        gain /= np.sqrt(1 + (log_uniform(rng, 40, 300) / hz) ** 4)
    if rng.random() < 0.12:  # a low-pass filter, which may be very steep
        gain /= np.sqrt(1 + (hz / rng.uniform(2800, 7000)) ** rng.choice([4, 16, 60]))
    return np.repeat(gain.astype(np.float32), coarse)[: n_fft // 2 + 1]


def pass_through_room(
    samples: np.ndarray, rooms: Sequence[np.ndarray], chance: float, rng: Generator
) -> np.ndarray:
    """Colour the sound as a microphone does, and with the given chance put it in a room."""
    n_fft = _fft_length(samples)
    spectrum = scipy.fft.rfft(samples, n_fft) * _equaliser(n_fft, rng)
    if rng.random() < chance:
        spectrum *= scipy.fft.rfft(room_response(rooms, rng), n_fft)
    return scipy.fft.irfft(spectrum, n_fft)[: len(samples)]


def add_noise(samples: np.ndarray, level: float, noises: Noises, rng: Generator) -> None:
    """Add, in place, hiss or rumble, and sometimes mains hum or the sounds of a place."""
    n_samples = len(samples)
    if rng.random() < 0.92:
        decibels = (-26, -6) if rng.random() < 0.14 else (-62, -26)
        samples += level * random_gain(rng, *decibels) * draw(noises.hisses, n_samples, rng)
    if rng.random() < 0.08:
        samples += level * random_gain(rng, -40, -6) * hum(n_samples, rng)
    if noises.surroundings and rng.random() < 0.15:
        place = draw(noises.surroundings, n_samples, rng, vary=True)
        samples += level * random_gain(rng, -40, -8) * place
