"""The two ends of the network, without the network: its targets, and its decoder."""

import numpy as np
import pytest
from scipy.special import expit, logit

import skpiano as sk
from skpiano.containers import sustain
from skpiano.decoding import pick_onsets
from skpiano.methods.harmonic_net import Labels, make_targets
from skpiano.methods.harmonic_net import _layout as layout
from skpiano.methods.harmonic_net import _targets as planes
from skpiano.methods.harmonic_net._decoding import Settings, decode
from skpiano.methods.harmonic_net._endings_fast import find_ends, find_releases
from skpiano.methods.harmonic_net._listener import Heard

# Released under the pedal; struck again under it; held through its change; released without it.
PLAYED = sustain(
    sk.Notes(
        onset=[0.2, 0.4, 0.9, 1.2, 3.4],
        offset=[0.4, 0.6, 1.1, 2.4, 3.6],
        pitch=[48, 60, 60, 67, 72],
        velocity=[40, 60, 80, 100, 70],
    ),
    [[0.3, 1.6], [1.8, 3.0]],
)


def test_targets_hold_onsets_finer_than_a_frame():
    notes = sk.Notes([1.107], [1.3], [60], [127])
    targets = make_targets(planes.label(notes), 50, 1.0, 20)
    keys, positions, _ = pick_onsets(targets[layout.ONSET, :, :88], 0.5)
    assert keys.tolist() == [39]
    assert positions / 50 == pytest.approx(0.107)
    assert targets[[planes.STRUCK_AT, planes.SOUNDS_FOR], 5, 39] == pytest.approx([127, 10])


def test_what_labels_do_not_know_teaches_nothing():
    targets = make_targets(planes.label(sk.Notes([0.1], [0.3], [60])), 50, 0, 20)
    assert (targets[: layout.N_OUTPUTS, :, layout.PEDAL] == planes.UNKNOWN).all()
    assert (targets[layout.HELD] == planes.UNKNOWN).all()
    assert not targets[planes.STRUCK_AT].any()
    doubts = Labels(sk.Notes(), None, knows_lengths=False, doubtful=sk.Notes([0.2], [0.2], [21]))
    targets = make_targets(doubts, 50, 0, 20)
    assert np.flatnonzero(targets[layout.ONSET, :, 0]).tolist() == list(range(7, 14))
    assert (targets[layout.SOUNDING] == planes.UNKNOWN).all()


def test_a_note_that_was_struck_well_before_the_window_is_no_onset():
    notes = sk.Notes([0.5, 0.97], [2, 2], [21, 22])
    targets = make_targets(planes.label(notes), 50, 1, 20)
    assert targets[layout.ONSET, 0, :2].tolist() == [0, planes.UNKNOWN]


def perfect_outputs(notes, n_frames):
    """What a network would say that is sure and right, at a gain of -20 dB."""
    targets = make_targets(planes.label(notes), 50, 0, n_frames)
    frame, key = np.nonzero(targets[planes.MARK])
    facts = targets[:, frame, key]
    verdicts = np.zeros((len(key), layout.ENDING.stop), np.float32)
    verdicts[:, layout.IS_NOTE] = 9
    verdicts[:, layout.SHIFT] = facts[planes.FRACTION]
    verdicts[:, layout.VELOCITY] = facts[planes.STRUCK_AT]
    verdicts[:, layout.LEVEL] = facts[planes.DECIBELS] - 20
    for outputs, plane in (layout.RELEASING, planes.HELD_FOR), (layout.ENDING, planes.SOUNDS_FOR):
        is_over = np.arange(1, layout.HORIZON + 1) >= np.rint(facts[plane])[:, None]
        verdicts[:, outputs] = np.where(is_over, 9, -9)
    return Heard(logit(targets[: layout.N_OUTPUTS].clip(1e-4, 1 - 1e-4)), frame, key, verdicts)


def test_perfect_outputs_give_back_the_performance():
    found = decode(perfect_outputs(PLAYED, 200), Settings(0.4, 0.4, True), 200).to_whole_notes(50)
    assert found.pitch.tolist() == PLAYED.pitch.tolist()
    assert found.velocity.tolist() == PLAYED.velocity.tolist()
    for name in "onset", "offset", "release", "pedal":
        np.testing.assert_allclose(getattr(found, name), getattr(PLAYED, name), atol=0.026)


@pytest.mark.parametrize("seed", range(8))
def test_releases_and_pedal_give_the_offsets_whatever_the_network_says(seed):
    rng = np.random.default_rng(seed)
    heard = perfect_outputs(PLAYED, 200)
    heard.logits[:] += np.repeat(rng.normal(0, 9, (4, 25, 89)), 8, axis=1)
    heard.verdicts[:, layout.RELEASING.start :] += rng.normal(0, 6, (5, 2 * layout.HORIZON))
    found = decode(heard, Settings(0.4, 0.4, True), 200).to_whole_notes(50)
    assert len(found) == len(PLAYED)
    assert (
        sustain(sk.Notes(found.onset, found.release, found.pitch, found.velocity), found.pedal)
        == found
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_kernels_agree_with_numpy(seed):
    rng = np.random.default_rng(seed)
    sounding, offsets = np.repeat(rng.normal([[[1]], [[-4]]], 2, (2, 30, 3)), 4, axis=1).astype(
        "f4"
    )
    may_end = np.repeat(rng.random(20) < 0.6, 6).astype(np.uint8)
    spans = np.column_stack([rng.integers(3, size=40), np.sort(rng.integers(120, size=(40, 2)))])
    lasting, ending = rng.random((2, 40, 33), np.float32) * np.float32([[[1]], [[0.1]]])
    spread, earliest = np.float32([0.5, 1, 0.5]), spans[:, 1:].sum(axis=1) // 2
    ends = find_ends(sounding, offsets, may_end, spans, lasting, ending, spread, 0.4, 0.3, 5, 6)
    releases = find_releases(sounding, earliest, spans, lasting, ending, 0.3, 5)

    def blend(scanned, judged):
        return np.append(0.7 * scanned[:33] + 0.3 * judged[: len(scanned)], scanned[33:])

    for i, (key, first, last) in enumerate(spans):
        span, n = slice(first, last + 1), last - first
        covered = np.append(0, blend(expit(sounding[span, key]), lasting[i]).cumsum()[:-1])
        gain = covered - 0.4 * np.arange(n + 1)
        events = np.convolve(expit(offsets[span, key]), spread)[1:-1]
        worth = np.where(may_end[span], gain + 5 * blend(events, ending[i]), -np.inf)
        best = (t for t in range(1, n) if worth[t] >= max(*worth[t : t + 7], gain[min(t + 6, n)]))
        assert ends[i] == first + next(best, n)
        worth = covered - 0.5 * np.arange(n + 1) + 5 * blend(np.zeros(n + 1), ending[i])
        assert releases[i] == earliest[i] + worth[earliest[i] - first :].argmax()
