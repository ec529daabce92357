"""The boards as one HTML file, which holds its own style, script and games."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ra_gym.benchmark.leaderboard import charts
from ra_gym.benchmark.leaderboard.standings import Ranking, Standing, access_of
from ra_gym.benchmark.leaderboard.tables import PROVISIONAL
from ra_gym.render import palette

TEMPLATES = Path(__file__).parent / "templates"


def as_page(boards: Sequence[Ranking]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.globals.update(charts=charts, palette=palette, access_of=access_of, replays=_replays)
    script = "".join((TEMPLATES / name).read_text(encoding="utf-8") for name in ("sorting.js", "replay.js"))
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return templates.get_template("page.html").render(
        boards=boards, script=script, script_hash=script_hash, provisional=PROVISIONAL
    )


def _replays(standing: Standing) -> list[dict[str, Any]]:
    return [
        {"name": entry.name, "games": [game.model_dump(mode="json") for game in entry.result.samples]}
        for entry in standing.entries
        if entry.result.samples
    ]
