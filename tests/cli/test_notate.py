"""``skpiano notate``, and sheets from ``skpiano transcribe``."""

from pathlib import Path

import pytest
from sheets import SIMPLE, as_written, play

import skpiano as sk


@pytest.fixture
def waltz(run):
    tempo, text = SIMPLE["waltz"]
    Path("true.krn").write_text(text)
    play(sheet := sk.Sheet.read("true.krn"), tempo).write("in/waltz.mid")
    return sheet


def test_it_prints_its_choices_as_the_options_that_make_them(run, waltz):
    assert run("notate in/waltz.mid") == (0, [])
    start, options = run.out.strip().split(", as with ")
    assert start == f"{Path('in/waltz.musicxml')}: {len(waltz.notes)} notes in 9 bars"
    assert options == "--metre 3/4 --key G --tempo 138 --upbeat 1/4"
    assert run(f"notate in/waltz.mid -o again.mxl --title Walzer {options}") == (0, [])
    first, again = sk.Sheet.read("in/waltz.musicxml"), sk.Sheet.read("again.mxl")
    assert as_written(first) == as_written(again) == as_written(waltz)
    assert (first.title, again.title) == ("waltz", "Walzer")


def test_one_option_corrects_a_guess(run, waltz):
    assert run("notate in/waltz.mid -o a.mid --metre 6/8 --key -1 --end 6") == (0, [])
    assert "--metre 6/8 --key F --tempo 3/8=" in run.out
    assert sk.Sheet.read("a.mid").bars[["beats", "key"]][0].item() == (6, -1)


def test_transcribe_writes_the_same_sheet(run):
    assert (
        run("notate in/a.wav -o a.musicxml") == run("transcribe in/a.wav -o b.musicxml") == (0, [])
    )
    assert Path("a.musicxml").read_bytes() == Path("b.musicxml").read_bytes()
    assert len(sk.Sheet.read("a.musicxml").notes) > 2


def test_a_folder_gives_a_sheet_for_each_name_and_one_bad_file_stops_nothing(run, waltz):
    assert run("transcribe in/a.wav")[0] == 0
    Path("in/bad.mid").write_text("no MIDI")
    code, (error,) = run("notate in -o out")
    assert (code, "bad.mid" in error) == (1, True)
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.musicxml", "waltz.musicxml"]
    assert "a.musicxml exists" in run("notate in -o out")[1][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--metre 4", "metre must be a time signature"),
        ("-o a.tsv", "a sheet goes to .musicxml"),
        ("--format mid", "in/waltz.mid exists"),
        ("-o in/waltz.mid", "is also an input"),
        ("--beats absent.txt", "absent.txt: No such file"),
        ("in/a.wav --beats true.krn", "--beats can belong to only one"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(run, waltz, options, message):
    code, (error,) = run(f"notate in/waltz.mid {options}")
    assert (code, run.out) == (1, "")
    assert message in error.replace("\\", "/")
