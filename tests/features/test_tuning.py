"""Only music decides the tuning, and it is followed over time."""

import warnings

import numpy as np
import pytest
from helpers import SR, sine

import skpiano as sk
from skpiano.base import start_transcription
from skpiano.cli import main
from skpiano.datasets import make_pieces
from skpiano.features._partials import find_partials
from skpiano.features._tuning import follow_tuning
from skpiano.metrics import onset_f1_score

MOVES = r"The tuning of .* moves from"


@pytest.fixture(scope="module")
def music():
    data = make_pieces(1, duration=10, sr=4 * SR, random_state=1)
    return data.data[0].samples, data.target[0]


def tape(music, first, last=None):
    """The music at a speed that goes from `first` to `last` cents: samples, notes and cents."""
    samples, notes = music
    cents = np.linspace(first, first if last is None else last, len(samples))
    old, new = np.arange(len(samples)) / (4 * SR), np.cumsum(2 ** (-cents / 1200)) / (4 * SR)
    played = np.interp(np.arange(0, new[-1], 1 / SR), new, samples).astype(np.float32)
    onset, offset = np.interp([notes.onset, notes.offset], old, new)
    return played, sk.Notes(onset, offset, notes.pitch), np.interp(onset, new, cents)


def pause(seconds):
    return np.zeros(seconds * SR, np.float32), sk.Notes(), []


def joined(*parts):
    samples, notes, cents = zip(*parts, strict=True)
    starts = np.cumsum([0, *map(len, samples)]) / SR
    shifted = sk.Notes.concatenate(map(sk.Notes.shift, notes, starts))
    return np.concatenate(samples), shifted, np.concatenate(cents)


def with_tones(recording, tones, pulse=np.inf):
    """Add sines, given as decibels by frequency. They sound for a third of each `pulse`."""
    samples, *rest = recording
    seconds = len(samples) / SR
    hum = sum(10 ** (level / 20) * sine(hz, seconds) for hz, level in tones.items())
    return samples + hum * (np.arange(len(samples)) / SR % pulse < pulse / 3), *rest


CASES = {
    "mains": lambda m: with_tones(joined(pause(18), tape(m, 0)), {60: -66, 120: -72}),
    "whine": lambda m: with_tones(joined(pause(60), tape(m, 0)), {320: -70}),
    "loud whine after": lambda m: with_tones(joined(tape(m, -30), pause(30)), {320: -40}),
    "beating motor": lambda m: with_tones(joined(pause(30), tape(m, -20)), {320: -60, 320.6: -61}),
    "beeps": lambda m: with_tones(joined(pause(30), tape(m, 0)), {320: -50}, pulse=0.9),
    "two takes": lambda m: joined(tape(m, 30), pause(2), tape(m, -30)),
    "no pause between": lambda m: joined(tape(m, -30), tape(m, 30)),
    "takes near a quarter tone": lambda m: joined(tape(m, 40), pause(2), tape(m, -40)),
    "tape": lambda m: tape(m, 0, 100),
    "tape with a pause": lambda m: joined(tape(m, 0, -60), pause(3), tape(m, -65, -100)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tuning_at_each_note(case, music):
    samples, notes, cents = CASES[case](music)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stretches = follow_tuning(find_partials(sk.Audio(samples, SR)), name="a.wav")
    starts, _, tunings, *_ = np.transpose(stretches)
    errors = abs(100 * tunings[np.searchsorted(starts, notes.onset, "right") - 1] - cents)
    is_steady = np.ptp(cents) == 0
    assert np.quantile(errors, 0.97) < (4 if is_steady else 15)
    assert (len(stretches) == 1, len(caught)) == (is_steady, not is_steady)


def by_predict(samples, _):
    return sk.make_transcriber().predict([(samples, SR)])[0]


def by_stream(samples, _):
    return sk.Notes.concatenate(sk.stream(np.array_split(samples, 9), SR))


def as_long_file(samples, _):
    return start_transcription(sk.make_transcriber(), live=False).transcribe([samples])


def by_command(samples, folder):
    sk.Audio(samples, SR).write(folder / "a.wav")
    assert main(["transcribe", str(folder / "a.wav")]) == 0
    return sk.Notes.read(folder / "a.mid")


@pytest.fixture(scope="module")
def in_tune(music):
    samples, notes, _ = tape(music, 0)
    return onset_f1_score([notes], [by_predict(samples, None)])


@pytest.mark.filterwarnings(f"always:{MOVES}")
@pytest.mark.parametrize("transcribe", [by_predict, by_stream, as_long_file, by_command])
@pytest.mark.parametrize("case", ["mains", "two takes", "tape"])
def test_the_notes_keep_their_keys(case, transcribe, music, in_tune, tmp_path, capsys, recwarn):
    samples, notes, _ = CASES[case](music)
    assert onset_f1_score([notes], [transcribe(samples, tmp_path)]) > in_tune - 0.06 > 0.75
    told = "".join(str(warning.message) for warning in recwarn) + capsys.readouterr().err
    assert told.count("The tuning of") == (case != "mains")


@pytest.mark.parametrize("front_end", [sk.STFTTransformer, sk.ERBTransformer, sk.CQTTransformer])
def test_each_take_has_the_features_of_its_own_tuning(front_end, music):
    audio = [(CASES["two takes"](music)[0], SR)]
    with pytest.warns(
        UserWarning, match=rf"{MOVES} \+[23]\d cents at 0 s to -[23]\d cents at 12 s"
    ):
        found = front_end(tuning="auto").transform(audio)[0]
    for tuning, is_own in (0.3, found.times < 10), (-0.3, found.times > 12):
        expected = front_end(tuning=tuning).transform(audio)[0].values[is_own]
        assert np.linalg.norm(found.values[is_own] - expected) < 0.1 * np.linalg.norm(expected)


@pytest.mark.filterwarnings(f"ignore:{MOVES}")
@pytest.mark.parametrize("sr", [SR, 22050])
def test_a_stream_follows_a_long_tape_however_it_is_cut(sr, music):
    samples = joined(*(tape(music, cents, cents + 8) for cents in range(0, 112, 8)))[0]
    samples = sk.Audio(samples, SR).resample(sr).samples
    front_end = sk.ERBTransformer(sr=sr, tuning="auto", win_length=256, n_bins=8)
    whole, cut = front_end.start_stream(), front_end.start_stream()
    frames = [cut.push(part, False) for part in np.array_split(samples, 333)]
    np.testing.assert_array_equal(np.concatenate(frames), whole.push(samples, False))
    assert cut.tuning == pytest.approx(1.1, abs=0.1)
    assert cut.follower.cutter.before is not None  # it has forgotten the start
