"""The games that the page offers of an entry, in a file of their own.

That file is a script, since a page that is opened from a folder may load nothing else.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from ra_gym.benchmark.leaderboard.standings import Entry
from ra_gym.benchmark.records import is_win
from ra_gym.benchmark.suites import hash_of

FOLDER, OPENING, NAME_LENGTH = "games", "receiveGames(", 16


@dataclass(frozen=True)
class Reel:
    """An entry's samples on a track. Those against its worst opponent come first, and of them the wins."""

    entry: Entry
    games: list[dict[str, Any]]

    @cached_property
    def path(self) -> str:
        return f"{FOLDER}/{hash_of(self.games)[:NAME_LENGTH]}.js"

    @property
    def script(self) -> str:
        return f"{OPENING}{json.dumps(self.games, separators=(',', ':'))});\n"

    @property
    def offers(self) -> dict[str, str]:
        """The addresses of a win and a loss against the worst opponent, where the record has them."""
        offers: dict[str, str] = {}
        for game in [each for each in self.games if each["is_worst"]]:
            address = {"entry": self.entry.name, "opponent": game["opponent"], "game": game["game"]}
            offers.setdefault(game["outcome"], "#" + urlencode(address, quote_via=quote))
        return offers


def reel_of(entry: Entry) -> Reel:
    record, result = entry.record, entry.result
    worst = result.worst_opponent or record.opponent
    against = [(name, each.samples) for name, each in result.opponents.items()]
    games = {}
    for opponent, samples in [(worst, result.samples), *against]:
        for sample in [each for each in samples if each.game < result.games]:
            floor, ceiling = result.floors[sample.game], result.ceilings[sample.game]
            has_won = is_win(record.side, sample.frames[-1].status.count("a"), floor, ceiling)
            games[opponent, sample.game] = (
                {"opponent": opponent, "is_worst": opponent == worst, "floor": floor, "ceiling": ceiling}
                | {"outcome": "a win" if has_won else "a loss"}
                | sample.model_dump(mode="json")
            )
    order = sorted(games.values(), key=lambda game: (not game["is_worst"], game["outcome"] != "a win"))
    return Reel(entry, order)


def files_in(site: Path) -> Iterator[Path]:
    for path in (site / FOLDER).glob("[0-9a-f]" * NAME_LENGTH + ".js"):
        if path.read_bytes().startswith(OPENING.encode()):
            yield path
