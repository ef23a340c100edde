import os
import sys
import traceback
from functools import cache
from pathlib import Path

import matplotlib
import pytest
from helpers import HAS_TORCH
from hypothesis import settings
from threadpoolctl import threadpool_limits

import skpiano as sk
from skpiano.datasets import make_notes, make_pieces

matplotlib.use("agg")
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers already fill the cores
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


class SkipWithoutTorch:
    """Skips any test at the moment that it, skpiano or skorch asks for an absent PyTorch."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name == "torch":
            callers = (
                frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None)
            )
            caller = next(c for c in callers if "importlib" not in c and c != __name__)
            if caller.startswith(("skorch", "skpiano", "test")):
                # pytest would keep the modules that it was importing, half made.
                for frame, _ in traceback.walk_stack(None):
                    module = frame.f_globals.get("__name__", "")
                    if frame.f_code.co_name == "<module>" and module.startswith("skpiano."):
                        sys.modules.pop(module, None)
                pytest.skip("PyTorch is not installed", allow_module_level=True)


if not HAS_TORCH:
    sys.meta_path.append(SkipWithoutTorch)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keeps the tests' alignments out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def notes():
    return make_notes(duration=1.2)


@pytest.fixture(scope="session")
def pieces():
    return make_pieces(4, duration=2.5, random_state=0)


@pytest.fixture(scope="session")
def fitted(notes):
    """``fitted(name)`` is that preset, calibrated on the synthesiser if it needs to be."""

    @cache
    def get(name):
        model = sk.make_transcriber(name)
        if name == "admm":
            model.set_params(model__pattern_length=1.0)
        return model.fit(notes.data, notes.target) if name in ("lrnmd", "admm") else model

    return get


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("SKPIANO_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SKPIANO_DATA does not name a folder of real recordings")
    return Path(folder)
