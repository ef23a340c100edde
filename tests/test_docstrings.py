"""The docstring of everything in ``doc/api.md``, and of the public members of its classes."""

import ast
import inspect
import re
from functools import reduce
from pathlib import Path

import pytest
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import validate

import skpiano

# The codes are explained at https://numpydoc.readthedocs.io/en/latest/validation.html
IGNORED_FOR_CLASSES = {
    "GL01",  # Older numpydoc wants the summary below the opening quotes; we follow PEP 257.
}
IGNORED_FOR_FUNCTIONS = IGNORED_FOR_CLASSES | {
    "ES01",  # One line often says all that a function does, so no extended summary is needed.
}
IGNORED_FOR_MEMBERS = IGNORED_FOR_FUNCTIONS | {
    "EX01",  # The example of the class shows its methods in use.
    "SA01",  # The class lists what is related to it.
}
FROM_PAPERS = {
    "ADMMPatternTranscriber",
    "ConvNetTranscriber",
    "FoldedCQTTransformer",
    "GCoSTransformer",
    "LRNMDTranscriber",
    "MSINMFClassifier",
    "PitchSelectionTranscriber",
    "PolyphonyEstimator",
    "PolyphonyRefiner",
    "RecurrentSmoother",
    "datasets.load_maestro",
    "datasets.load_maps",
    "datasets.load_smd",
    "metrics.note_scores",
    "metrics.velocity_scores",
    "model_selection.MAPSConfiguration2Split",
    "methods.mpenet.MSINMF",
    "methods.mpenet.lorentzian_prox",
}
HOOKS = {
    "bin_frequencies",
    "magnitudes",
    "start_stream",
    "listen_to",
    "decide",
    "to_notes",
    "list_strikes",
    "alter",
}
CITATION = re.compile(r"et al\.|\((19|20)\d\d\)")


def api_names():
    """List the entries of ``doc/api.md`` by their names below ``skpiano``."""
    page = Path(__file__).parents[1] / "doc" / "api.md"
    names, module = [], None
    for line in page.read_text(encoding="utf-8").splitlines():
        if match := re.fullmatch(r"\.\. (?:current|auto)?module:: (\S+)", line):
            module = match[1]
        elif re.fullmatch(r"   [\w.]+", line):
            names.append(f"{module}.{line.strip()}".removeprefix("skpiano."))
    return names


def find(name):
    # Only the tests call this, so an object that needs an absent PyTorch skips just its own tests.
    return reduce(getattr, name.split("."), skpiano)


def is_hook(cls, name):
    """Tell whether a method is a hook, which only the base class that offers it must describe."""
    return name in HOOKS and cls.__name__ not in ("Augmentation", "FrontEnd", "Transcriber")


def own_members(cls):
    """Yield the name and the object of each public method and property that skpiano defines."""
    for name, member in inspect.getmembers(cls):
        # numpydoc checks the Returns section of plain functions only, so unbind class methods.
        member = getattr(member, "__func__", member)
        function = member.fget if isinstance(member, property) else member
        is_public_function = inspect.isfunction(function) and not name.startswith("_")
        if (
            is_public_function
            and function.__module__.startswith("skpiano")
            and not is_hook(cls, name)
        ):
            yield name, member


def documented_objects(name):
    """Yield an entry of the API and its members, each with a label and the codes to ignore."""
    entry = find(name)
    if not inspect.isclass(entry):
        yield name, entry, IGNORED_FOR_FUNCTIONS
        return
    yield name, entry, IGNORED_FOR_CLASSES
    for member_name, member in own_members(entry):
        yield f"{name}.{member_name}", member, IGNORED_FOR_MEMBERS


def is_same_default(stated, default):
    try:
        value = ast.literal_eval(stated)
    except (SyntaxError, ValueError):  # not a literal, such as range(21, 109)
        return stated == repr(default)
    return value == default and isinstance(value, bool) == isinstance(default, bool)


def wrong_defaults(obj):
    """Yield a message for each parameter whose ``default=`` is missing, wrong or invented."""
    try:
        parameters = inspect.signature(obj).parameters
    except (TypeError, ValueError):  # properties and warning classes have no signature
        return
    types = {
        name: entry.type
        for entry in get_doc_object(obj)["Parameters"]
        for name in entry.name.split(", ")
    }
    for name, parameter in parameters.items():
        stated = types.get(name, "").partition("default=")[2]
        if parameter.default is parameter.empty:
            if stated:
                yield f"{name} states default={stated}, but has no default"
        elif not stated:
            yield f"{name} does not state default={parameter.default!r}"
        elif not is_same_default(stated, parameter.default):
            yield f"{name} states default={stated}, but it is {parameter.default!r}"


def test_the_api_page_is_read_whole():
    assert {*skpiano.__all__, *FROM_PAPERS, "metrics.Scores"} <= set(api_names())


@pytest.mark.parametrize("name", api_names())
def test_numpydoc_accepts_the_docstring(name):
    problems = [
        f"{label}: {code} {message}"
        for label, obj, ignored in documented_objects(name)
        for code, message in validate(get_doc_object(obj))["errors"]
        if code not in ignored
    ]
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize("name", api_names())
def test_the_stated_defaults_are_the_real_ones(name):
    problems = [
        f"{label}: {message}"
        for label, obj, _ in documented_objects(name)
        for message in wrong_defaults(obj)
    ]
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize("name", api_names())
def test_what_comes_from_a_paper_has_references(name):
    entry = find(name)
    if name in FROM_PAPERS or CITATION.search(entry.__doc__):
        assert get_doc_object(entry)["References"], f"{name} has no References section"


def test_each_kind_of_wrong_default_is_noticed():
    def function(invented, right=0.001, wrong=2, missing=None, flag=True):
        """Do nothing.

        Parameters
        ----------
        invented : int, default=0
        right : float, default=1e-3
        wrong : int, default=3
        missing : int, optional
        flag : bool, default=1
        """

    assert list(wrong_defaults(function)) == [
        "invented states default=0, but has no default",
        "wrong states default=3, but it is 2",
        "missing does not state default=None",
        "flag states default=1, but it is True",
    ]


def test_members_are_those_that_skpiano_defines():
    members = dict(own_members(skpiano.Framewise))
    assert {"fit", "predict", "set_output"} <= set(members)  # its own, conditional and inherited
    assert not {"get_params", "set_score_request"} & set(members)  # scikit-learn's
    assert {"end", "read"} <= set(dict(own_members(skpiano.Notes)))  # a property, a class method
