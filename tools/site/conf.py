"""Sphinx's settings, which make a site of pages that are written to be read in the repository too.

The source folder is the repository's root, so that the pages' relative links need no change.
"""

import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from sphinx.application import Sphinx

import pyopeinf

project = "pyopeinf"
release = pyopeinf.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_design",
]

root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build", "site"]
myst_heading_anchors = 4
smartquotes = False

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_extra_path = ["index.html"]
html_copy_source = False
html_show_copyright = False

_FENCE = r"^```{}\n((?:(?!^```).)*)^```\n"
_FORMULA = re.compile(_FENCE.format("math"), re.MULTILINE | re.DOTALL)
_PYTHON_THEN_R = re.compile(
    _FENCE.format("python") + r"\n" + _FENCE.format("r"), re.MULTILINE | re.DOTALL
)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _prepare_page)
    app.connect("autodoc-skip-member", _skip_default_values)


def _prepare_page(app: Sphinx, name: str, source: list[str]) -> None:
    page = _PYTHON_THEN_R.sub(_as_tabs, _FORMULA.sub(_as_mathml, source[0]))
    if name == root_doc:
        page += "\n" + Path(app.confdir, "nav.md").read_text(encoding="utf-8")
    source[0] = page


def _as_mathml(found: re.Match[str]) -> str:
    """Browsers draw MathML with no script, so the pages fetch nothing from elsewhere."""
    return f"<div>{convert(found[1], display='block')}</div>\n"


def _as_tabs(found: re.Match[str]) -> str:
    return "````{tab-set-code}\n" + found[0] + "````\n"


def _skip_default_values(
    app: Sphinx, parent: str, name: str, member: Any, skip: bool, options: Any
) -> bool:
    """A class's options are listed among its parameters, so only its code gets entries."""
    is_code = callable(member) or isinstance(member, property | classmethod)
    return skip or not is_code
