"""Notes survive every format, and no bytes crash a reader."""

import warnings
from functools import partial

import numpy as np
import pytest
from helpers import TUNE, encode, play
from hypothesis import given, settings
from hypothesis import strategies as st

import skpiano as sk
from skpiano.io import read_index

ROWS = st.lists(
    st.tuples(
        st.integers(0, 10**6), st.integers(1, 5000), st.integers(0, 127), st.integers(1, 127)
    ),
    max_size=12,
)


@pytest.mark.parametrize("suffix", [".mid", ".tsv", ".csv", ".txt"])
@given(rows=ROWS)
def test_notes_come_back(suffix, rows, tmp_path_factory):
    onset, length, pitch, velocity = np.reshape(rows, (-1, 4)).T
    notes = sk.Notes(
        onset / 1000, (onset + length) / 1000, pitch, None if suffix == ".txt" else velocity
    )
    path = tmp_path_factory.getbasetemp() / f"notes{suffix}"
    notes.write(path)
    back = sk.Notes.read(path)
    assert sk.Notes(back.onset.round(6), back.offset.round(6), back.pitch, back.velocity) == notes


def write_model(path):
    sk.save(sk.LRNMDTranscriber().fit(np.eye(3), [0, 1, 2]), path)


SHORT = play(TUNE).crop(0.25, 0.5)
READERS = {
    **{f"a{s}": (TUNE.write, sk.Notes.read) for s in (".mid", ".csv")},
    **{f"a{s}": (SHORT.write, sk.Audio.read) for s in (".wav", ".flac", ".ogg", ".mp3", ".aiff")},
    "a.m4a": (lambda path: encode(path, SHORT, "aac"), partial(sk.Audio.read, sr=8000)),
    "index.csv": (TUNE.write, partial(read_index, columns=["onset"])),
    "a.skpiano": (write_model, sk.load),
}


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=120)
@given(data=st.data())
def test_any_bytes_give_a_result_or_a_clear_error(name, data, tmp_path_factory):
    write, read = READERS[name]
    good, path = (tmp_path_factory.getbasetemp() / f"{kind}-{name}" for kind in ("good", "bad"))
    if not good.exists():
        write(good)
    content = bytearray(good.read_bytes())
    place = st.integers(0, 80) | st.integers(0, 20_000)
    for start, size, patch in data.draw(
        st.lists(
            st.tuples(place, st.sampled_from([1, 4, 10**6]), st.binary(max_size=8)), max_size=4
        )
    ):
        content[start : start + size] = patch
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cut off or damaged")
        warnings.filterwarnings("ignore", ".* is damaged, first at")
        warnings.filterwarnings("ignore", ".*on channel 10")
        try:
            read(path)
        except ValueError as error:
            assert str(path) in str(error)
