"""The recipe of the notator's weights, and its simulated pianist."""

import shutil

import numpy as np
import pytest
from sheets import piece

from skpiano.notation import MAIN
from skpiano.pretraining._lessons import lesson
from skpiano.pretraining._lilypond import read_lilypond
from skpiano.pretraining._renditions import prepare, render


@pytest.mark.parametrize("seed", range(8))
def test_each_played_note_knows_how_it_is_written(seed):
    rng = np.random.default_rng(seed)
    sheet = lesson(rng)
    assert (sheet.notes["onset"] + sheet.notes["value"]).max() <= sheet.bars["length"].sum() + 1e-9
    notes, facts = render(prepare(sheet), rng, to_a_click=seed % 2)
    facts = facts[notes.columns["fact"]]
    is_written = facts["role"] == MAIN
    assert np.mean((7 * facts["fifths"] - notes.pitch)[is_written] % 12 == 0) > 0.97
    assert np.corrcoef(facts["beat"], notes.onset)[0, 1] > 0.99


def test_an_interrupted_recipe_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    from skpiano.base.neural._checkpoint import Resume
    from skpiano.pretraining import notation

    (tmp_path / "scores").mkdir()
    (tmp_path / "scores" / "a.musicxml").write_text(piece(0))
    options = ["--scores", str(tmp_path / "scores"), "--epochs=2", "--steps=1", "--batch-size=1"]

    def run(name):
        notation.main([str(tmp_path / name), *options])
        with np.load(tmp_path / name) as weights:
            return dict(weights)

    def save_and_stop(self, net, original=Resume.on_epoch_end, **_):
        original(self, net)
        raise InterruptedError

    unbroken = run("a.npz")
    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(Resume, "on_epoch_end", save_and_stop)
        run("b.npz")
    np.testing.assert_equal(run("b.npz"), unbroken)


@pytest.mark.skipif(not shutil.which("lilypond"), reason="needs the program lilypond")
def test_lilypond_gives_the_upbeat_the_spelling_and_the_ties(tmp_path):
    right = r"\key g \minor \time 3/4 \partial 4 \grace ees''8 d''4~ | d''2 fis'4\trill"
    staves = rf"<< \new Staff {{ {right} }} \new Staff {{ r4 g,2. }} >>"
    (tmp_path / "a.ly").write_text(rf'\version "2.24.0" \score {{ {staves} \midi {{ }} }}')
    (sheet,) = read_lilypond(tmp_path)
    assert sheet.bars[["length", "beats", "key"]].tolist() == [(1, 3, -2), (3, 3, -2)]
    assert sheet.notes[["onset", "value", "spelling", "staff", "ornamented"]].tolist() == [
        (0, 0, "Eb", 1, False),
        (0, 3, "D", 1, False),
        (1, 3, "G", 2, False),
        (3, 1, "F#", 1, True),
    ]
