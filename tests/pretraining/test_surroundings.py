"""Partners and poor equipment."""

import numpy as np
import pytest
from helpers import SR, TUNE, sine
from scipy.ndimage import median_filter

import skpiano as sk
from skpiano.pretraining import _devices, _partners
from skpiano.pretraining._samples import STORED_RATE, measure_detuning

FLUTE = {69: np.sin(2 * np.pi * 440 * np.arange(4 * STORED_RATE) / STORED_RATE)}


def power_at(samples, hz):
    return np.abs(np.fft.rfft(samples[-SR:]))[hz - 8 : hz + 9].max() ** 2


@pytest.mark.parametrize("seed", range(10))
def test_a_tune_keeps_to_its_range_and_to_one_note_at_a_time(seed):
    tune = _partners.make_tune(TUNE, 10, 55, 80, np.random.default_rng(seed))
    assert ((tune.pitch >= 55) & (tune.pitch <= 80)).all()
    assert (tune.offset[:-1] < tune.onset[1:] + 0.1).all()


@pytest.mark.parametrize("is_sampled", [True, False])
def test_a_soloist_plays_its_tune(is_sampled):
    errors = []
    for rng in map(np.random.default_rng, range(9)):
        out, tune = np.zeros(2 * SR, np.float32), sk.Notes([0.5], [1.6], [72])
        if is_sampled:
            _partners._play_samples(out, tune, FLUTE, rng)
        else:
            _partners._play_synthetic(out, tune, rng)
        assert not out[: int(0.4 * SR)].any()
        errors.append(measure_detuning(out[SR // 2 :], SR, 72))
    assert np.median(np.abs(errors)) < 0.25


@pytest.mark.parametrize("seed", range(4))
def test_a_metronome_ticks_steadily(seed):
    ticks = _partners.metronome(6 * SR, sk.Notes(), np.random.default_rng(seed))
    loud = np.flatnonzero(np.abs(ticks) > 0.2) / SR
    starts = loud[np.diff(loud, prepend=-1) > 0.1]
    assert len(starts) >= 4
    assert np.ptp(np.diff(starts)) < 0.01


@pytest.mark.parametrize("fault", _devices._CHANCES)
def test_no_fault_moves_an_onset_or_breaks_on_silence(fault):
    rng = np.random.default_rng(0)
    samples = np.append(np.zeros(SR), sine(880)[:SR]).astype(np.float32)
    changed = fault(samples, rng)
    power = median_filter(changed**2, 65)  # which leaves out the clicks of a disc
    assert len(changed) == len(samples)
    assert np.argmax(power > 0.5 * np.median(power[SR : SR + 2000])) == pytest.approx(SR, abs=80)
    assert np.isfinite(fault(0 * samples, rng)).all()


def test_each_kind_of_equipment_does_its_harm():
    def median(fault, samples, measure):
        return np.median([measure(fault(samples, np.random.default_rng(i))) for i in range(7)])

    two, step = sine(30) + sine(1000), np.append(sine(440), 0.1 * sine(440))
    for fault in _devices.small_speaker, _devices.old_disc:
        assert median(fault, two, lambda x: power_at(x, 30) / power_at(x, 1000)) < 0.01
    assert (
        median(_devices.overdrive, sine(500), lambda x: power_at(x, 1500) / power_at(x, 500)) > 0.01
    )
    assert median(_devices.automatic_gain, step, lambda x: x[-800:].std() / x[:SR].std()) > 0.2
