import numpy as np
import pytest

from skpiano.datasets import make_chords, make_notes, make_pieces


def peak_near(audio, hz):
    spectrum = abs(np.fft.rfft(audio.samples * np.hanning(len(audio.samples)), 10 * audio.sr))
    low = int(9.8 * hz)
    return (low + spectrum[low : int(10.4 * hz)].argmax()) / 10


def test_a_note_is_in_tune_stiff_and_decays_in_two_stages():
    (audio,) = make_notes([57], duration=6).data
    assert peak_near(audio, 220) == pytest.approx(220, abs=0.3)
    assert 1.002 < peak_near(audio, 8 * 220) / (8 * 220) < 1.03
    level = [np.log(audio.crop(t, t + 0.5).samples.std()) for t in (0.25, 1.25, 4.25, 5.25)]
    assert level[0] - level[1] > 1.5 * (level[2] - level[3]) > 0


def test_harder_is_louder_and_brighter():
    soft, loud = (
        abs(np.fft.rfft(a.samples)) ** 2 for a in make_notes([48], velocities=[30, 110]).data
    )
    assert loud.sum() > 20 * soft.sum()
    assert np.average(range(len(loud)), weights=loud) > 1.2 * np.average(
        range(len(soft)), weights=soft
    )


def test_seeds_and_sizes():
    first, again, other = (make_pieces(1, duration=2, random_state=seed) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first.data[0].samples, again.data[0].samples)
    assert first.target[0] != other.target[0]
    assert [len(chord) for chord in make_chords(3, polyphony=(2, 5), duration=0.1).target] == [
        2,
        5,
        2,
    ]


def test_notes_cut_dead_leave_exact_silence():
    pieces = make_pieces(3, duration=5, release=0, random_state=0)
    for audio, notes in zip(pieces.data, pieces.target, strict=True):
        silent = ~notes.to_roll(audio.sr, len(audio.samples)).any(axis=1)
        assert silent.any()
        assert not audio.samples[silent].any()


def test_a_folder_of_notes_is_retuned_to_the_missing_keys(tmp_path):
    make_notes([60], piano=3).data[0].write(tmp_path / "C4.wav")
    assert peak_near(make_notes([62], piano=tmp_path).data[0], 293.7) == pytest.approx(
        293.7, abs=0.5
    )
