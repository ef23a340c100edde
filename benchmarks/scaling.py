"""Time and memory on ten times the audio, and searches over a cache. Linux only.

A process's own memory is what it has allocated. Its resident memory also counts the pages of mapped
files, such as the code of libraries, which the system can take back at any time.
"""

import contextlib
import copy
import io
import re
import tempfile
import threading
import time
from pathlib import Path
from unittest.mock import patch

import joblib
import numpy as np
import soundfile
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skpiano as sk
from skpiano.base import FrontEnd
from skpiano.cli import main
from skpiano.datasets import make_pieces
from skpiano.presets import METHODS

from ._data import derived, ready_for_studio
from ._measure import isolated, run_parts, table

PIECE_MINUTES = 5
BRIEF_STEPS = 20


def _write_stereo(path, minutes):
    """The same six minutes over and over, as time depends on the density of the music."""
    pieces = [sk.Audio.read(source, 48000).samples for source in derived("studio/pieces").data]
    with soundfile.SoundFile(path, "w", 48000, 2, "PCM_16") as file:
        for i in range(2 * minutes):
            file.write(pieces[i % 12 % len(pieces)][:, None] * [1, 0.8])


def command(arguments):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(arguments) == 0


def transcribing():
    def row(method, scratch):
        sk.save(ready_for_studio(method), scratch / "model")
        options = ["--model", str(scratch / "model"), "--overwrite"]
        short, long = (
            isolated(command, ["transcribe", str(scratch / f"{m}.wav"), *options]) for m in (6, 60)
        )
        return (
            method,
            f"{short[0]:.1f}",
            f"{long[0]:.1f}",
            f"{long[0] / short[0]:.1f}",
            f"{long[2]:.2f}",
        )

    with tempfile.TemporaryDirectory() as scratch:
        for minutes in (6, 60):
            _write_stereo(Path(scratch, f"{minutes}.wav"), minutes)
        header = ["`skpiano transcribe`", "6 minutes, s", "An hour, s", "Ratio", "Peak GB"]
        table(header, (row(method, Path(scratch)) for method in METHODS))


@contextlib.contextmanager
def own_memory():
    """Yields a list that ends up with the process's own memory in MB, once in every 5 ms."""
    samples, done = [], threading.Event()

    def watch():
        while not done.wait(0.005):
            status = Path("/proc/self/status").read_text()
            samples.append(int(re.search(r"RssAnon:\s*(\d+)", status)[1]) / 1000)

    (thread := threading.Thread(target=watch)).start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def _predict(model, path):
    with own_memory() as samples:
        notes = sk.load(model).predict([path])[0]
    return len(notes), f"{max(samples):.0f}"


def predicting(methods=METHODS, ready=ready_for_studio):
    """`predict` on a file of an hour, at 48 kHz in stereo."""

    def row(method, scratch):
        sk.save(ready(method), scratch / "model")
        _, cells, resident = isolated(_predict, scratch / "model", scratch / "hour.wav")
        return method, *cells, f"{1000 * resident:.0f}"

    with tempfile.TemporaryDirectory() as scratch:
        _write_stereo(Path(scratch, "hour.wav"), 60)
        header = ["`predict` on an hour", "Notes", "Own memory, MB", "Resident, MB"]
        table(header, (row(method, Path(scratch)) for method in methods))


def _write_pieces(folder, n_pieces, seconds):
    pieces = make_pieces(n_pieces, duration=seconds, random_state=0)
    paths = [f"{folder}/{name}.wav" for name in pieces.groups]
    for audio, path in zip(pieces.data, paths, strict=True):
        audio.write(path)
    return paths, pieces.target


def _dense(n_bins):
    from torch import nn

    return nn.Sequential(nn.Linear(n_bins, 32), nn.ReLU(), nn.Linear(32, 88))


def _with_cache(method, cache):
    if method == "a small module":
        features = sk.ERBTransformer(norm="max", compression="log")
        model = Pipeline([("features", features), ("model", sk.NeuralTranscriber(_dense))])
    else:
        model = sk.make_transcriber(method)
    names = [name for name in model.get_params() if name.endswith("features__cache")]
    return model.set_params(**dict.fromkeys(names, cache))


def _short_epochs():
    from skpiano.base.neural import Batches

    def start(self, draw, n_batches, *args, original=Batches.__init__, **options):
        original(self, draw, min(n_batches, BRIEF_STEPS), *args, **options)

    return patch.object(Batches, "__init__", start)


def _fit(method, paths, labels, hours, cache, brief):
    """Fit for one epoch on the pieces over and over, and return the peak of the own memory."""
    model = _with_cache(method, cache)
    model.set_params(**{k: 1 for k in model.get_params() if k.endswith("max_epochs")})
    order = np.arange(round(60 * hours / PIECE_MINUTES)) % len(paths)
    with contextlib.ExitStack() as stack:
        samples = stack.enter_context(own_memory())
        if brief and method == "admm":
            stack.enter_context(patch("skpiano.methods.admm._patterns._N_ITER", 1))
            stack.enter_context(patch("skpiano.methods.admm._calibration._EXCERPTS", 1))
        elif brief and method != "lrnmd":
            stack.enter_context(_short_epochs())
        model.fit([paths[i] for i in order], [copy.deepcopy(labels[i]) for i in order])
    return max(samples)


def fitting(methods=tuple(m for m in METHODS if m != "gcos"), brief=True):
    """Fit with a cache on 2 hours and on 20, which repeat two generated pieces of five minutes.

    Each repetition is mapped and labelled on its own, as another recording would be. The cache is
    filled beforehand. An epoch is cut to 20 steps, and ADMM learns for one iteration.
    """

    def row(method):
        cache = Path(scratch, "cache")
        for name, front_end in _with_cache(method, cache).get_params().items():
            if name.endswith("features"):
                front_end.fit_transform(paths)
        few, many = (isolated(_fit, method, paths, labels, h, cache, brief)[1] for h in (2, 20))
        return method, f"{few:.0f}", f"{many:.0f}", f"{many - few:.0f}"

    with tempfile.TemporaryDirectory() as scratch:
        paths, labels = _write_pieces(scratch, 2, 60 * PIECE_MINUTES)
        table(["Own memory of `fit`, MB", "2 hours", "20 hours", "More"], map(row, methods))


def one_epoch():
    """`fitting` with a whole epoch, of a module that is small enough to take only a minute."""
    fitting(["a small module"], brief=False)


def epochs():
    """`fitting` with a whole epoch of each network and all of ADMM's iterations. It takes hours."""
    fitting(brief=False)


def _search(paths, labels, cache, n_jobs=None):
    model = _with_cache("lrnmd", cache).set_params(model__max_iter=20, model__tol=0)
    search = GridSearchCV(model, {"model__alpha": [0, 0.1]}, cv=3, n_jobs=n_jobs)
    return search.fit(paths, labels).cv_results_["mean_test_score"]


@contextlib.contextmanager
def _time_on_features():
    """Yields a list that gets the CPU seconds of each `fit` and `transform` of a front end."""
    seconds = []

    def timing(method):
        def timed_method(*args):
            start = time.process_time()
            result = method(*args)
            seconds.append(time.process_time() - start)
            return result

        return timed_method

    with patch.multiple(FrontEnd, fit=timing(FrontEnd.fit), transform=timing(FrontEnd.transform)):
        yield seconds


def searching():
    """A search of two candidates on three folds of six generated pieces of a minute."""
    from distributed import Client

    def row(name, cache, n_jobs=None):
        with _time_on_features() if n_jobs is None else contextlib.nullcontext() as seconds:
            scores = _search(paths, labels, cache and Path(scratch, cache), n_jobs)
        n_stored = len(list(Path(scratch, cache or "none").rglob("*.npy")))
        return name, sum(seconds) if seconds else "", n_stored, f"{scores.max():.6f}"

    def rows():
        yield row("no cache", None)
        yield row("first", "one")
        yield row("second", "one")
        yield row("first, `n_jobs=2`", "two", 2)
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with Client(n_workers=2, **options), joblib.parallel_config(backend="dask"):
            yield row("second, on Dask", "two", 2)
            yield row("first, on Dask", "three", 2)

    with tempfile.TemporaryDirectory() as scratch:
        paths, labels = _write_pieces(scratch, 6, 60)
        table(["Search", "CPU s on features", "Stored matrices", "Best score"], rows())


if __name__ == "__main__":
    run_parts(transcribing, predicting, fitting, one_epoch, epochs, searching)
