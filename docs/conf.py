"""The manual as a site: `sphinx-build docs site`. Building and reading it need no network."""

import re

import click
from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import tablegen
from tablegen._cli import main

project = "tablegen"
release = tablegen.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the -- of an option into a dash
highlight_language = "none"

default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"tablegen {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False


def navigation(index: str) -> str:
    """The sidebar, made from the index's lists of pages so that the index stays plain Markdown."""
    trees = []
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        if pages := re.findall(r"^- \[.*?\]\((\S+)\.md\)", section, re.MULTILINE):
            trees += ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
    return "\n".join(trees)


def command_help() -> str:
    """What `--help` prints, for tablegen and for each of its commands."""
    root = click.Context(main, info_name="tablegen", terminal_width=80, **main.context_settings)
    parts = [f"```text\n{root.get_help()}\n```"]
    for name in main.list_commands(root):
        context = click.Context(main.get_command(root, name), parent=root, info_name=name)
        parts.append(f"## tablegen {name}\n\n```text\n{context.get_help()}\n```")
    return "\n\n".join(parts)


def add_generated_text(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] += "\n" + navigation(source[0])
    elif page == "reference/commands":
        source[0] += "\n" + command_help()


def write_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    """Write MathML, which browsers draw with no script and no download."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_generated_text)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
