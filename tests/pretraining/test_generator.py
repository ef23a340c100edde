import zipfile

import numpy as np
import pytest
from helpers import SR, sine
from scipy.signal import lfilter

import skpiano as sk
from skpiano.containers import pitch_to_hz, sustain
from skpiano.pretraining._curves import CONTROL_RATE
from skpiano.pretraining._etudes import etude
from skpiano.pretraining._instrument import Instrument
from skpiano.pretraining._passages import excerpt, exercise, improvisation
from skpiano.pretraining._samples import (
    load_piano,
    measure_detuning,
    synthesize_piano,
)
from skpiano.pretraining._scores import LEFT_HAND, RIGHT_HAND, VOICE, read_score
from skpiano.pretraining._touch import Playing, perform
from skpiano.pretraining._voices_fast import add_voice


def note(step, octave, duration, extra=""):
    pitch = f"<pitch><step>{step[0]}</step><alter>{step.count('#')}</alter>"
    pitch += f"<octave>{octave}</octave></pitch>"
    return f"<note>{extra}{pitch}<duration>{duration}</duration></note>"


def pedal(kind):
    return f'<direction><direction-type><pedal type="{kind}"/></direction-type></direction>'


STACCATO = "<notations><articulations><staccato/></articulations></notations>"
SONG = f"""<score-partwise>
<part><measure><attributes><divisions>1</divisions></attributes><sound tempo="72"/>
  <note><rest/><duration>1</duration></note>{note("A", 4, 1)}</measure></part>
<part><measure><attributes><divisions>2</divisions><staves>2</staves></attributes>
  {pedal("start")}{note("C", 5, 1, STACCATO)}
  {note("F#", 5, 1, "<chord/>")}{note("D", 5, 3)}<backup><duration>4</duration></backup>
  {note("C", 3, 4, '<staff>2</staff><tie type="start"/>')}</measure>
<measure>{note("C", 3, 2, '<staff>2</staff><tie type="stop"/>')}{pedal("stop")}</measure></part>
</score-partwise>"""


@pytest.fixture
def score(tmp_path):
    with zipfile.ZipFile(tmp_path / "song.mxl", "w") as archive:
        archive.writestr("META-INF/container.xml", '<c><rootfile full-path="s.xml"/></c>')
        archive.writestr("s.xml", SONG)
    return read_score(tmp_path / "song.mxl")


@pytest.fixture(scope="module")
def piano():
    return synthesize_piano(0)


def test_a_score_has_its_chords_ties_parts_and_marks(score):
    assert score.notes[["onset", "length", "pitch", "part", "staccato"]].tolist() == [
        (0, 0.5, 72, RIGHT_HAND, True),
        (0, 0.5, 78, RIGHT_HAND, False),
        (0, 3, 48, LEFT_HAND, False),
        (0.5, 1.5, 74, RIGHT_HAND, False),
        (1, 1, 69, VOICE, False),
    ]
    assert (score.bars.tolist(), score.pedal.tolist(), score.tempo) == ([0, 2], [[0, 3]], 72)


def test_a_broken_score_is_named(tmp_path):
    (tmp_path / "song.musicxml").write_text(SONG[:200])
    with pytest.raises(ValueError, match=r"song\.musicxml: it is not well-formed"):
        read_score(tmp_path / "song.musicxml")


@pytest.mark.parametrize("seed", range(12))
def test_every_performance_can_be_played(score, seed):
    rng = np.random.default_rng(seed)
    for passage in excerpt(score, 6, rng), improvisation(6, rng), exercise(6, rng), etude(6, rng):
        notes = perform(passage, 0.1, 6, rng, exact=seed % 3 == 0).notes
        notes = notes.on_keyboard().select(np.lexsort((notes.onset, notes.pitch)))
        assert notes.onset.min() == pytest.approx(0.1)
        assert (notes.release[:-1] < notes.onset[1:])[np.diff(notes.pitch) == 0].all()
        keys = sk.Notes(notes.onset, notes.release, notes.pitch, notes.velocity)
        assert sustain(keys, notes.pedal) == notes


def test_etudes_are_quicker_than_the_songs():
    rng = np.random.default_rng(0)
    rates = [len(etude(10, rng).notes) / 10 for _ in range(30)]
    assert 15 < np.median(rates) < 25


def test_the_voice_kernel_agrees_with_numpy():
    rng = np.random.default_rng(0)
    sound, out = rng.standard_normal(3000, np.float32), np.zeros(1024, np.float32)
    strings, echoes = np.array([[3.5, 2.1, 0.7], [0, 1.9, 0.2]]), np.array([[5, 0.4], [64, -0.3]])
    damping = rng.uniform(0, 0.2, 16).astype(np.float32)
    add_voice(out, 100, sound, strings, echoes, damping, 0.01, 0.8, 0.6, 1.5, 0.05)

    time = np.arange(924)
    plain = sum(g * np.interp(a + time * v, np.arange(3000), sound) for a, v, g in strings)
    mixed = plain + sum(g * np.pad(plain, (int(d), 0))[:924] for d, g in echoes)
    low = lfilter([0.2], [1, -0.8], mixed)
    damped, decayed = np.append(0, damping[1:].cumsum()), np.exp(-0.01 * np.arange(16))

    def envelope(speed):
        left = 0.95 * np.exp(-speed * damped) + 0.05 * np.exp(-0.15 * damped)
        return np.interp(time + 101, np.append(100, 64 * np.arange(2, 17)), left * decayed)

    expected = envelope(1) * low + 0.6 * envelope(1.5) * (mixed - low)
    np.testing.assert_allclose(out, np.pad(expected, (100, 0)), atol=1e-4)


@pytest.mark.parametrize("pitch", [33, 60, 81])
def test_a_key_sounds_its_pitch_from_its_onset(piano, pitch):
    instrument = Instrument(piano, np.random.default_rng(pitch), digital=False)
    samples = instrument.play(Playing(sk.Notes([0.5], [2], [pitch]), np.zeros(2 * CONTROL_RATE)))
    assert np.argmax(np.abs(samples) > 0.05 * np.abs(samples).max()) / SR == pytest.approx(
        0.5, abs=0.003
    )
    assert abs(measure_detuning(samples[SR // 2 :], SR, pitch)) < 0.45


def test_the_deeper_the_pedal_the_longer_a_released_note_rings(piano):
    def left(depth, pitch=60):
        instrument = Instrument(piano, np.random.default_rng(0), digital=False)
        playing = Playing(sk.Notes([0], [0.1], [pitch]), np.full(CONTROL_RATE, float(depth)))
        return instrument.play(playing)[SR // 2 :].std()

    dampers = Instrument(piano, np.random.default_rng(0), digital=False).dampers
    half = dampers.clear[39] - dampers.half_pedal / 4
    assert 3 * left(0) < left(half) < 0.8 * left(127)
    assert left(0, pitch=96) == left(127, pitch=96)  # it has no damper


def test_samples_get_back_their_recorded_levels(tmp_path):
    rows = ["file\tgain"]
    for pitch, gain in (40, 1), (60, 1), (80, 0.1):
        sk.Audio(sine(pitch_to_hz(pitch + 0.2)), SR).write(tmp_path / f"{pitch}.wav")
        rows.append(f"{pitch}.wav\t{gain}")
    (tmp_path / "index.tsv").write_text("\n".join(rows))
    piano = load_piano(tmp_path)
    assert piano.balance[[19, 39, 59]] - piano.balance[19] == pytest.approx([0, 0, -20], abs=0.2)
    assert piano.detuning == pytest.approx(0.2, abs=0.04)
