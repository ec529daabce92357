"""The boards as Markdown for a README, and as plain data."""

from collections.abc import Sequence
from typing import Any

from ra_gym.benchmark.leaderboard.standings import Entry, Ranking, access_of
from ra_gym.benchmark.markdown import plain, table

PROVISIONAL = "† Provisional: fewer than five training seeds."
FIGURES = {
    "games",
    "score",
    "score_interval",
    "arrivals",
    "arrivals_interval",
    "floor",
    "ceiling",
    "escapes_taken",
}


def as_markdown(boards: Sequence[Ranking]) -> str:
    return "\n\n".join(paragraph for board in boards for paragraph in _paragraphs(board))


def _paragraphs(board: Ranking) -> list[str]:
    header = ["Entry", "Access", *(plain(standing.title) for standing in board.standings)]
    rows = [[plain(name), access_of(row), *map(_cell, row)] for name, row in board.rows().items()]
    is_provisional = any(entry.record.provisional for each in board.standings for entry in each.entries)
    return [
        f"**{plain(board.title)}.** {board.measure}, with its 95% interval. Each track ranks apart, "
        f"and its best is in bold. {plain(board.games)}.",
        table(header, rows),
        *map(plain, board.verdicts()),
        *[PROVISIONAL] * is_provisional,
    ]


def _cell(entry: Entry | None) -> str:
    if entry is None or entry.result.score is None:
        return "–"
    score, interval = f"{entry.result.score:.2f}", entry.result.score_interval
    return (
        (f"**{score}**" if entry.rank == 1 else score)
        + "†" * entry.record.provisional
        + (f" ({interval[0]:.2f}–{interval[1]:.2f})" if interval else "")
    )


def as_data(boards: Sequence[Ranking]) -> list[dict[str, Any]]:
    return [
        {
            **board.record.model_dump(mode="json", include={"side", "opponent", "suite", "split"}),
            "tracks": {each.title: list(map(_entry_data, each.entries)) for each in board.standings},
            "verdicts": board.verdicts(),
        }
        for board in boards
    ]


def _entry_data(entry: Entry) -> dict[str, Any]:
    return {
        "rank": entry.rank,
        "name": entry.name,
        **entry.record.model_dump(mode="json", include={"access", "provisional", "training_seeds"}),
        **entry.result.model_dump(mode="json", include=FIGURES),
    }
