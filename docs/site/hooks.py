"""MkDocs hooks. The site has the repository's layout, so links work there as they do in the files."""

import re
import shutil
from pathlib import Path

import click
import nbformat
from mkdocs.structure.files import File, Files

from ra_gym.cli import main

ROOT = Path(__file__).resolve().parents[2]
LOCAL_LINK = re.compile(r"\]\(([^):#]+)")
HELP_MARK = "<!-- help of each command -->"


class Source(File):
    def is_documentation_page(self):
        return self.src_uri.endswith((".md", ".ipynb"))


def on_files(files, config):
    """The theme, `docs`, the pages at the top, and every other file that a page links to."""
    ours = {Path(file.abs_src_path) for file in files if file.src_dir == config.docs_dir}
    ours = {path for path in ours if not path.match("__pycache__/*")} | {*ROOT.glob("*.md")}
    for page in [path for path in ours if path.suffix == ".md"]:
        targets = ((page.parent / link).resolve() for link in LOCAL_LINK.findall(page.read_text("utf-8")))
        ours |= {path for path in targets if path.is_file() and path.is_relative_to(ROOT)}
    sources = [
        Source(str(path.relative_to(ROOT)), str(ROOT), config.site_dir, False) for path in sorted(ours)
    ]
    return Files([*(file for file in files if file.src_dir != config.docs_dir), *sources])


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri.endswith(".ipynb"):
        return notebook_page(markdown, Path(page.file.src_uri).name)
    return markdown.replace(HELP_MARK, command_help()) if HELP_MARK in markdown else markdown


def on_post_build(config):
    for notebook in ROOT.glob("docs/tutorials/*.ipynb"):
        shutil.copy(notebook, config.site_dir / notebook.relative_to(ROOT))


def notebook_page(text, name):
    cells = nbformat.reads(text, as_version=4).cells
    parts = [f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source for cell in cells]
    download = f'<a href="{name}" download>Download this notebook</a> to run it and see its pictures.'
    return "\n\n".join([parts[0], download, *parts[1:]])


def command_help():
    top = click.Context(main, info_name="ra-gym", terminal_width=80)
    sections = []
    for name in main.list_commands(top):
        text = click.Context(main.get_command(top, name), top, name).get_help()
        sections.append(f"## `ra-gym {name}`\n\n```text\n{text}\n```")
    return "\n\n".join(sections)
