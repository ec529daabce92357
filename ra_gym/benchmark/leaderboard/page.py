"""The boards as one HTML file, which holds its own style, script and games."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ra_gym.benchmark.leaderboard import charts, heat_map
from ra_gym.benchmark.leaderboard.standings import Ranking, Standing, access_of, ceiling_of
from ra_gym.benchmark.leaderboard.verdicts import verdicts
from ra_gym.benchmark.records import TrackResult
from ra_gym.render import palette

TEMPLATES = Path(__file__).parent / "templates"
SCRIPTS = ("sorting.js", "scrolling.js", "replay.js")


def as_page(boards: Sequence[Ranking]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.globals.update(charts=charts, heat_map=heat_map, palette=palette, replays=_replays)
    templates.globals.update(access_of=access_of, ceiling_of=ceiling_of, verdicts=verdicts)
    script = "".join((TEMPLATES / name).read_text(encoding="utf-8") for name in SCRIPTS)
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return templates.get_template("page.html").render(boards=boards, script=script, script_hash=script_hash)


def _replays(standing: Standing) -> list[dict[str, Any]]:
    return [
        {"name": entry.name, "games": games} for entry in standing.entries if (games := _games(entry.result))
    ]


def _games(result: TrackResult) -> list[dict[str, Any]]:
    against = [(f"v {name}", game) for name, each in result.opponents.items() for game in each.samples]
    labelled = against or [(f"Game {game.game}", game) for game in result.samples]
    return [{"label": label, **game.model_dump(mode="json")} for label, game in labelled]
