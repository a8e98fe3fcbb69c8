"""Sphinx's settings. `make docs` builds the site."""

import arraysynth_fast

project = html_title = "arraysynth_fast"
release = arraysynth_fast.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

html_theme = "furo"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["tables.css"]
templates_path = ["_templates"]
myst_heading_anchors = 3
smartquotes = False  # they would turn the dashes of flags into one

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False
napoleon_use_param = False
add_module_names = False
