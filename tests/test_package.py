"""The package as a whole: what it imports and exports, and what it depends on."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import skpiano

PACKAGE = Path(skpiano.__file__).parent
# A subpackage imports only from the rows above its own.
LAYERS = [
    "_moved",
    "_imports",
    "_utils containers",
    "io synthesis",
    "features decoding metrics datasets",
    "augmentation base",
    "methods._templates",
    "methods.admm methods.gcos methods.harmonic_net methods.lrnmd methods.mpenet methods.polyphony",
    "compose model_selection testing",
    "presets persistence display",
    "alignment",
    "notation",
    "pretraining cli",
    "__main__",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}
# The convenience methods that reach further down, each by one import and one call.
CONVENIENCES = {
    ("Audio.read", "io"),
    ("Audio.write", "io"),
    ("Audio._repr_html_", "display"),
    ("Evidence.plot", "display"),
    ("Notes.read", "io"),
    ("Notes.write", "io"),
    ("Notes.synthesize", "synthesis"),
    ("Notes._repr_png_", "display"),
    ("Sheet.read", "io"),
    ("Sheet.write", "io"),
    ("Sheet._repr_html_", "io"),
    ("_align_one", "alignment"),  # so that the metrics take sheets
    ("_align_all", "alignment"),  # so that the loaders take sheets
}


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


def imports_in(node, package, scopes=()):
    """Yield each module that the code imports, with the classes and functions around the import."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from ((alias.name, scopes) for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            module = resolve_name("." * child.level + (child.module or ""), package)
            if module in ("skpiano", "skpiano.methods"):
                names = [alias.name for alias in child.names if alias.name != "__version__"]
                yield from ((f"{module}.{name}", scopes) for name in names)
            else:
                yield module, scopes
        is_scope = isinstance(child, ast.ClassDef | ast.FunctionDef)
        yield from imports_in(child, package, (*scopes, child) if is_scope else scopes)


def subpackage_of(module):
    """Return the entry of `LAYERS` that a module belongs to, and the rest of its path."""
    name = next(name for name in DEPTH if f"{module}.".startswith(f"skpiano.{name}."))
    return name, module.removeprefix(f"skpiano.{name}")


def test_imports_run_one_way_and_not_into_private_modules():
    backward = set()
    for path in set(PACKAGE.rglob("*.py")) - {
        PACKAGE / "__init__.py",
        PACKAGE / "methods/__init__.py",
    }:
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        own = subpackage_of(".".join(parts))[0]
        for module, scopes in imports_in(ast.parse(path.read_text("utf-8")), ".".join(parts[:-1])):
            assert not (module.startswith("sklearn") and "._" in module), path
            if not module.startswith("skpiano") or subpackage_of(module)[0] == own:
                continue
            other, rest = subpackage_of(module)
            assert "._" not in rest, f"{path} imports {module}"
            if DEPTH[other] >= DEPTH[own]:
                backward.add((".".join(scope.name for scope in scopes) or str(path), other))
                code = scopes and scopes[-1].body[bool(ast.get_docstring(scopes[-1])) :]
                assert len(code) == 2, f"{path} imports {module}"
    assert backward == CONVENIENCES


def test_only_documented_names_are_in_all():
    api = (Path(__file__).parents[1] / "doc" / "api.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"^   (?:\w+\.)*(\w+)$", api, re.MULTILINE))
    exported = set(skpiano.__all__)
    for path in PACKAGE.glob("*/**/__init__.py"):
        for listed in re.findall(r"^__all__ = (\[.*?\])", path.read_text("utf-8"), re.M | re.S):
            exported.update(ast.literal_eval(listed))
    assert exported == documented


@pytest.mark.parametrize(
    ("old", "name", "new"),
    [
        ("datasets", "Synthesizer", "skpiano.synthesis"),
        ("features", "GCoSTransformer", "skpiano"),
        ("io", "sustain", "skpiano.containers"),
        ("lrnmd", "decompose", "skpiano.methods.lrnmd"),
        ("streaming", "stream", "skpiano"),
        ("templates", "MissingKeysWarning", "skpiano"),
    ],
)
def test_a_name_that_moved_is_found_with_a_warning_that_says_where(old, name, new):
    found = {}
    with pytest.warns(FutureWarning, match=f"{old}.{name} has moved. Use {new}.{name} ") as caught:
        exec(f"from skpiano.{old} import {name}", found)
    assert {warning.filename for warning in caught} == {"<string>"}
    assert found[name] is getattr(import_module(new), name)


def test_a_module_that_moved_has_all_its_names_and_no_others():
    found = {}
    with pytest.warns(FutureWarning):
        exec("from skpiano.admm import *", found)
        assert skpiano.lrnmd.LRNMDTranscriber is skpiano.LRNMDTranscriber
    assert found["ADMMPatternTranscriber"] is skpiano.ADMMPatternTranscriber
    with pytest.raises(AttributeError, match=r"'skpiano\.admm' has no attribute 'render'"):
        _ = skpiano.admm.render
    with pytest.raises(ModuleNotFoundError):
        import_module("skpiano.admm._absent")


def test_ci_pins_every_lower_bound():
    root = Path(__file__).parents[1]
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    bounds = [*project["dependencies"], *extras["dask"], *extras["notation"], *extras["test"]]
    expected = {re.sub(r"(\[\w+\])?>=", "==", bound) for bound in bounds if ">=" in bound}
    pins = (root / ".ci" / "floor.txt").read_text(encoding="utf-8").splitlines()[1:]
    assert set(pins) == {pin for pin in expected if not pin.startswith("torch")}
