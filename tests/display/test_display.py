import matplotlib.pyplot as plt
import pytest
from helpers import TUNE, play

import skpiano as sk
from skpiano.display import FeaturesDisplay, PianoRollDisplay, TemplateDisplay


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_piano_roll_tells_hits_misses_and_false_notes():
    found = sk.Notes.concatenate([TUNE.select(slice(4)), sk.Notes([1], [2], [90])])
    display = PianoRollDisplay.from_predictions(TUNE, found)
    counts = {kind: len(bars.get_paths()) for kind, bars in display.bars_.items()}
    assert counts == {"Hit": 4, "False": 1, "Missed": 2}
    assert display.ax_.get_ylim()[1] > 90
    PianoRollDisplay(sk.Notes()).plot().figure_.canvas.draw()


def test_from_estimator_draws_on_the_given_axes(fitted):
    model, ax = fitted("lrnmd"), plt.subplots(1, 3)[1]
    assert PianoRollDisplay.from_estimator(model, play(TUNE), TUNE, ax=ax[0]).ax_ is ax[0]
    image = FeaturesDisplay.from_estimator(model["features"], play(TUNE, 4), ax=ax[1]).image_
    assert image.get_extent()[:2] == pytest.approx([-0.01, 4.01])
    assert image.get_array().max() == 0
    assert TemplateDisplay.from_estimator(model, ax=ax[2]).image_.get_array().shape == (250, 88)


def test_one_keys_pattern(fitted):
    assert TemplateDisplay.from_estimator(fitted("admm"), pitch=60).image_.get_array().shape == (
        400,
        50,
    )
    with pytest.raises(TypeError, match="has no templates"):
        TemplateDisplay.from_estimator(fitted("gcos"))
