"""Column names, DataFrames, and input that an estimator should not take in silence."""

import numpy as np
import pytest
import sklearn
from helpers import TUNE, play, small_pipelines
from sklearn.base import clone

import skpiano as sk

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")

X = [play(TUNE)]


@pytest.mark.parametrize("name", [name for name in sk.__all__ if name.endswith("Transformer")])
def test_a_front_end_names_its_columns_and_gives_tables(name):
    front_end = small_pipelines()[name][:-1].fit(X)
    features, names = front_end.transform(X)[0], front_end.get_feature_names_out()
    assert len(set(names)) == features.shape[1]
    assert names[3] == f"bin3_{features.frequencies[3]:.1f}Hz"
    table = clone(front_end.set_output(transform="pandas")).fit_transform(X)[0]
    assert list(table.columns) == list(names)
    np.testing.assert_array_equal(table.index, features.times)
    np.testing.assert_array_equal(table, features)


@pytest.mark.parametrize("name", ["ModalityUnion", "Framewise", "MSINMFClassifier"])
def test_a_pipeline_predicts_the_same_with_tables(name, tmp_path):
    model = small_pipelines()[name].fit(X, [TUNE])
    expected = model.predict(X)[0]
    model.set_output(transform="pandas")
    assert model.predict(X)[0] == expected
    sk.save(model, tmp_path / "model")
    transformer = sk.load(tmp_path / "model")
    if not hasattr(transformer, "transform"):
        transformer = transformer[:-1]
    assert list(transformer.transform(X)[0]) == list(transformer.get_feature_names_out())


def test_activations_are_named_by_key_and_an_edited_table_is_noticed():
    model = small_pipelines()["ModalityUnion"].set_output(transform="pandas").fit(X, [TUNE])
    assert model.transform(X)[0].loc[0.4:0.6].sum().idxmax() == "C4"
    table = model["features"].transform(X)[0]
    assert table.columns[-1].startswith("b__bin15_")
    with pytest.raises(ValueError, match="no longer those that the front end gave"):
        model["model"].predict([table.iloc[::2]])


def test_the_global_setting_leaves_recordings_alone():
    with sklearn.config_context(transform_output="pandas"):
        assert isinstance(sk.ERBTransformer().fit_transform(X)[0], sk.Features)


@pytest.mark.parametrize("shape", [(2, 800), (8, 800), (40, 800), (3, 2, 800)])
@pytest.mark.parametrize("with_rate", [False, True])
def test_a_batch_of_clips_is_told_to_become_a_list(shape, with_rate):
    batch = np.zeros(shape)
    with pytest.raises(ValueError, match=r"separate clips, pass list\(X\)") as error:
        sk.ERBTransformer().transform((batch, 16000) if with_rate else batch)
    assert ("wrap it in a list" in str(error.value)) == (len(batch) == 2)
    assert len(sk.ERBTransformer().transform([(clip, 16000) for clip in batch])) == len(batch)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("LRNMDTranscriber", "compression", "log"),
        ("ADMMPatternTranscriber", "compression", "sqrt"),
        ("MSINMFClassifier", "b__compression", "log"),
    ],
)
def test_additive_models_warn_of_compressed_features(name, key, value):
    model = small_pipelines()[name].set_params(**{f"features__{key}": value})
    with pytest.warns(UserWarning, match=f"{name} takes a chord.*Set {key}=None"):
        model.fit(X, [TUNE])
