import os
import sys

import numpy as np
import pytest
import soundfile
from helpers import TUNE, assert_same_sound, encode, play

from skpiano import Audio

AUDIO = play(TUNE, sr=48000)
AT_16K = AUDIO.resample(16000).samples


def error_of(path):
    """The relative difference from the original, which is near 1 or more if times have moved."""
    samples = Audio.read(path, 16000).samples
    assert 0 <= len(samples) - len(AT_16K) < 500
    return np.linalg.norm(samples[: len(AT_16K)] - AT_16K) / np.linalg.norm(AT_16K)


@pytest.mark.parametrize(
    ("name", "subtype", "sr", "n_channels", "limit"),
    [
        ("a.wav", "PCM_U8", 48000, 1, 0.15),
        ("a.wav", "PCM_16", 8000, 2, 0.02),
        ("a.wav", "PCM_24", 192000, 1, 1e-3),
        ("a.wav", "PCM_32", 44100, 6, 1e-3),
        ("Étude op. 10.WAV", "FLOAT", 22050, 2, 1e-3),
        ("a.flac", "PCM_16", 96000, 2, 1e-3),
        ("a.aiff", "PCM_16", 44100, 1, 1e-3),
        ("a.ogg", "VORBIS", 44100, 2, 0.1),
        ("a.ogg", "OPUS", 48000, 1, 0.15),
        ("a.mp3", "MPEG_LAYER_III", 44100, 2, 0.1),
    ],
)
def test_formats_of_libsndfile(name, subtype, sr, n_channels, limit, tmp_path):
    samples = np.tile(AUDIO.resample(sr).samples[:, None], n_channels)
    soundfile.write(tmp_path / name, samples, sr, subtype)
    assert error_of(tmp_path / name) < limit


@pytest.mark.parametrize(
    ("name", "codec", "picture"),
    [
        ("a.mp3", "libmp3lame", "png"),
        ("a.m4a", "aac", None),
        ("a.mp4", "aac", "mpeg4"),
        ("a.opus", "libopus", None),
    ],
)
def test_formats_of_ffmpeg_keep_their_timing(name, codec, picture, tmp_path):
    encode(tmp_path / name, AUDIO, codec, picture)
    assert error_of(tmp_path / name) < 0.2


def test_inverted_channel_in_a_file(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.c_[AUDIO.samples, -AUDIO.samples], 48000, "FLOAT")
    assert error_of(tmp_path / "a.wav") < 1e-3


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff", ".ogg", ".mp3"])
def test_cut_off_file_gives_what_is_there_with_a_warning(suffix, tmp_path):
    path = tmp_path / f"cut{suffix}"
    Audio(np.tile(AUDIO.samples, 4), 48000).write(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.warns(UserWarning, match=f"cut{suffix} is cut off"):
        found = Audio.read(path)
    assert found.duration / AUDIO.duration == pytest.approx(2, abs=0.5)  # half of the four copies
    assert_same_sound(found.crop(0, AUDIO.duration), AUDIO)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"some text\n" * 99, "not audio"),
        (b"#EXTM3U\n#EXTINF:1,\nb.wav\n", "not audio"),
    ],
)
def test_other_files_named_wav(content, message, tmp_path):
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(ValueError, match=rf"a\.wav: .*{message}"):
        Audio.read(tmp_path / "a.wav")


def test_nan_in_a_file_and_a_file_without_samples(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0, np.nan], 8000, "FLOAT")
    with pytest.raises(ValueError, match=r"a\.wav: it contains NaN"):
        Audio.read(tmp_path / "a.wav")
    soundfile.write(tmp_path / "a.wav", [], 8000)
    assert Audio.read(tmp_path / "a.wav", 16000).duration == 0


def test_header_that_claims_days_is_refused_at_once(tmp_path):
    AUDIO.write(tmp_path / "a.flac")
    data = bytearray((tmp_path / "a.flac").read_bytes())
    data[21] |= 0x0F  # the top bits of the number of samples
    (tmp_path / "a.flac").write_bytes(data)
    with pytest.raises(ValueError, match="over the limit of 12 hours"):
        Audio.read(tmp_path / "a.flac")


SHORT = AUDIO.crop(0, 1).resample(16000)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_name_that_is_not_utf_8(tmp_path):
    path = tmp_path / os.fsdecode(b"\xe9tude.wav")
    SHORT.write(path)
    assert Audio.read(path).duration == 1


def test_wav_whose_length_was_never_filled_in(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", SHORT.samples, 16000, "PCM_16")
    data = path.read_bytes()
    path.write_bytes(data[:4] + bytes(4) + data[8:40] + bytes(4) + data[44:])
    assert Audio.read(path).samples == pytest.approx(SHORT.samples, abs=1e-4)


@pytest.mark.filterwarnings("error")
def test_whole_files_are_not_called_cut_off(tmp_path):
    encode(path := tmp_path / "a.mp3", SHORT, "libmp3lame")
    tagged = Audio.read(path.read_bytes() + b"LYRICSBEGIN" + b"la " * 100)
    assert tagged.duration == Audio.read(path).duration == pytest.approx(1, abs=0.04)
    # The bit rate of the opening silence suggests a much longer file.
    encode(tmp_path / "a.aac", Audio(np.r_[np.zeros(64000), SHORT.samples], 16000), "aac")
    assert Audio.read(tmp_path / "a.aac").duration == pytest.approx(5, abs=0.15)


@pytest.mark.parametrize("name", ["a.mka", "a.rf64"])
def test_other_cut_off_containers(name, tmp_path):
    path = tmp_path / name
    if name == "a.mka":
        encode(path, SHORT, "alac")
    else:
        soundfile.write(path, SHORT.samples, 16000)
    assert Audio.read(path).duration == 1
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.warns(UserWarning, match="is cut off"):
        found = Audio.read(path)
    assert 0.25 <= found.duration < 0.75
    assert_same_sound(found, SHORT.crop(0, found.duration))


def test_what_a_format_cannot_hold(tmp_path):
    with pytest.raises(ValueError, match="MP3 has no rate of 96000 Hz"):
        Audio(np.zeros(9), 96000).write(tmp_path / "a.mp3")
    with pytest.raises(ValueError, match="no samples"):
        Audio((), 8000).write(tmp_path / "a.flac")


def test_a_wav_file_named_raw_is_known_by_its_content(tmp_path):
    soundfile.write(tmp_path / "a.raw", AUDIO.samples, AUDIO.sr, "FLOAT", format="WAV")
    assert error_of(tmp_path / "a.raw") < 1e-3
