import base64
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.ndimage
from helpers import TUNE, assert_same_notes, play, sine

import skpiano as sk
from skpiano.display import (
    FeaturesDisplay,
    NoteErrorsDisplay,
    PianoRollDisplay,
    TemplateDisplay,
    ThresholdDisplay,
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_piano_roll_tells_hits_misses_and_false_notes():
    found = sk.Notes.concatenate([TUNE.select(slice(4)), sk.Notes([1], [2], [90])])
    display = PianoRollDisplay.from_predictions(TUNE, found)
    counts = {kind: len(bars.get_paths()) for kind, bars in display.bars_.items()}
    assert counts == {"Hit": 4, "False": 1, "Missed": 2}
    assert display.ax_.get_ylim() == (53, 92)  # two semitones beyond the lowest and highest notes


def test_piano_roll_without_notes():
    display = PianoRollDisplay(sk.Notes()).plot()
    display.figure_.canvas.draw()
    assert display.bars_["Note"].get_paths() == []
    assert display.ax_.get_xlim() == (0, 1)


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


def test_the_pedal_is_drawn_below_the_keys():
    notes = sk.Notes([0], [2], [36], release=[1], pedal=[[0.5, 2], [2.5, 3]])
    display = PianoRollDisplay(notes, y_true=TUNE).plot()
    assert list(display.pedal_bars_) == ["Pedal"]
    boxes = [path.get_extents() for path in display.pedal_bars_["Pedal"].get_paths()]
    assert [[box.x0, box.x1] for box in boxes] == notes.pedal.tolist()
    assert display.ax_.get_ylim()[0] < boxes[0].y0 < boxes[0].y1 < 35
    assert "Pedal" in [label.get_text() for label in display.ax_.get_yticklabels()]
    assert PianoRollDisplay(TUNE).plot().pedal_bars_ == {}


def test_a_notebook_shows_a_piano_roll_and_leaves_no_figure_open():
    picture = plt.imread(io.BytesIO(TUNE._repr_png_()))
    is_blue = abs(picture[..., :3] - [0, 0x72 / 255, 0xB2 / 255]).max(axis=2) < 0.01
    assert scipy.ndimage.label(is_blue)[1] == len(TUNE)
    assert plt.get_fignums() == []


def test_synthesised_notes_are_heard_as_themselves(fitted):
    assert_same_notes(fitted("pretrained").predict([TUNE.synthesize()])[0], TUNE)
    cluster = sk.Notes([0] * 60, [0.2] * 60, range(30, 90), [127] * 60)
    assert abs(cluster.synthesize().samples).max() == pytest.approx(0.95)
    assert not sk.Notes().synthesize().samples.any()


def test_a_notebook_plays_audio(monkeypatch):
    monkeypatch.setattr("skpiano.display._notebook._LONGEST_PLAYED", 1)
    html = sk.Audio(3 * sine(440, 2), 16000)._repr_html_()
    sound = sk.Audio.read(base64.b64decode(re.search('base64,(.*?)"', html)[1]))
    assert sound.duration == pytest.approx(1, abs=0.06)
    assert np.argmax(abs(np.fft.rfft(sound.samples, sound.sr))) == 440
    assert "the first 1 s" in html
    assert sk.Audio([], 8000)._repr_html_() is None


def test_probabilities_are_drawn_from_0_to_1_beside_the_names_of_the_keys(fitted):
    model, audio = fitted("pretrained"), play(TUNE.crop(0, 0.7))
    probabilities = model.predict_proba([audio])[0]
    for display in (
        FeaturesDisplay.from_estimator(model, audio),
        FeaturesDisplay.from_predictions(probabilities),
    ):
        assert np.array_equal(display.image_.get_array(), probabilities.values.T)
        assert display.image_.get_clim() == (0, 1)
        rows = {
            label.get_text(): label.get_position()[1] for label in display.ax_.get_yticklabels()
        }
        assert rows["C4"] == probabilities.values.sum(axis=0).argmax()
    assert FeaturesDisplay(probabilities, db=True).plot().image_.get_clim() == (-70, 0)
    semitones = sk.LogFrequencyTransformer(fmin=27.5, n_bins=88, bins_per_octave=12, norm="max")
    assert FeaturesDisplay.from_estimator(semitones, audio).ax_.get_ylabel() == "Frequency (Hz)"


def test_a_threshold_curve_takes_the_options_of_its_metric(fitted):
    arguments = fitted("pretrained"), [play(TUNE)], [TUNE.shift(0.08)]
    for options, recall in ({}, 0), ({"onset_tolerance": 0.1}, 1):
        display = ThresholdDisplay.from_estimator(*arguments, param_range=[0.5], **options)
        assert display.recall.tolist() == [recall]


def test_errors_are_shares_of_their_own_class():
    true = sk.Notes([0, 1, 2, 2], [1, 2, 3, 3], [60, 62, 64, 40], [20, 20, 70, 70])
    found = sk.Notes([0, 2, 2, 2], [1, 3, 3, 3], [60, 64, 40, 52], [100, 70, 70, 100])
    bars = NoteErrorsDisplay.from_predictions([true], [found]).bars_
    nan = np.nan
    for chart, kind, expected in [
        ("pitch", "missed", [nan, 0, nan, 100 / 3, nan, nan, nan]),
        ("pitch", "false", [nan, 0, 100, 0, nan, nan, nan]),
        ("velocity", "missed", [50, nan, nan, 0, nan, nan]),
        ("velocity", "false", [nan, nan, nan, 0, nan, 50]),
        ("polyphony", "false", [0, 100 / 3, nan, nan, nan, nan, nan]),
        ("cause", "missed", [0, 0, 0, 0, 0, 1]),
    ]:
        np.testing.assert_allclose(bars[chart][kind].datavalues, expected)


def test_errors_without_notes_and_with_too_few_axes():
    display = NoteErrorsDisplay.from_predictions([sk.Notes()], [sk.Notes()])
    assert list(display.bars_["velocity"]) == ["missed"]
    with pytest.raises(ValueError, match="four axes"):
        display.plot(display.ax_[0])
