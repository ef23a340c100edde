"""Searches and transcription on a local Dask cluster, over loopback."""

import os
import signal
from pathlib import Path

import joblib
import numpy as np
import pytest
from helpers import small_pipelines
from sklearn.model_selection import GridSearchCV, cross_validate

import skpiano as sk
from skpiano.cli import main
from skpiano.cli._batch import on_cluster
from skpiano.datasets import load_recordings

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")


@pytest.fixture
def client(request):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=request.param, **options) as cluster,
        cluster.get_client() as client,
    ):
        if request.param:
            client.wait_for_workers(request.param)
        yield client


@pytest.fixture
def folder(pieces, tmp_path):
    for audio, notes, name in zip(pieces.data, pieces.target, pieces.groups, strict=True):
        audio.write(tmp_path / "in" / f"{name}.wav")
        notes.write(tmp_path / "in" / f"{name}.tsv")
    return tmp_path / "in"


@pytest.mark.parametrize("client", [2], indirect=True)
def test_search_survives_a_killed_worker(client, folder, tmp_path, monkeypatch):
    # joblib puts each argument of over 1 kB on one worker, where Dask cannot make it again, and
    # scikit-learn 1.10 has such an argument of its own. Here all arguments go with their tasks.
    monkeypatch.setattr("joblib._dask.sizeof", lambda argument: 0)
    data, marker, parent = load_recordings(folder), str(tmp_path / "killed"), os.getpid()
    assert all(isinstance(path, str) for path in data.data)  # paths travel, not audio

    def score(estimator, X, y):
        if os.getpid() != parent and estimator[-1].alpha == 1 and not os.path.exists(marker):
            Path(marker).touch()
            os.kill(os.getpid(), signal.SIGTERM)
        return estimator.score(X, y)

    model = small_pipelines()["LRNMDTranscriber"]
    search = GridSearchCV(model, {"model__alpha": [0, 0.1, 1, 2]}, cv=2, scoring=score)
    expected = search.fit(data.data, data.target).cv_results_["mean_test_score"]
    with joblib.parallel_config(backend="dask"):
        search.set_params(n_jobs=-1).fit(data.data, data.target)
        scores = cross_validate(model, data.data, data.target, cv=2, n_jobs=-1)["test_score"]
    assert os.path.exists(marker)
    np.testing.assert_array_equal(search.cv_results_["mean_test_score"], expected)
    assert scores.mean() == expected[1]


@pytest.mark.parametrize("client", [1], indirect=True)
def test_command_line_takes_a_scheduler(client, folder, tmp_path, monkeypatch):
    """Also one with a single worker, which is what a cluster has while another one restarts."""
    expected = sk.make_transcriber("gcos").predict([folder / "piece2.wav"])[0]
    # Only the workers' processes are left able to read audio.
    monkeypatch.setattr("skpiano.features._base.as_audio", None)
    arguments = ["transcribe", str(folder), "--method", "gcos", "--format", "tsv"]
    address = client.scheduler.address
    assert main([*arguments, "-o", str(tmp_path / "out"), "--scheduler", address]) == 0
    assert sk.Notes.read(tmp_path / "out" / "piece2.tsv") == expected


@pytest.mark.parametrize("client", [2], indirect=True)
def test_results_come_as_they_finish_and_a_lost_scheduler_is_one_error(client):
    def work(name):
        if name == "long":
            distributed.secede()  # or Dask might queue another task behind it
            distributed.Event("never").wait()
        return 1 / int(name)

    address = client.scheduler.address
    results = on_cluster(work, ["long", "2", "0"], address)
    found = dict([next(results), next(results)])
    assert (found["2"], str(found["0"])) == (0.5, "division by zero")
    client.shutdown()
    with pytest.raises(ConnectionError, match=rf"Lost the scheduler {address}, with 1 file"):
        next(results)


@pytest.mark.parametrize("client", [0], indirect=True)
def test_a_cluster_without_workers_is_not_waited_for_in_silence(client, monkeypatch):
    told = []

    def add_worker(*message):
        told.append(message)
        client.cluster.scale(1)

    monkeypatch.setattr("skpiano.cli._batch.report", add_worker)
    assert list(on_cluster(str.upper, ["a"], address := client.scheduler.address)) == [("a", "A")]
    assert told == [("warning", f"The scheduler {address} has no workers. Waiting for one.")]
