"""Other players and poor equipment, made without the code that makes the training clips."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pretty_midi
from scipy.signal import butter, sosfilt

import skpiano as sk

# The General MIDI program of each partner, and the middle of its range.
SOLOISTS = {
    "violin": (40, 76),
    "flute": (73, 79),
    "clarinet": (71, 67),
    "voice": (52, 65),
    "cello": (42, 53),
    "saxophone": (65, 65),
}


def _rms(samples):
    return np.sqrt(np.mean(samples**2))


def with_soloist(audio, notes, font, name, rng):
    """Add a legato tune of about three notes a second, in the piano's key and as loud as it."""
    program, middle = SOLOISTS[name]
    tones = np.argsort(np.bincount(notes.pitch % 12, minlength=12))[-7:]
    scale = [pitch for pitch in range(middle - 10, middle + 11) if pitch % 12 in tones]
    part, now, place = pretty_midi.Instrument(program), 0.2, len(scale) // 2
    while now < audio.duration:
        length = rng.choice([0.15, 0.3, 0.3, 0.6])
        place = np.clip(place + rng.choice([-2, -1, -1, 1, 1, 2]), 0, len(scale) - 1)
        part.notes.append(pretty_midi.Note(90, scale[place], now, now + 0.97 * length))
        now += length
    song = pretty_midi.PrettyMIDI()
    song.instruments.append(part)
    with tempfile.TemporaryDirectory() as scratch:
        midi, wav = Path(scratch, "tune.mid"), Path(scratch, "tune.wav")
        song.write(str(midi))
        command = ["fluidsynth", "-niq", "-O", "float", "-F", wav, font, midi]
        subprocess.run(command, check=True, capture_output=True)
        tune = sk.Audio.read(wav, audio.sr).samples[: len(audio.samples)]
    return audio.samples + tune * _rms(audio.samples) / _rms(tune)


def with_metronome(audio):
    """Add two beeps a second, as high as the music's peak. Every fourth has a higher pitch."""
    beat, time = np.divmod(np.arange(len(audio.samples)) / audio.sr + 0.3, 0.5)
    beeps = np.sin(2 * np.pi * np.where(beat % 4, 1000, 1500) * time) * np.exp(-time / 0.02)
    return audio.samples + np.abs(audio.samples).max() * beeps


def overdriven(audio):
    """Clip the samples 20 dB below their peak."""
    return np.clip(10 * audio.samples / np.abs(audio.samples).max(), -1, 1)


def _filtered(audio, hz, kind):
    return sosfilt(butter(4, hz, kind, fs=audio.sr, output="sos"), audio.samples)


def without_bass(audio):
    return _filtered(audio, 400, "highpass")


def levelled(audio):
    """Divide by the level of the last 0.3 s, as a telephone's automatic gain does."""
    smoothing = butter(1, 1 / (2 * np.pi * 0.3), fs=audio.sr, output="sos")
    power = sosfilt(smoothing, audio.samples**2)
    return 0.05 * audio.samples / np.sqrt(power + 1e-3 * power.max())


def from_an_old_disc(audio, rng):
    """Keep 200 Hz to 4 kHz, and add hiss 20 dB down and 20 clicks a second."""
    music, surface = _filtered(audio, [200, 4000], "bandpass"), rng.normal(size=len(audio.samples))
    surface[rng.integers(len(surface), size=int(20 * audio.duration))] *= 30
    return music + 0.1 * _rms(music) * surface
