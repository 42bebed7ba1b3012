"""The settings of the manual's site, which `make docs` builds."""

import sys
from importlib.metadata import version as installed
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "zerobell"
author = "The zerobell developers"
release = installed("zerobell")

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "myst_nb",
    "reference",
]
exclude_patterns = ["**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# The notebooks are stored with their outputs, and `make notebooks` runs them.
nb_execution_mode = "off"

# Docstrings put code between single backticks, as the pages do.
default_role = "code"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "object, BaseException, tuple, str, int, Enum",
}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
add_module_names = False
maximum_signature_line_length = 90
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

smartquotes = False

html_theme = "furo"
html_title = "zerobell"
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
