"""Sphinx's settings for `make docs`. The pages are plain Markdown, and the site works offline."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

from gridloop.version import __version__

project, release = "gridloop", __version__
extensions = ["myst_parser"]
exclude_patterns = ["_tools"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
smartquotes = False  # which would turn the two hyphens of an option into a dash
html_theme, html_title = "furo", "gridloop"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_search_scorer = str(Path(__file__).with_name("scorer.js"))
html_show_search_summary = False  # which a browser cannot fetch from a folder
html_copy_source = html_show_copyright = html_use_index = False


def add_contents(app: Any, name: str, source: list[str]) -> None:
    """Make the sidebar from the lists of links on the index pages."""
    if Path(name).name != "index":
        return
    for section in re.split(r"^## ", source[0], flags=re.M):
        pages = re.findall(r"^- \**\[(.*?)\]\(([\w/-]+)\.md\)", section, re.M)
        caption = f":caption: {section.splitlines()[0]}" if name == "index" else ""
        if entries := "\n".join(f"{title} <{page}>" for title, page in pages):
            source[0] += f"\n```{{toctree}}\n:hidden:\n{caption}\n\n{entries}\n```\n"


def mathml(latex: str, display: str) -> str:
    """The converter knows aligned lines under another name, and sets no space around a sine."""
    latex = re.sub(r"\\(sin|cos)\b", r"\\,\\\1\\,", latex.replace("{aligned}", "{align*}"))
    return convert(latex, display=display)


def inline_equation(writer: Any, node: nodes.math) -> None:
    writer.body.append(mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def displayed_equation(writer: Any, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="equation">{mathml(node.astext(), "block")}</div>')
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", (inline_equation, None), (displayed_equation, None))
