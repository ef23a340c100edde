import subprocess
import sys

import numpy as np
import pytest
from helpers import HAS_TORCH, SR, TUNE, assert_same_notes, play, timecode
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skpiano as sk
from skpiano.base import start_transcription
from skpiano.datasets import make_pieces
from skpiano.methods.harmonic_net._layout import (
    HELD,
    IS_NOTE,
    N_OUTPUTS,
    PEDAL,
    SHIFT,
    SOUNDING,
    verdict_scales,
)
from skpiano.methods.harmonic_net._listener import Heard
from skpiano.metrics import note_f1_score, onset_f1_score, pedal_f1_score
from skpiano.model_selection import TunedDecoderCV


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
    listener, sizes = transcription.notes.decoder.listener, []
    for _ in range(40):
        transcription.push(play(TUNE, 3.2).samples)
        tapes = transcription.frames.samples, listener.magnitudes, listener.keys
        tapes += listener.scanner.blocks[4].keys, listener.judge.blocks[0].x
        sizes.append([sum(map(len, tape.parts)) for tape in tapes])
        sizes[-1] += (
            transcription.notes.decoder.kept[0].logits.shape[1],
            transcription.notes.recent.size,
        )
    assert (np.max(sizes[20:], axis=0) <= 1.2 * np.max(sizes[:20], axis=0)).all()


def test_channels_integers_and_an_offset():
    x = play(TUNE).samples
    for form in np.c_[x, -x], (x * 2**16).astype(np.int16), x + 0.2:
        assert_same_notes(streamed(np.array_split(form, 7), SR), TUNE, atol=0.015)


def test_the_tuning_follows_what_has_been_heard():
    transcription = start_transcription(sk.make_transcriber())
    transcription.push(sk.Audio(play(TUNE).samples, round(SR * 432 / 440)).resample(SR).samples)
    assert transcription.frames.tuning == pytest.approx(12 * np.log2(432 / 440), abs=0.05)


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


def test_a_stream_finds_the_model_inside_searches_and_frozen_estimators():
    X, y, chunks = [play(TUNE)] * 2, [TUNE] * 2, [play(TUNE).samples]
    model = sk.make_transcriber(model__onset_threshold=1, model__max_epochs=0)
    grid = {"model__onset_threshold": [1, 0.4]}
    front_end, network = sk.make_transcriber()
    wrapped = [
        FrozenEstimator(TunedDecoderCV(model, grid, cv="prefit").fit(X, y)),
        Pipeline([("a", FrozenEstimator(front_end)), ("b", "passthrough"), ("c", network)]),
    ]
    if HAS_TORCH:
        wrapped.append(GridSearchCV(model, grid, cv=2).fit(X, y))
    for estimator in wrapped:
        assert_same_notes(streamed(chunks, SR, model=estimator), TUNE)


@pytest.mark.parametrize("norm", [None, "frame_max"])
def test_a_running_front_end_normalises_and_compresses_as_transform_does(norm):
    front_end, audio = sk.ERBTransformer(norm=norm, compression="sqrt", fmin=200), play(TUNE)
    running = front_end.start_stream()
    parts = [running.push(part) for part in np.array_split(audio.samples, 5)]
    found = np.concatenate([*parts, running.push(np.zeros(0), is_last=True)])
    expected = front_end.transform([audio])[0].values
    np.testing.assert_allclose(found[20:30], expected[20:30], atol=0.02 * expected.max())
    assert sk.ERBTransformer(norm="max", compression="log").start_stream() is None


class Drone:
    """A network that hears one strike at frame 10, whose key and pedal then stay down for ever."""

    judged = 0

    def push(self, magnitudes, is_last):
        logits = np.full((N_OUTPUTS, len(magnitudes), PEDAL + 1), -9, np.float32)
        logits[SOUNDING, :, [39, PEDAL]] = logits[HELD, :, 39] = 9
        verdicts = np.full((0 if self.judged else 1, len(verdict_scales())), -9, np.float32)
        verdicts[:, IS_NOTE], verdicts[:, SHIFT] = 9, 0
        self.judged += len(magnitudes)
        return Heard(logits, np.full(len(verdicts), 10), np.full(len(verdicts), 39), verdicts)


def test_a_note_that_runs_into_a_steady_tone_takes_flat_memory():
    running = start_transcription(sk.make_transcriber()).notes
    running.decoder.listener, parts, sizes = Drone(), [], []
    for _ in range(30):
        parts.append(running.push(np.zeros((500, 1))))
        sizes.append(running.decoder.kept[0].logits.shape[1])
    notes = sk.Notes.concatenate([*parts, running.push(np.zeros((1, 1)), is_last=True)])
    assert max(sizes[10:]) < 100
    assert (notes.onset.tolist(), notes.offset.tolist()) == ([0.2], [60.2])
    assert notes.pedal.tolist() == [[0, 300]]


def test_nothing_is_imported_once_the_first_block_is_asked_for(tmp_path):
    np.save(tmp_path / "a.npy", play(TUNE, 5, sr=48000).samples)
    code = """if True:
        import sys, numpy, skpiano
        def microphone():
            blocks = numpy.load("a.npy").reshape(-1, 4800, 1)
            before = set(sys.modules)
            yield from blocks
            print(sorted(set(sys.modules) - before))
        assert list(skpiano.stream(microphone(), 48000))
    """
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert output.strip() == b"[]"


def test_timecode_is_left_out_and_clipping_is_told():
    piano = play(TUNE, 4).resample(48000).samples
    with pytest.warns(UserWarning, match="Channel 1 of the stream carries timecode"):
        assert_same_notes(streamed([np.c_[piano, timecode(4)]], 48000), TUNE)
    with pytest.warns(UserWarning, match="The stream is clipped"):
        streamed([np.clip(10 * piano / piano.max(), -1, 1)], 48000)
