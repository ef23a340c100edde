"""Build with ``python -m sphinx -W doc doc/_build``."""

import skpiano

project = "skpiano"
release = skpiano.__version__
copyright = "2026, the skpiano developers"

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "examples"]
default_role = "literal"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": True}
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "auto_examples",
    "download_all_examples": False,
    "abort_on_example_error": True,
    "write_computation_times": False,
    "within_subsection_order": "FileNameSortKey",
}
html_theme = "furo"
html_title = "skpiano"


# The methods that a subclass writes. Only the pages of the base classes describe them.
_HOOKS = {
    *("bin_frequencies", "magnitudes", "start_stream"),
    *("check_fit_input", "listen_to", "decide", "to_notes", "list_strikes"),
    "alter",
}


def _skip_foreign(app, what, name, member, skip, options):
    """Leave out the members that a class inherits from scikit-learn or torch, and its hooks."""
    is_base = (app.env.temp_data.get("autodoc:module") or "").startswith("skpiano.base")
    is_base |= getattr(member, "__qualname__", "") == "Augmentation.alter"
    if what == "class" and name in _HOOKS and not is_base:
        return True
    owner = getattr(getattr(member, "fget", member), "__module__", None) or ""
    return True if what == "class" and not owner.startswith("skpiano") else None


def setup(app):
    app.connect("autodoc-skip-member", _skip_foreign)
