"""Settings of the manual. Building it needs no network."""

import os
from collections.abc import Callable
from pathlib import Path

import sklearn_dynsbm
from sklearn_dynsbm import datasets


def _is_at_hand(fetch: Callable[..., object]) -> bool:
    try:
        fetch(download_if_missing=False)
    except OSError:
        return False
    return True


# A tutorial whose data are not in SKLEARN_DYNSBM_DATA is shown without its output.
_TUTORIALS = {
    "football": datasets.fetch_college_football,
    "school": datasets.fetch_primary_school,
}
_RUN = [
    r"plot_\w+",
    *(name for name, fetch in _TUTORIALS.items() if _is_at_hand(fetch)),
]
_HOME = Path(os.environ.get("SKLEARN_DYNSBM_DATA") or "~/sklearn_dynsbm_data")
if (_HOME.expanduser() / "trade" / "edges.csv").exists():
    _RUN.append("trade")

project = "sklearn_dynsbm"
release = sklearn_dynsbm.__version__
author = copyright = "the sklearn_dynsbm developers"

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "tutorials"]
templates_path = ["_templates"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": ["../examples", "tutorials"],
    "gallery_dirs": ["auto_examples", "generated/tutorials"],
    "filename_pattern": rf"[\\/]({'|'.join(_RUN)})\.py$",
    "remove_config_comments": True,
    "download_all_examples": False,
    "abort_on_example_error": True,
    "within_subsection_order": "FileNameSortKey",
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
