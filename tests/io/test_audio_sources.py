"""Videos, rarer containers, folders, bytes, file objects and pipes."""

import io
import os
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
import soundfile
from helpers import SR, Trickle, assert_same_sound, encode, sweep, write_video

from skpiano import Audio
from skpiano.io import find_audio, iter_audio

SOUND = sweep(1.5, sr=48000)
SILENCE = Audio(0 * SOUND.samples, 48000)


def start_of_sound(audio):
    """The time at which `SOUND` lies within `audio`."""
    clip = SOUND.resample(4000).samples[400:2400]
    match = np.correlate(audio.resample(4000).samples, clip)
    assert match.max() > 0.7 * (clip @ clip)
    return (match.argmax() - 400) / 4000


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
@pytest.mark.parametrize("default", [0, 1])
def test_the_default_track_is_read(suffix, default, tmp_path):
    write_video(path := tmp_path / f"a{suffix}", np.roll([SOUND, SILENCE], default), "aac", default)
    assert start_of_sound(Audio.read(path)) == pytest.approx(0, abs=0.025)


@pytest.mark.parametrize("suffix", [".mp4", ".m4v", ".3gp", ".mov", ".mkv", ".mts", ".flv"])
def test_sound_that_starts_late_in_a_video_keeps_its_time(suffix, tmp_path):
    write_video(
        path := tmp_path / f"a{suffix}", [SOUND], "ac3" if suffix == ".mts" else "aac", delay=2
    )
    assert start_of_sound(Audio.read(path)) == pytest.approx(2, abs=0.003)


def test_a_folder_search_finds_all_that_can_be_read_and_names_the_rest(tmp_path):
    write_video(tmp_path / "a.AVI", [SOUND], "pcm_s16le")
    write_video(tmp_path / "b.ts", [SOUND])
    for name, kind in ("c.w64", "W64"), ("d.au", "AU"), ("e", "FLAC"), ("f.take2", "WAV"):
        soundfile.write(tmp_path / name, SOUND.samples, 48000, format=kind)
    recordings = sorted(tmp_path.iterdir())
    for name in "a.mid", "cover.jpg", "LICENSE", "._c.w64":
        (tmp_path / name).write_bytes(b"\0\5\26\7")
    assert find_audio(tmp_path) == recordings
    for path in recordings:
        assert start_of_sound(Audio.read(path)) == pytest.approx(0, abs=0.025)

    (tmp_path / "app.ts").write_text("let x = 1;\n" * 99)
    (tmp_path / "noise.bin").write_bytes(np.random.default_rng(0).bytes(50_000))
    SOUND.write(tmp_path / "a.wav")
    with pytest.warns(UserWarning, match="Passed over") as caught:
        assert find_audio(tmp_path) == [tmp_path / "a.wav", *recordings[1:]]
    assert str(caught[0].message).endswith("no audio that can be read: app.ts, noise.bin")
    assert str(caught[1].message).endswith("of the same name: a.AVI")


@pytest.fixture(params=[".wav", ".flac", ".aiff", ".ogg", ".mp3", ".m4a"])
def path(request, tmp_path):
    path = tmp_path / f"a{request.param}"
    encode(path, SOUND, "aac") if request.param == ".m4a" else SOUND.write(path)
    return path


def test_bytes_file_objects_and_pipes_give_what_the_path_gives(path):
    expected, data = Audio.read(path, SR).samples, path.read_bytes()
    just_written = io.BytesIO()
    just_written.write(data)
    with path.open("rb") as file:
        for source in data, bytearray(data), just_written, file, Trickle(data):
            np.testing.assert_array_equal(Audio.read(source, SR).samples, expected)
        assert not file.closed
    np.testing.assert_array_equal(np.concatenate(list(iter_audio(path, SR))), expected)
    live = [np.concatenate(list(iter_audio(Trickle(data, size), SR))) for size in (333, 10**6)]
    np.testing.assert_array_equal(*live)
    assert_same_sound(Audio(live[0], SR).crop(0, 1.5), SOUND)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe(tmp_path):
    SOUND.write(tmp_path / "a.flac")
    os.mkfifo(pipe := tmp_path / "pipe")
    data = (tmp_path / "a.flac").read_bytes()
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    assert_same_sound(Audio.read(pipe), SOUND)


def test_errors_name_the_source():
    with pytest.raises(ValueError, match="the audio in memory: it is not audio"):
        Audio.read(b"some text\n" * 99)
    with pytest.raises(ValueError, match="the audio stream: the file is empty"):
        next(iter_audio(Trickle(b""), SR))
    with pytest.raises(TypeError, match=r"sys\.stdin\.buffer; got StringIO"):
        Audio.read(io.StringIO("RIFF"))


@pytest.mark.parametrize(("kind", "seconds"), [("WAV", 0.3), ("MP3", 3), ("OGG", 3)])
def test_a_pipe_is_decoded_as_it_arrives_and_ctrl_c_gets_through(kind, seconds):
    soundfile.write(file := io.BytesIO(), sweep(10).samples, SR, format=kind)
    pipe = Trickle(file.getvalue(), 500)
    blocks = iter_audio(pipe, SR)
    next(blocks)
    assert pipe.n_given < len(file.getvalue()) * seconds / 10 + 4000 * (kind == "OGG")
    pipe.interrupt = True
    with pytest.raises(KeyboardInterrupt):
        list(blocks)


def test_blocks_take_flat_memory(tmp_path):
    soundfile.write(tmp_path / "a.flac", np.zeros((120 * 48000, 2), np.int16), 48000)
    tracemalloc.start()
    n_samples = sum(len(block) for block in iter_audio(tmp_path / "a.flac", SR))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert n_samples == 120 * SR
    assert peak < 2 * 2**20  # the mono samples alone are 7 MB


def test_channels_that_cancel():
    x, hiss = SOUND.samples, 1e-4 * np.random.default_rng(0).standard_normal((48000, 2))
    soundfile.write(file := io.BytesIO(), np.r_[hiss, np.c_[x, -x]], 48000, "FLOAT", format="WAV")
    for source in file, Trickle(file.getvalue()):
        found = np.concatenate(list(iter_audio(source, 48000)))
        np.testing.assert_allclose(np.abs(found[-48000:]), np.abs(x[-48000:]), atol=1e-6)
    # Spaced microphones may hear the first note in opposite phase. That inverts nothing.
    stereo = np.r_[np.c_[x, -0.9 * x][:20000], np.c_[x, x]]
    soundfile.write(file := io.BytesIO(), stereo, 48000, "FLOAT", format="WAV")
    np.testing.assert_allclose(Audio.read(file).samples, stereo.mean(axis=1), atol=1e-6)


def test_wav_and_flac_do_not_load_ffmpeg(tmp_path):
    SOUND.write(tmp_path / "a.wav"), SOUND.write(tmp_path / "a.flac")
    code = (
        "import sys; from skpiano import Audio; Audio.read('a.wav'); Audio.read('a.flac', 16000); "
        "assert not {'av', 'scipy', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
