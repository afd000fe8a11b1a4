"""The manual as a site, for `make docs`. Its pages are the Markdown files beside this one."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

from rotdoa_gym import __version__

project, release = "RotDOA", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
exclude_patterns = ["_build"]
default_role = "literal"  # The docstrings quote code as Markdown does.
smartquotes = False  # It would make a dash of a flag's two hyphens.
myst_heading_anchors = 3

autodoc_default_options = {
    "members": True,
    "exclude-members": "task_type, gaussian, received, response",
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The aliases are internal, and each docstring says what it takes.
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"RotDOA {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_search_summary = False  # A browser cannot fetch those from a file.


def begin_with_readme(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the README the front page, with its links as seen from this folder."""
    if name == "index":
        readme = Path(__file__).parents[1] / "README.md"
        app.env.note_dependency(readme)
        text = re.sub(r"\]\((?!http|#)", "](../", readme.read_text("utf-8"))
        source[0] = f"{text.replace('](../docs/', '](')}\n{source[0]}"


def dash_after_parameters(app: Sphinx, tree: nodes.document) -> None:
    """Sphinx leaves this dash to `smartquotes`."""
    for text in list(tree.findall(nodes.Text)):
        if text.astext() == " -- ":
            text.parent.replace(text, nodes.Text(" – "))


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", dash_after_parameters)
    app.connect("source-read", begin_with_readme)
