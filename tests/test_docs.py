"""The README and the manual: their examples run, their commands exist and their links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import click
import pytest

from ra_gym.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

on_each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def shortened(code):
    """A long training is cut 200-fold, and its score to two games. `make test-clients` runs it whole."""
    code, cuts = re.subn(r"\.learn\((\d+(?:_000)+)\)", r".learn(\1 // 200)", code)
    return code.replace('tracks="2v3"', 'tracks="2v3", games=2') if cuts else code


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in text_of(page)], ids=lambda p: p.name
)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A page's blocks share one namespace. One that opens with a file's name is saved as that file."""
    if page.name == "clients.md":
        pytest.importorskip("benchmarl", reason="`make test-clients` runs this")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    namespace = {"__name__": "example"}
    for language, code in BLOCK.findall(text_of(page)):
        if named := re.match(r"# (\S+\.(?:py|yaml))\n", code):
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(shortened(code), page.name, "exec"), namespace)
    sys.modules.pop("mine", None)
    assert len(namespace) > 2


@on_each_page
def test_the_commands_and_their_flags_exist(page):
    for name, rest in re.findall(r"(?:^|[`/ ])ra-gym ([a-z-]+)([^`#\n]*)", text_of(page), re.MULTILINE):
        command = main.get_command(click.Context(main), name) if name != "--help" else main
        assert command is not None, name
        known = {"--help"}.union(*(option.opts + option.secondary_opts for option in command.params))
        words = shlex.split(rest.rstrip("\\"))
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known, name + rest


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@on_each_page
def test_the_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)', BLOCK.sub("", text_of(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


def test_the_readme_lists_every_page():
    links = [f"({page.relative_to(ROOT).as_posix()})" for page in PAGES[1:]]
    assert [link for link in links if link not in text_of(PAGES[0])] == []
