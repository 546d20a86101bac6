"""Sphinx settings for the manual's site, which ``make docs`` builds without any network."""

import sys
from pathlib import Path

import karst_ext

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "karst_ext"
author = "The karst_ext developers"
version = release = karst_ext.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    # Ours, in _site/:
    "equations",
    "gallery",
    "reference",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]

myst_heading_anchors = 3
myst_fence_as_directive = ["math"]
smartquotes = False  # It would turn the two hyphens of an option into a dash.

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = "karst_ext"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_sidebars = {page: [] for page in ("index", "tutorial", "benchmarks", "contributing")}
html_context = {"default_mode": "light"}
html_theme_options = {
    "header_links_before_dropdown": 7,
    "navbar_align": "left",
    "navbar_persistent": ["search-button"],
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": [],
}
copybutton_exclude = ".linenos, .gp, .go"
