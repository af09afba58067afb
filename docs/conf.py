"""The site: Sphinx reads the repository's own Markdown files, with the README as the first page."""

import shutil
from pathlib import Path

import typer
from sphinx.util.docutils import SphinxDirective

import infoacq_gym
from infoacq_gym.agents.registry import LEARNERS
from infoacq_gym.cli import app as command

project, release = "infoacq-gym", infoacq_gym.__version__
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**.md", "docs/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the tutorial
default_role = "code"
napoleon_use_ivar = True
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
html_theme, html_title = "furo", f"{project} {release}"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False

SIDEBAR = {
    "Start": "docs/install docs/tutorial docs/model docs/games",
    "Environments": "docs/environments/full docs/environments/bandit docs/environments/senders "
    "docs/harder docs/senders",
    "Agents": "docs/training docs/recording docs/learners docs/kit",
    "Benchmark": "docs/benchmark docs/suites docs/reports docs/results",
    "Your own labels": "docs/fitting docs/panels docs/label_files",
    "How it works": "docs/paper docs/proofs docs/solver docs/speed",
    "Project": "docs/reference CHANGELOG CONTRIBUTING docs/architecture",
}


def add_sidebar(app, page, source):
    """Here, since the README would show these directives as code."""
    if page == root_doc:
        for caption, pages in SIDEBAR.items():
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *pages.split(), "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


class BuiltInAgents(SphinxDirective):
    def run(self):
        lines = []
        for item in LEARNERS.values():
            name = f"{item.__module__}.{item.__name__}"
            is_class = isinstance(item, type)
            lines += [
                f".. autoclass:: {name}\n   :no-members:"
                if is_class
                else f".. autofunction:: {name}"
            ]
        return self.parse_text_to_nodes("\n".join(["```{eval-rst}", *lines, "```"]))


class CommandHelp(SphinxDirective):
    def run(self):
        group, blocks = typer.main.get_command(command), []
        for name, part in group.commands.items():
            context = part.context_class(part, info_name=f"infoacq {name}", terminal_width=80)
            blocks.append(f"**infoacq {name}**\n\n```text\n{part.get_help(context)}\n```")
        return self.parse_text_to_nodes("\n\n".join(blocks))


def setup(app):
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", add_index)
    app.add_directive("built-in-agents", BuiltInAgents)
    app.add_directive("command-help", CommandHelp)
