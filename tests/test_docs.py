"""The README and the manual: their examples run and their commands exist. test_site.py checks their links."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import click
import pytest

import ra_gym
from ra_gym.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


def shortened(code):
    """A long training is cut 200-fold, and its score to two games. `make test-clients` runs it whole."""
    code, cuts = re.subn(r"(\.learn\(|steps=)(\d+_000(?:_000)?)\)", r"\1\2 // 200)", code)
    return code.replace('tracks="2v3"', 'tracks="2v3", games=2') if cuts else code


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in text_of(page)], ids=name_of)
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


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_commands_and_their_flags_exist(page):
    for name, rest in re.findall(r"(?:^|[`/ ])ra-gym ([a-z-]+)([^`#\n]*)", text_of(page), re.MULTILINE):
        command = main.get_command(click.Context(main), name) if name != "--help" else main
        assert command is not None, name
        known = {"--help"}.union(*(option.opts + option.secondary_opts for option in command.params))
        words = shlex.split(rest.rstrip("\\"))
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known, name + rest


def test_the_contents_list_every_page():
    docs = ROOT / "docs"
    pages = {*docs.rglob("*.md"), *docs.glob("tutorials/*.ipynb")} - {docs / "README.md"}
    listed = {docs / link for link in re.findall(r"^\| \[.*?\]\((.*?)\)", text_of(docs / "README.md"), re.M)}
    assert pages - listed == set()


@pytest.mark.slow
def test_each_drawing_shows_the_certificate_that_it_is_named_for():
    script = runpy.run_path(str(ROOT / "docs/images/draw_certificates.py"))
    games = {name: script["game_of"](name) for name in script["DRAWINGS"]}
    holds = {
        name: [(link.mode, len(link.pursuers)) for link in game.frames[-1].assignments if link.holds]
        for name, game in games.items()
    }
    assert holds == {
        "onsite": [("onsite", 1)],
        "goal-visible": [("goal_visible", 1)],
        "pair": [("goal_visible", 2)],
        "anchor": [("anchor", 1)],
        "tight": [("anchor", 1)],
        "beat": [("beat", 1)],
        "escape": [],
        "shield": [("goal_visible", 1)],
    }
    assert ra_gym.certify(games["tight"].scenario.replace(certificates="basic")).matching == ()
    assert games["escape"].frames[-1].arrival_floor == games["escape"].frames[-1].arrived == 1
    assert games["shield"].frames[-1].overridden == (True,)
