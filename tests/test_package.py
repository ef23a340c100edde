"""The package as a whole: what it imports and exports, and what it depends on."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import skpiano

PACKAGE = Path(skpiano.__file__).parent
LAYERS = [
    "_utils containers",
    "io synthesis",
    "validation",
    "features decoding metrics",
    "datasets display templates base",
    "model_selection neural",
    "compose lrnmd admm msinmf smoother pitch_selection convnet refiner harmonic_net",
    "presets persistence pretraining",
    "streaming",
    "cli",
    "__main__",
]


def loaded_by(code):
    script = f"import sys\ntry:\n    {code}\nexcept SystemExit: pass\nprint(*sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_heavy_libraries_load_only_when_needed():
    assert not {"numpy", "sklearn"} & set(loaded_by("from skpiano.cli import main; main(['-h'])"))
    light = "import skpiano as s; s.make_transcriber('admm'); s.display, s.datasets, s.load"
    assert not {"torch", "matplotlib", "librosa"} & set(loaded_by(light))
    predict = "import skpiano as s; s.make_transcriber().predict([([0.0, 1.0] * 9000, 16000)])"
    assert not {"torch", "skorch", "librosa", "matplotlib"} & set(loaded_by(predict))


def test_the_default_command_does_without_scikit_learn(tmp_path):
    skpiano.Notes([0.2], [0.8], [60]).synthesize().write(path := tmp_path / "a.wav")
    loaded = loaded_by(f"from skpiano.cli import main; main(['transcribe', {str(path)!r}])")
    assert "sklearn" not in loaded
    assert skpiano.Notes.read(tmp_path / "a.mid").pitch.tolist() == [60]


def test_imports_run_one_way_and_not_into_private_modules():
    depth = {name: i for i, layer in enumerate(LAYERS) for name in layer.split()}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module:
                assert not (node.module.startswith("sklearn") and "._" in node.module), path
                if node.level == len(parts):
                    assert "." not in node.module, path
                    assert depth[node.module] < depth[parts[0]], path


def test_only_documented_names_are_in_all():
    api = (Path(__file__).parents[1] / "doc" / "api.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"^   (?:\w+\.)?(\w+)$", api, re.MULTILINE))
    exported = set(skpiano.__all__)
    for path in PACKAGE.glob("*/__init__.py"):
        for listed in re.findall(r"^__all__ = (\[.*?\])", path.read_text("utf-8"), re.M | re.S):
            exported.update(ast.literal_eval(listed))
    assert exported == documented


def test_names_that_moved_are_still_found_where_they_were():
    from skpiano import containers, datasets, io, synthesis, validation

    assert io.check_targets is validation.check_targets
    assert io.sustain is containers.sustain
    assert datasets.Synthesizer is synthesis.Synthesizer
    with pytest.raises(AttributeError, match=r"'skpiano\.io' has no attribute 'render'"):
        _ = io.render


def test_ci_pins_every_lower_bound():
    root = Path(__file__).parents[1]
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    bounds = [*project["dependencies"], *extras["dask"], *extras["test"]]
    expected = {re.sub(r"(\[\w+\])?>=", "==", bound) for bound in bounds if ">=" in bound}
    pins = (root / ".ci" / "floor.txt").read_text(encoding="utf-8").splitlines()[1:]
    assert set(pins) == {pin for pin in expected if not pin.startswith("torch")}
