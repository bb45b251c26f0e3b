"""Sphinx settings for `make docs`. Neither the build nor the site uses the network.

The source folder is the repository's root, so that one relative link works both in the site and
where the Markdown is read as it is. `make docs` fails on any warning, and a link to a page, heading
or picture that does not exist is one.
"""

import jupyter_uq

project = "jupyter_uq"
release = jupyter_uq.__version__
copyright = "The jupyter_uq developers"

root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "notebooks/README.md"]
exclude_patterns = [".*", "build"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
myst_heading_anchors = 4
smartquotes = False  # they would turn the two hyphens of a flag into a dash

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False  # autodoc lists them

html_theme = "furo"
add_module_names = False  # classes are reached through results, and not by their modules
html_extra_path = ["front/index.html"]  # the site's root leads to the root document
html_title = f"{project} {release}"
