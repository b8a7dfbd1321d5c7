"""The manual as a site: sphinx-build -W docs SITE. A broken link or anchor fails the build."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import hhgpu

project, release = "hhgpu", hhgpu.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
highlight_language = "none"

html_theme, html_title = "furo", "hhgpu"
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"


def _write_math(writer: Any, node: nodes.Element) -> None:
    """Browsers typeset MathML themselves, so the site works without a network."""
    if isinstance(node, nodes.math_block):
        equation = convert(node.astext(), display="block")
        writer.body.append(f'<div class="math" style="padding: 0.6em 0">{equation}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _without_keys(app: Any, what: str, name: str, own: Any, options: Any, lines: list[str]) -> None:
    """The keys have a page of their own."""
    if own is hhgpu.Sweep:
        del lines[next(i for i, line in enumerate(lines) if line.startswith("The keys of")) :]


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
    app.connect("autodoc-process-docstring", _without_keys, priority=100)
