"""Channels and tracks that hold no music, and clipping."""

import io
import os
import threading

import numpy as np
import pytest
import soundfile
from helpers import SR, TUNE, Trickle, assert_same_sound, encode, play, sine, timecode, write_video

import skpiano as sk
from skpiano import Audio
from skpiano.io import iter_audio

MUSIC = play(TUNE).resample(48000)
N = len(MUSIC.samples)


def wav(samples, sr=48000, subtype="FLOAT"):
    soundfile.write(file := io.BytesIO(), samples, sr, subtype, format="WAV")
    return file.getvalue()


@pytest.mark.parametrize(("sr", "fps"), [(48000, 25), (44100, 30), (16000, 24)])
@pytest.mark.parametrize("side", [0, 1])
def test_a_channel_of_timecode_is_left_out(sr, fps, side):
    music = MUSIC.resample(sr).samples
    code = Audio(timecode(4, fps), 48000).resample(sr).samples[: len(music)]
    data = wav(np.roll(np.c_[code, music], side, axis=1), sr)
    with pytest.warns(UserWarning, match=f"Channel {side} .* timecode.*--channel N or --track N"):
        np.testing.assert_allclose(Audio.read(data).samples, music / 2, atol=1e-6)
    np.testing.assert_array_equal(Audio.read(data, channel=1 - side).samples, music)


def test_the_last_bit_of_a_fading_note_is_no_timecode():
    fading = np.append(MUSIC.samples, (timecode(1) > 0) / 2**15).astype(np.float32)
    np.testing.assert_array_equal(Audio.read(wav(np.c_[fading, fading])).samples, fading)


def test_timecode_alone_warns():
    with pytest.warns(UserWarning, match=r"carries timecode\. To pick"):
        Audio.read(wav(timecode(1)))


@pytest.mark.parametrize("first", [np.zeros(N), timecode(4)[:N]], ids=["silence", "timecode"])
def test_a_track_without_sound_gives_way_to_one_with_sound(first, tmp_path):
    write_video(path := tmp_path / "a.mov", [Audio(first, 48000), MUSIC], "pcm_s16le")
    with pytest.warns(UserWarning, match="so track 1 is read.*--track N"):
        assert_same_sound(Audio.read(path), MUSIC)
    assert_same_sound(Audio.read(path, track=1), MUSIC)
    assert first.any() or not Audio.read(path, track=0).samples.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": 2}, "no channel 2; its 2 count from 0"),
        ({"track": 1}, "no sound track 1; counted from 0, it has 0"),
        ({"channel": -1}, "channel must be an integer"),
    ],
)
def test_a_channel_or_track_that_is_not_there(options, message):
    with pytest.raises(ValueError, match=message):
        Audio.read(wav(np.zeros((99, 2))), **options)


@pytest.mark.parametrize("level", [1, 0.1])
def test_clipping_warns_also_when_turned_down_or_encoded(level, tmp_path):
    clipped = level * np.clip(10 * MUSIC.samples / abs(MUSIC.samples).max(), -1, 1)
    encode(tmp_path / "a.mp3", Audio(clipped, 48000), "libmp3lame")
    for source in wav(clipped, subtype="PCM_16"), tmp_path / "a.mp3":
        with pytest.warns(UserWarning, match="is clipped"):
            Audio.read(source)
    with pytest.warns(UserWarning, match="Recording 0 is clipped"):
        sk.ERBTransformer().transform([(clipped, 48000)])


def test_loud_music_tones_and_offsets_are_not_clipped():
    x = MUSIC.samples / abs(MUSIC.samples).max()
    for samples in x, 3 * x, 0.1 * x + 0.5, sine(440, 3), sine(1000, 3), 0.3 * sine(50, 3) + 0.2:
        assert len(Audio.read(wav(samples)).samples) == len(samples)


class WindowsPipe(Trickle):
    """On Windows a pipe says that it can seek, and does nothing when it is asked to."""

    def seekable(self):
        return True

    def seek(self, *_):
        return self.tell()

    def tell(self):
        return 4096


def test_a_pipe_that_claims_to_seek():
    data = wav(MUSIC.samples)
    assert_same_sound(Audio.read(WindowsPipe(data)), MUSIC)
    assert_same_sound(Audio(np.concatenate(list(iter_audio(WindowsPipe(data), SR))), SR), MUSIC)

    class Claiming(io.BufferedReader):
        def seekable(self):
            return True

    def feed(end):
        with open(end, "wb") as file:
            file.write(data)

    reading, writing = os.pipe()
    threading.Thread(target=feed, args=[writing], daemon=True).start()
    with Claiming(io.FileIO(reading)) as pipe:
        assert_same_sound(Audio.read(pipe), MUSIC)
