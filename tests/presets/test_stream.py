import numpy as np
import pytest
from helpers import SR, TUNE, assert_same_notes, play

import skpiano as sk
from skpiano.datasets import make_pieces
from skpiano.metrics import note_f1_score, onset_f1_score, pedal_f1_score
from skpiano.streaming import start_transcription


@pytest.fixture(scope="module")
def piece():
    return make_pieces(1, duration=12, piano=3, sr=22050, random_state=4).data[0]


def streamed(chunks, sr, **options):
    return sk.Notes.concatenate(sk.stream(chunks, sr, **options))


def test_the_cuts_leave_no_trace_and_the_notes_are_those_of_predict(piece):
    whole = streamed([piece.samples], piece.sr)
    cuts = np.sort(np.random.default_rng(0).integers(len(piece.samples), size=70))
    cut = streamed(np.split(piece.samples, [0, 0, 1, *cuts]), piece.sr)
    assert cut == whole
    np.testing.assert_array_equal(cut.release, whole.release)
    np.testing.assert_array_equal(cut.pedal, whole.pedal)
    predicted = sk.make_transcriber().predict([piece])
    assert onset_f1_score(predicted, [whole]) > 0.97
    assert note_f1_score(predicted, [whole]) > 0.9
    assert pedal_f1_score(predicted, [whole]) > 0.9


def test_each_note_comes_within_two_seconds_of_its_end(piece):
    heard = 0

    def microphone():
        nonlocal heard
        buffer = np.empty(1024, np.float32)  # a driver fills the same memory again and again
        for start in range(0, len(piece.samples) - 1024, 1024):
            buffer[:] = piece.samples[start : start + 1024]
            heard = (start + 1024) / piece.sr
            yield buffer

    delays = np.concatenate([heard - notes.offset for notes in sk.stream(microphone(), piece.sr)])
    assert len(delays) > 40
    assert delays.max() <= 2


def test_what_is_kept_does_not_grow():
    transcription = start_transcription(sk.make_transcriber())
    listener, sizes = transcription.decoder.listener, []
    for _ in range(40):
        transcription.push(play(TUNE, 3.2).samples)
        tapes = transcription.filterbank.samples, listener.magnitudes, listener.keys
        tapes += listener.scanner.blocks[4].keys, listener.judge.blocks[0].x
        sizes.append([len(tape.values) for tape in tapes])
        sizes[-1] += transcription.decoder.kept[0].logits.shape[1], transcription.recent.size
    assert (np.max(sizes[20:], axis=0) <= 1.2 * np.max(sizes[:20], axis=0)).all()


def test_channels_integers_and_an_offset():
    x = play(TUNE).samples
    for form in np.c_[x, -x], (x * 2**16).astype(np.int16), x + 0.2:
        assert_same_notes(streamed(np.array_split(form, 7), SR), TUNE, atol=0.015)


def test_the_tuning_follows_what_has_been_heard():
    transcription = start_transcription(sk.make_transcriber())
    transcription.push(sk.Audio(play(TUNE).samples, round(SR * 432 / 440)).resample(SR).samples)
    assert transcription.filterbank.tuning == pytest.approx(12 * np.log2(432 / 440), abs=0.05)


@pytest.mark.parametrize("chunks", [[], [np.zeros(0)], [np.ones(7)], [np.zeros(3 * SR)]])
def test_nothing_gives_nothing(chunks):
    assert list(sk.stream(chunks, SR)) == []


def test_a_model_keeps_its_parameters():
    model = sk.make_transcriber(model__onset_threshold=1)
    assert not len(streamed([play(TUNE).samples], SR, model=model))


@pytest.mark.parametrize(
    ("chunks", "message"),
    [
        (np.zeros(9), "wrap it in a list"),
        ([np.zeros((2, 999))], r"\(n_samples, n_channels\)"),
        ([np.array([np.nan])], "NaN"),
        ([np.zeros(9), np.zeros((9, 2))], "number of channels changes"),
    ],
)
def test_bad_chunks_are_refused(chunks, message):
    with pytest.raises(ValueError, match=message):
        list(sk.stream(chunks, SR))


def test_other_methods_are_refused_before_any_audio():
    with pytest.raises(ValueError, match="need whole recordings"):
        sk.stream(iter(()), SR, model=sk.make_transcriber("gcos"))
