"""The boards as a static site: an overview of each, a view of each track, and games that load on demand."""

import base64
import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2

from ra_gym.benchmark.leaderboard import charts, games, heat_map, tables
from ra_gym.benchmark.leaderboard.standings import Ranking
from ra_gym.benchmark.leaderboard.verdicts import verdicts
from ra_gym.benchmark.suites import hash_of
from ra_gym.files import check_writable, kind_of, write_text
from ra_gym.render import palette

TEMPLATES = Path(__file__).parent / "templates"
SCRIPTS = ("tables.js", "arena.js", "replay.js")
INDEX, VIEWS, GUIDE = "index.html", "views", "views/guide.html"
KIND = "ra_gym leaderboard"  # How every title begins.


@dataclass(frozen=True)
class Section:
    """A board, with the paths of its overview and of each track's view."""

    board: Ranking
    overview: str
    tracks: list[str]


def site_for(folder: Path, boards: Sequence[Ranking], repository: str | None = None) -> dict[Path, str]:
    """The text of each file, with the index last. It refuses to take the place of a file of another kind."""
    files = {folder / name: text for name, text in _files(_sections(boards), repository)}
    for path in reversed(files):
        check_writable(path, KIND if path.suffix == ".html" else None)
    return files


def write_site(folder: Path, files: dict[Path, str]) -> None:
    """The views and games of an earlier build go, so that a withdrawn entry has no address."""
    for path, text in files.items():
        write_text(path, text)
    views = [path for path in (folder / VIEWS).glob("*.html") if path.is_file() and kind_of(path) == KIND]
    for path in {*views, *games.files_in(folder)} - files.keys():
        path.unlink()


def _sections(boards: Sequence[Ranking]) -> list[Section]:
    """A path tells what was played, so that a shared address outlives new entries and new boards."""
    names = [
        f"{each.record.suite.name} {each.record.split} {each.record.side}"
        + f" v {each.record.opponent}" * (not each.is_panel)
        for each in boards
    ]
    stems = _stems(names, [board.record.setting(board.entries[0].track) for board in boards])
    sections = []
    for board, stem in zip(boards, stems, strict=True):
        titles = [standing.title for standing in board.standings]
        tracks = [f"{VIEWS}/{stem}_{track}.html" for track in _stems(titles, titles)]
        sections.append(Section(board, f"{VIEWS}/{stem}.html", tracks))
    return sections


def _stems(names: Sequence[str], identities: Sequence[object]) -> list[str]:
    stems = ["-".join(re.findall("[a-z0-9]+", name.lower()))[:60].strip("-") for name in names]
    counts = Counter(["", *stems])
    return [
        stem if counts[stem] == 1 else f"{stem}-{hash_of(identity)[:8]}".lstrip("-")
        for stem, identity in zip(stems, identities, strict=True)
    ]


def _files(sections: list[Section], repository: str | None) -> Iterator[tuple[str, str]]:
    def view(path: str, template: str, section: Section, **context: object) -> tuple[str, str]:
        context |= {"path": path, "root": "../" * path.count("/"), "guide": GUIDE, "index": INDEX}
        context |= {"sections": sections, "section": section, "board": section.board}
        return path, _templates().get_template(template).render(repository=repository, **context)

    for section in sections:
        curves = charts.charts_of(section.board)
        for standing, path in zip(section.board.standings, section.tracks, strict=True):
            reels = {entry.name: games.reel_of(entry) for entry in standing.entries}
            yield from ((reel.path, reel.script) for reel in reels.values() if reel.games)
            own = [chart for chart in curves if standing.title in chart.tracks]
            yield view(path, "track.html", section, standing=standing, reels=reels, curves=own)
        yield view(section.overview, "overview.html", section)
    yield view(GUIDE, "guide.html", sections[0])
    yield view(INDEX, "overview.html", sections[0])


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    script = "".join((TEMPLATES / name).read_text(encoding="utf-8") for name in SCRIPTS)
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.globals.update(charts=charts, heat_map=heat_map, palette=palette, zip=zip)
    templates.globals.update(
        notes_on_rows=tables.notes_on_rows, ceiling_of=tables.ceiling_of, verdicts=verdicts
    )
    templates.globals.update(script=script, script_hash=script_hash)
    return templates
