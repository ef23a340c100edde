"""What was decoded, against what a file states: cuts, joins and clocks that start late."""

import io
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
from helpers import SR, Trickle, assert_same_sound, encode, sweep, write_video

from skpiano import Audio
from skpiano.io import iter_audio, stated_duration

SOUND = sweep(4, sr=48000)
VIDEOS = {".mkv": "aac", ".webm": "libopus", ".flv": "aac", ".avi": "libmp3lame", ".wmv": "wmav2"}
SOUNDS = {".wma": "wmav2", ".caf": "pcm_s16be", ".au": "pcm_s16be", ".w64": "pcm_s16le"}


def written(folder, suffix):
    path = folder / f"a{suffix}"
    if suffix in VIDEOS:
        write_video(path, [SOUND], VIDEOS[suffix])
    else:
        encode(path, SOUND, SOUNDS.get(suffix, "aac"))
    return path.read_bytes()


def both_ways(data):
    """Ways to read the bytes: as a file, and as a pipe."""
    return (
        lambda: Audio.read(data, SR),
        lambda: Audio(np.concatenate(list(iter_audio(Trickle(data), SR))), SR),
    )


@pytest.mark.parametrize("suffix", [*VIDEOS, *SOUNDS])
def test_a_cut_off_file_warns_and_a_whole_one_does_not(suffix, tmp_path):
    data = written(tmp_path, suffix)
    for read in both_ways(data):
        assert read().duration == pytest.approx(4, abs=0.1)
    for read in both_ways(data[: len(data) // 2]):
        with pytest.warns(UserWarning) as caught:
            assert 1 < read().duration < 2.5
        assert "is cut off" in str(caught[-1].message)


@pytest.mark.parametrize("kind", ["WAV", "AIFF", "RF64"])
def test_a_long_tag_does_not_hide_the_cut(kind):
    with soundfile.SoundFile(file := io.BytesIO(), "w", 48000, 1, format=kind) as sound:
        sound.comment = sound.title = "x" * 2000
        sound.write(SOUND.samples)
    with pytest.warns(UserWarning, match=r"cut off or damaged; only [12]\.\d+ s"):
        Audio.read(file.getvalue()[: len(file.getvalue()) // 2])


@pytest.mark.parametrize("suffix", [".m4a", *VIDEOS, *SOUNDS])
def test_joined_files_are_read_in_turn(suffix, tmp_path):
    data = written(tmp_path, suffix)
    one = Audio.read(data, SR)
    for read in both_ways(data * 2):
        found = read()
        assert found.duration == pytest.approx(2 * one.duration, abs=1e-3)
        assert_same_sound(found.crop(one.duration), one)


def test_files_of_two_formats_joined(tmp_path):
    SOUND.write(tmp_path / "b.flac")
    data = written(tmp_path, ".au") + written(tmp_path, ".caf") + (tmp_path / "b.flac").read_bytes()
    assert_same_sound(Audio.read(data).crop(8), SOUND)


def test_much_that_is_left_unread_warns_but_padding_does_not(tmp_path):
    encode(tmp_path / "a.wv", SOUND, "wavpack")
    with pytest.warns(UserWarning, match="only 4.00 s could be read"):
        Audio.read((tmp_path / "a.wv").read_bytes() * 2)
    data = written(tmp_path, ".au")
    stale = data[:8] + (2 * 48000).to_bytes(4) + data[12:]
    with pytest.warns(UserWarning, match="only 1.00 s could be read"):
        Audio.read(stale)
    assert Audio.read(data + bytes(len(data))).duration == 4


def write_late(path, codec, start):
    with av.open(str(path), "w") as file:
        stream = file.add_stream(codec, rate=48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(SOUND.samples[None], "flt", "mono")
        frame.rate, frame.pts, frame.time_base = 48000, start * 48000, Fraction(1, 48000)
        file.mux([*stream.encode(frame), *stream.encode(None)])


@pytest.mark.parametrize("start", [10, 50_000])
@pytest.mark.parametrize(
    ("suffix", "codec"),
    [(".opus", "libopus"), (".webm", "libopus"), (".mka", "flac"), (".oga", "flac")],
)
def test_a_clock_that_starts_late_changes_nothing(suffix, codec, start, tmp_path):
    write_late(path := tmp_path / f"a{suffix}", codec, start)
    write_late(plain := tmp_path / f"b{suffix}", codec, 0)
    found, expected = Audio.read(path), Audio.read(plain)
    assert found.duration == pytest.approx(4, abs=0.03)
    assert_same_sound(found.crop(0, 3.9), expected.crop(0, 3.9))


def test_the_segments_of_a_recording_have_their_own_lengths(tmp_path):
    options = {"segment_time": "2"}
    with av.open(str(tmp_path / "%d.opus"), "w", "segment", options=options) as file:
        stream = file.add_stream("libopus", rate=48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.tile(SOUND.samples, 2)[None], "flt", "mono")
        frame.rate, frame.pts = 48000, 0
        file.mux([*stream.encode(frame), *stream.encode(None)])
    for number in range(3):
        assert Audio.read(tmp_path / f"{number}.opus").duration == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize("codec", ["pcm_f32le", "pcm_f64le", "pcm_s24le", "pcm_s32le"])
def test_w64_has_the_samples_of_wav(codec, tmp_path):
    encode(tmp_path / "a.w64", SOUND, codec)
    np.testing.assert_allclose(Audio.read(tmp_path / "a.w64").samples, SOUND.samples, atol=1e-6)


def test_the_stated_duration(tmp_path):
    written(tmp_path, ".m4a")
    soundfile.write(tmp_path / "a.raw", SOUND.samples, 48000, format="WAV")
    durations = [stated_duration(tmp_path / name) for name in ("a.m4a", "a.raw", "gone.wav")]
    assert durations == pytest.approx([4, 4, 0], abs=0.03)
