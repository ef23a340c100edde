"""The snippets in the README and in the manual run, on small stand-ins for what they name.

The pages of the manual are too slow for every run of the tests. ``pytest -m manual`` runs them.
"""

import io
import re
import shlex
import shutil
import sys
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import TUNE, encode, play
from joblib.parallel import BACKENDS, SequentialBackend
from sheets import piece

from skpiano import Notes, Sheet
from skpiano.cli import main
from skpiano.cli._main import _parser
from skpiano.datasets import make_notes, make_pieces

# The stand-ins are far too short to play every key.
pytestmark = [
    pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning"),
    pytest.mark.filterwarnings("ignore:.* are model-labelled"),  # as the manual says they are
]

ROOT = Path(__file__).parents[1]
FENCED_BLOCK = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
PYTHON = {"python", "py"}
SHELL = {"sh", "bash", "shell", ""}
PRETRAINING = ["python", "-m", "skpiano.pretraining"]


def commands(block):
    """Yield the words of each command of skpiano, without any program that pipes into it."""
    for line in block.replace("\\\n", " ").splitlines():
        command = line.rpartition(" | ")[2].strip()
        if command.startswith(("skpiano ", " ".join(PRETRAINING))):
            yield shlex.split(command, comments=True)


def snippets(page):
    """Yield the Python blocks of a page as source code, and its commands as lists of words."""
    text = page.read_text(encoding="utf-8")
    for match in FENCED_BLOCK.finditer(text):
        indentation, language, block = match.groups()
        block = re.sub(f"^{indentation}", "", block, flags=re.MULTILINE)
        if language in PYTHON:
            # With these blank lines, a traceback gives the line numbers of the page.
            yield "\n" * text.count("\n", 0, match.start(3)) + block
        elif language in SHELL:
            yield from commands(block)


def pages_with_snippets():
    pages = sorted((ROOT / "doc").rglob("*.md"))
    return [
        page.relative_to(ROOT).as_posix()
        for page in pages
        if "_build" not in page.relative_to(ROOT).parts and any(snippets(page))
    ]


def run_command(words):
    if words[: len(PRETRAINING)] == PRETRAINING:  # this would train for hours
        import_module("skpiano.pretraining.__main__")._parser().parse_args(words[3:])
    elif words[:2] == PRETRAINING[:2]:
        import_module(words[2])._parser().parse_args(words[3:])
    elif "--scheduler" in words:  # tests/test_cluster.py runs this on a real cluster
        _parser().parse_args(words[1:])
    else:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("take.wav").read_bytes())))
            assert main(words[1:]) == 0, shlex.join(words)


def run_page(page):
    """Run the snippets of a page in order, and return the variables that they have set."""
    variables = {}
    for snippet in snippets(page):
        if isinstance(snippet, str):
            exec(compile(snippet, str(page), "exec"), variables)
        else:
            run_command(snippet)
    return variables


class Microphone(nullcontext):
    """A stand-in for ``sounddevice.InputStream``, which hears one tune again and again."""

    def __init__(self, samplerate, channels, latency):
        super().__init__(self)
        self.samples = play(TUNE, sr=samplerate).samples[:, None].repeat(channels, axis=1)

    def read(self, n_samples):
        self.samples = np.roll(self.samples, -n_samples, axis=0)
        return self.samples[-n_samples:], False


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    """A folder with a tiny version of every file and corpus that the snippets read."""
    folder = tmp_path_factory.mktemp("stand-ins")

    def write(name, audio, notes):
        audio.write(folder / f"{name}.wav")
        notes.write(folder / f"{name}.mid")

    tune = play(TUNE)
    for name in ("take.wav", "take1.wav", "recordings/take.wav"):
        tune.write(folder / name)
    encode(folder / "take1.m4a", tune, "aac")

    singles = make_notes(range(21, 109, 3), duration=0.6)
    for audio, notes in zip(singles.data, singles.target, strict=True):
        audio.write(folder / "my-notes" / f"{notes.pitch[0]:03}.wav")

    # Five pieces are the fewest that can be split into three folds within three folds.
    pieces = make_pieces(5, duration=1.5, random_state=0)
    for i, (audio, notes) in enumerate(zip(pieces.data, pieces.target, strict=True)):
        if i < 3:
            write(f"my-pieces/piece{i}", audio, notes)
            write(f"MAPS/ENSTDkCl/MUS/MAPS_MUS-piece{i}_ENSTDkCl", audio, notes)
        if i >= 2:  # as in MAPS, a piece can be recorded from both positions
            write(f"MAPS/ENSTDkAm/MUS/MAPS_MUS-piece{i}_ENSTDkAm", audio, notes)
    (folder / "takes").mkdir()
    for seed, name in enumerate(["minuet", "prelude", "waltz"]):
        (sheet := folder / "takes" / f"{name}.musicxml").write_text(piece(seed, n_bars=2))
        play(Sheet.read(sheet).to_notes().shift(0.3)).write(sheet.with_suffix(".wav"))
    return folder


@pytest.fixture
def workplace(stand_ins, tmp_path, monkeypatch):
    """Work in a fresh copy of the stand-ins, without a microphone, a cluster or other processes."""
    shutil.copytree(stand_ins, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "sounddevice", SimpleNamespace(InputStream=Microphone))
    monkeypatch.setitem(sys.modules, "dask.distributed", SimpleNamespace(Client=nullcontext))
    basic_pitch = SimpleNamespace(predict=lambda path, **_: ({}, TUNE.to_pretty_midi(), []))
    monkeypatch.setitem(sys.modules, "basic_pitch.inference", basic_pitch)
    monkeypatch.setitem(BACKENDS, "dask", SequentialBackend)
    with joblib.parallel_config(backend="sequential"):
        yield
    plt.close("all")


@pytest.mark.usefixtures("workplace")
def test_the_readme_finds_notes():
    variables = run_page(ROOT / "README.md")
    assert variables["search"].best_score_ > 0.5
    assert len(Notes.read("piece.mid")) > 5


@pytest.mark.manual
@pytest.mark.usefixtures("workplace")
@pytest.mark.parametrize("page", pages_with_snippets())
def test_the_snippets_of_a_page_run(page):
    run_page(ROOT / page)


def test_no_row_of_a_table_is_wrapped():
    """Markdown would show the rest of such a row as a row of its own."""
    for page in [ROOT / "README.md", *ROOT.glob("doc/*.md"), *ROOT.glob("doc/methods/*.md")]:
        prose = FENCED_BLOCK.sub("", page.read_text(encoding="utf-8"))
        assert not re.findall(r"^\|.*[^|\n]$", prose, re.MULTILINE), page.name


def test_snippets_are_found_in_every_form(tmp_path):
    lines = [
        "```{toctree}",
        "skpiano in a directive",
        "```",
        "1. In a list:",
        "   ```python",
        "   x = 1",
        "   ```",
        "```sh",
        "pip install .",
        "ffmpeg -i a.mkv - | skpiano transcribe - \\",
        "    -o 'a b.mid'  # a comment",
        "```",
    ]
    (tmp_path / "page.md").write_text("\n".join(lines), encoding="utf-8")
    assert list(snippets(tmp_path / "page.md")) == [
        "\n" * 5 + "x = 1\n",
        ["skpiano", "transcribe", "-", "-o", "a b.mid"],
    ]
    assert {"doc/tutorial.md", "doc/methods/pretrained.md"} <= set(pages_with_snippets())
