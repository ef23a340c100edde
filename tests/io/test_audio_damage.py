"""Holes, joins and cuts: all that can be decoded, each part at its true time."""

import io
import re

import av
import numpy as np
import pytest
import soundfile
from helpers import SR, Trickle, assert_same_sound, encode, sweep

from skpiano import Audio
from skpiano.io import iter_audio

SOUND = sweep(4, sr=44100)
CODECS = {".aac": "aac", ".ac3": "ac3", ".m4a": "aac", ".mp3": "libmp3lame"}


def written(folder, suffix, audio=SOUND, n_channels=1):
    """The bytes of a file. ``.vbr`` is libsndfile's MP3, whose bit rate varies."""
    path = folder / f"part{suffix}"
    if suffix in CODECS:
        encode(path, audio, CODECS[suffix])
    elif suffix == ".opus":
        encode(path, audio.resample(48000), "libopus")
    else:
        kind = "MP3" if suffix == ".vbr" else None
        soundfile.write(path, np.tile(audio.samples[:, None], n_channels), audio.sr, format=kind)
    return path.read_bytes()


@pytest.mark.parametrize("suffix", [*CODECS, ".vbr", ".flac", ".ogg", ".opus"])
def test_a_hole_is_silence_with_a_warning_and_moves_nothing(suffix, tmp_path):
    data = written(tmp_path, suffix)
    whole = Audio.read(data, SR)
    for share, size in (0.35, 150), (0.4, 300), (0.45, 700):
        start = int(share * len(data))
        (path := tmp_path / f"a{suffix}").write_bytes(
            data[:start] + bytes(size) + data[start + size :]
        )
        with pytest.warns(UserWarning, match=rf"a\{suffix} is damaged, first at [012]\.\d+ s"):
            found = Audio.read(path, SR)
        assert found.duration == pytest.approx(whole.duration, abs=0.03)
        assert_same_sound(found.crop(3.3, 3.9), whole.crop(3.3, 3.9))
        assert np.abs(found.samples).max() < 1.5 * np.abs(whole.samples).max()


@pytest.mark.parametrize(("suffix", "first_sound"), [(".flac", b"\xff\xf8"), (".ogg", b"OggS\0\0")])
def test_a_hole_at_the_very_start_moves_nothing(suffix, first_sound, tmp_path):
    data = written(tmp_path, suffix)
    start = data.index(first_sound, 100 if suffix == ".ogg" else 42) + 40
    with pytest.warns(UserWarning, match="is damaged, first at 0.00 s"):
        found = Audio.read(data[:start] + bytes(200) + data[start + 200 :], SR)
    assert_same_sound(found.crop(3, 3.9), SOUND.crop(3, 3.9))


def test_a_hole_in_each_page_of_an_ogg_file(tmp_path):
    data = written(tmp_path, ".ogg")
    starts = [match.start() for match in re.finditer(b"OggS", data)]
    for start in starts[2:-1]:
        with pytest.warns(UserWarning, match="is damaged"):
            found = Audio.read(data[: start + 99] + bytes(200) + data[start + 299 :])
        assert found.duration == pytest.approx(4, abs=0.025)
        heard = np.flatnonzero(found.samples[:170_000])
        assert np.abs(found.samples[heard] - SOUND.samples[heard]).mean() < 0.02


@pytest.mark.parametrize("suffix", [".vbr", ".ogg", ".opus", ".flac", ".wav", ".aiff"])
def test_files_joined_with_cat_at_other_rates_and_channels(suffix, tmp_path):
    first, second = SOUND.crop(0, 1), SOUND.crop(1, 2.5).resample(22050)
    data = written(tmp_path, suffix, first, 2) + written(tmp_path, suffix, second)
    found = Audio.read(data + data)
    assert found.sr == (48000 if suffix == ".opus" else 44100)
    assert found.duration == pytest.approx(5, abs=1e-3)
    assert_same_sound(found.crop(0, 2.5), SOUND.crop(0, 2.5))
    assert_same_sound(found.crop(2.5, 5), SOUND.crop(0, 2.5))
    streamed = Audio(np.concatenate(list(iter_audio(Trickle(data), SR))), SR)
    assert streamed.duration == pytest.approx(2.5, abs=0.1 if suffix == ".vbr" else 0.02)


def test_mp3_files_with_tags_and_cover_art_joined(tmp_path):
    encode(tmp_path / "a.mp3", SOUND.crop(0, 1), "libmp3lame", "png")
    data = (tmp_path / "a.mp3").read_bytes()
    np.testing.assert_array_equal(
        Audio.read(data * 3).samples, np.tile(Audio.read(data).samples, 3)
    )


def test_a_join_after_a_cut_off_part(tmp_path):
    data = written(tmp_path, ".flac")
    with pytest.warns(UserWarning, match="is cut off"):
        found = Audio.read(data[: len(data) // 2] + data)
    assert 5.5 < found.duration < 6.5
    assert_same_sound(found.crop(found.duration - 4), SOUND)


def test_bare_frames_that_change_their_rate(tmp_path):
    parts = [written(tmp_path, ".aac", SOUND.crop(0, 1).resample(sr)) for sr in (44100, 16000)]
    alone = [Audio.read(part) for part in parts]
    found = Audio.read(b"".join(parts))
    assert found.duration == pytest.approx(alone[0].duration + alone[1].duration, abs=1e-3)
    assert_same_sound(found.crop(alone[0].duration + 0.2), alone[1].crop(0.2))


@pytest.mark.parametrize("n_dropped", [2, 30])
def test_flac_cut_without_encoding_it_again(n_dropped, tmp_path):
    """As ``ffmpeg -ss 3.3 -c copy`` leaves it: the old header, over frames that start late."""
    data = written(tmp_path, ".flac")
    with av.open(io.BytesIO(data)) as file:
        packets = [(packet.pts, bytes(packet)) for packet in file.demux() if packet.size]
    header = data[: data.index(packets[0][1])]
    found = Audio.read(header + b"".join(content for _, content in packets[n_dropped:]))
    np.testing.assert_allclose(found.samples, SOUND.samples[packets[n_dropped][0] :], atol=1e-4)


@pytest.mark.parametrize(
    "length", [0, 8000, 0x7FFF0000, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFDB, 0xFFFFFFFF]
)
def test_wav_whose_length_is_a_placeholder_or_stale(length, tmp_path):
    data = written(tmp_path, ".wav", SOUND.crop(0, 1), 2)
    riff, size = (min(n, 2**32 - 1).to_bytes(4, "little") for n in (length + 36, length))
    found = Audio.read(data[:4] + riff + data[8:40] + size + data[44:])
    np.testing.assert_allclose(found.samples, SOUND.samples[:44100], atol=1e-4)


def test_what_follows_the_samples_of_a_wav_file_is_not_sound(tmp_path):
    data = written(tmp_path, ".wav", SOUND.crop(0, 1))
    for tail in b"ID3\3\0\0\0\1\0\0" + b"\x7f" * 2**14, b"LIST\0\x40\0\0" + b"\x7f" * 2**14:
        assert Audio.read(data + tail).duration == 1
        assert sum(map(len, iter_audio(Trickle(data + tail), 44100))) == 44100


def test_mp3_inside_wav(tmp_path):
    silence_first = Audio(np.r_[np.zeros(88200), SOUND.samples], 44100)  # misleads a guessed length
    encode(tmp_path / "a.wav", silence_first, "libmp3lame")
    delay = 1105 / 44100  # of the encoder; a WAV file has no place to state it
    assert_same_sound(Audio.read(tmp_path / "a.wav").crop(2 + delay, 6 + delay), SOUND)
