"""Accuracy across encodings, tunings, noise, other players and poor equipment.

Needs ffmpeg and fluidsynth. SKPIANO_FONT names a General MIDI SoundFont that training did not use.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

import skpiano as sk
from skpiano.metrics import frame_f1_score, onset_f1_score, velocity_f1_score

from . import _company
from ._data import concert, derived, folder, ready_for_studio, subset
from ._measure import run_parts, table, without_lead_in

FORMS = {  # the file's ending, and FFmpeg's options
    "clean FLAC": (".flac", "-c:a copy"),
    "16-bit WAV, 48 kHz stereo": (".wav", "-ar 48000 -ac 2"),
    "24-bit AIFF, 96 kHz": (".aiff", "-ar 96000 -c:a pcm_s24be"),
    "8-bit WAV, 10 dB louder": (".wav", "-af volume=10dB -c:a pcm_u8"),
    "30 dB quieter": (".wav", "-af volume=-30dB -c:a pcm_s24le"),
    "MP3, 128 kb/s": (".mp3", "-b:a 128k"),
    "AAC, 128 kb/s": (".m4a", "-b:a 128k"),
    "Opus, 128 kb/s": (".opus", "-b:a 128k"),
}


def variants(test, scratch):
    """Yield a name, the recordings and their notes."""
    for name, (suffix, options) in FORMS.items():
        paths = [Path(scratch, f"{i}{suffix}") for i in range(len(test.data))]
        for source, path in zip(test.data, paths, strict=True):
            subprocess.run(
                ["ffmpeg", "-v", "error", "-y", "-i", source, *options.split(), path], check=True
            )
        yield name, paths, test.target
    audio = [sk.Audio.read(path) for path in test.data]
    for a4 in (432, 446):  # played slower or faster, as from a tape
        speed = a4 / 440
        notes = [sk.Notes(n.onset / speed, n.offset / speed, n.pitch) for n in test.target]
        yield f"A = {a4} Hz", [(a.samples, round(a.sr * speed)) for a in audio], notes
    for snr in (30, 10):
        yield (
            f"pink noise {snr} dB down",
            sk.PinkNoiseTransformer(snr).transform(audio),
            test.target,
        )


def _table(title, metric, methods):
    test = subset(derived("studio/pieces"), slice(None, None, 2))
    models = [ready_for_studio(method) for method in methods]
    with tempfile.TemporaryDirectory() as scratch:
        rows = (
            [name, *(metric(y, m.predict(X)) for m in models)]
            for name, X, y in variants(test, scratch)
        )
        table([title, *methods], rows)


def onsets():
    _table("Onset F", onset_f1_score, ["pretrained", "admm"])


def frames():
    _table("Frame F", frame_f1_score, ["lrnmd", "msinmf", "gcos", "convnet", "refined"])


def concert_variants(data):
    """Yield a name, and the samples of each concert clip."""
    clips, rng = [sk.Audio.read(path) for path in data.data], np.random.default_rng(0)
    yield "as recorded", [clip.samples for clip in clips]
    for name in _company.SOLOISTS:
        players = folder("SKPIANO_FONT"), name, rng
        pairs = zip(clips, data.target, strict=True)
        yield f"beside a {name}", [_company.with_soloist(*pair, *players) for pair in pairs]
    for name, change in {
        "with a metronome": _company.with_metronome,
        "overdriven by 20 dB": _company.overdriven,
        "without bass below 400 Hz": _company.without_bass,
        "with automatic gain": _company.levelled,
        "from an old disc": lambda clip: _company.from_an_old_disc(clip, rng),
    }.items():
        yield name, list(map(change, clips))


def company():
    data, model = concert(), sk.make_transcriber()
    rates = [sk.Audio.read(path).sr for path in data.data]

    def row(name, clips):
        found = model.predict(list(zip(clips, rates, strict=True)))
        sides = list(without_lead_in(data.target, found))
        return name, onset_f1_score(*sides), velocity_f1_score(*sides)

    table(["Concert", "Onset F", "Velocity"], (row(*pair) for pair in concert_variants(data)))


if __name__ == "__main__":
    run_parts(onsets, frames, company)
