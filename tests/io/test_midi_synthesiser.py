"""The MIDI reader against what FluidSynth plays, on random lists of events.

The test's own SoundFont plays a constant value, on the left for one key and on the right for
another, so each output channel shows exactly when its key sounds.
"""

import shutil
import struct
import subprocess

import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skpiano import Notes

pytestmark = pytest.mark.skipif(not shutil.which("fluidsynth"), reason="needs FluidSynth")

KEYS = 60, 64
RATE = 8000
STEP = 0.1  # seconds between events
TICKS_PER_STEP = 100


def riff(name, *parts):
    content = b"".join(parts)
    return name + struct.pack("<I", len(content)) + content


def records(name, layout, *rows):
    return riff(name, *(struct.pack(f"<{layout}", *row) for row in rows))


@pytest.fixture(scope="module")
def soundfont(tmp_path_factory):
    key_range, pan, loop, sample, instrument = 43, 17, 54, 53, 41
    zones = [
        generator
        for key, side in zip(KEYS, (-500, 500), strict=True)
        for generator in [(key_range, key << 8 | key), (pan, side), (loop, 1), (sample, 0)]
    ]
    presets = [
        records(b"phdr", "20s3H12x", (b"flat", 0, 0, 0), (b"EOP", 0, 0, 1)),
        records(b"pbag", "2H", (0, 0), (1, 0)),
        records(b"pmod", "10x", ()),
        records(b"pgen", "2H", (instrument, 0), (0, 0)),
        records(b"inst", "20sH", (b"flat", 0), (b"EOI", 2)),
        records(b"ibag", "2H", (0, 0), (4, 0), (8, 0)),
        records(b"imod", "10x", ()),
        records(b"igen", "Hh", *zones, (0, 0)),
        records(
            b"shdr",
            "20s5I2B2H",
            (b"flat", 0, 200, 50, 150, RATE, 60, 0, 0, 1),
            (b"EOS", *[0] * 9),
        ),
    ]
    path = tmp_path_factory.mktemp("font") / "flat.sf2"
    path.write_bytes(
        riff(
            b"RIFF",
            b"sfbk",
            riff(b"LIST", b"INFO", records(b"ifil", "2H", (2, 1))),
            riff(b"LIST", b"sdta", riff(b"smpl", np.full(256, 20000, "<i2").tobytes())),
            riff(b"LIST", b"pdta", *presets),
        )
    )
    return path


def heard(midi, soundfont, n_steps):
    """Whether each key sounds late in each step."""
    raw = midi.with_suffix(".raw")
    options = f"-niq -R 0 -C 0 -g 1 -r {RATE} -T raw -O float -E little -F".split()
    subprocess.run(["fluidsynth", *options, raw, soundfont, midi], check=True, capture_output=True)
    samples = np.fromfile(raw, "<f4").reshape(-1, 2)
    return samples[((np.arange(n_steps) + 0.8) * STEP * RATE).astype(int)] > 0.01


def playable(events):
    """The messages, less those on which FluidSynth and a piano differ by design.

    FluidSynth ends overlapping strikes of one key at the first note-off, and lets the sostenuto
    pedal catch further keys when its value is repeated, a caught key is struck again, or it moves
    under the sustain pedal. `test_midi.py` states what is read in these cases.
    """
    keys_down, pedals, caught, wait = set(), set(), {}, 0
    for delay, (channel, kind, number, value) in events:
        wait += delay * TICKS_PER_STEP
        if kind == "key":
            is_caught = (channel, 66) in pedals and (channel, number) in caught[channel]
            if value and (is_caught or (channel, number) in keys_down):
                continue
            (keys_down.add if value else keys_down.discard)((channel, number))
            yield mido.Message("note_on", channel=channel, note=number, velocity=value, time=wait)
        else:
            is_repeated = (channel, 66) in pedals and value >= 64
            if number == 66 and (is_repeated or (channel, 64) in pedals):
                continue
            if number == 66:
                caught[channel] = set(keys_down)
            if number in (120, 123):
                keys_down -= {(channel, key) for key in KEYS}
            elif number == 121:
                pedals -= {(channel, 64), (channel, 66)}
            else:
                (pedals.add if value >= 64 else pedals.discard)((channel, number))
            fields = {"channel": channel, "control": number, "value": value, "time": wait}
            yield mido.Message("control_change", **fields)
        wait = 0


ACTIONS = [
    *[("key", key, velocity) for key in KEYS for velocity in (0, 100)] * 3,
    *[("control", pedal, value) for pedal in (64, 66) for value in (0, 63, 64, 127)],
    *[("control", number, 0) for number in (120, 121, 123)],
]
EVENTS = st.lists(
    st.tuples(st.integers(0, 1), st.integers(0, 1), st.sampled_from(ACTIONS)),
    min_size=20,
    max_size=60,
)


@settings(max_examples=40)
@given(events=EVENTS, n_channels=st.integers(1, 2))
def test_keys_sound_as_long_as_in_fluidsynth(events, n_channels, soundfont):
    placed = []  # with two channels, each has one of the keys
    for delay, channel, (kind, number, value) in events:
        channel = KEYS.index(number) if kind == "key" else channel
        placed.append((delay, (channel % n_channels, kind, number, value)))
    # Each channel uses its own pedal once, as one that never does would share the other's.
    start = [(0, (channel, "control", 64, value)) for channel in (0, 1) for value in (127, 0)]
    end = [(1, (channel, "control", 120, 0)) for channel in (0, 1)]
    track = mido.MidiTrack(playable(start + placed + end))
    path = soundfont.with_name("events.mid")
    mido.MidiFile(ticks_per_beat=round(0.5 / STEP * TICKS_PER_STEP), tracks=[track]).save(path)

    n_steps = sum(message.time for message in track) // TICKS_PER_STEP
    roll = Notes.read(path).to_roll(1 / STEP, n_steps)[:, np.subtract(KEYS, 21)]
    assert roll.tolist() == heard(path, soundfont, n_steps).tolist()
