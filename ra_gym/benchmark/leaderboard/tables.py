"""The boards as Markdown for a README, and as plain data."""

from collections.abc import Callable, Sequence
from typing import Any

from ra_gym.benchmark.leaderboard.standings import Entry, Ranking, access_of, ceiling_of
from ra_gym.benchmark.leaderboard.verdicts import verdicts
from ra_gym.benchmark.markdown import plain, table

FIGURES = {
    "games",
    "score",
    "score_interval",
    "arrivals",
    "arrivals_interval",
    "floor",
    "ceiling",
    "escapes_taken",
    "override_rate",
    "worst_opponent",
    "mean_score",
    "mean_score_interval",
}


def as_markdown(boards: Sequence[Ranking]) -> str:
    return "\n\n".join(paragraph for board in boards for paragraph in _paragraphs(board))


def _paragraphs(board: Ranking) -> list[str]:
    header = ["Entry", "Access", *(plain(standing.title) for standing in board.standings)]
    rows = [[plain(name), access_of(row), *map(_cell, row)] for name, row in board.rows().items()]
    columns: dict[str, Callable[[list[Entry | None]], str]] = {}
    if board.is_panel and len(board.standings) == 1:
        columns["Worst opponent"] = lambda row: plain(row[0].result.worst_opponent or "") if row[0] else ""
        columns["Mean"] = lambda row: _figure(row[0].result.mean_score if row[0] else None)
    if board.knows_ceilings:
        columns["Proved ceiling"] = ceiling_of
    for row, entries in zip(rows, board.rows().values(), strict=True):
        row += [cell(entries) for cell in columns.values()]
    return [
        f"**{plain(board.title)}.** {plain(board.measure)}, with its 95% interval. Each track ranks apart, "
        f"and its best is in bold. {plain(board.games)}.",
        table([*header, *columns], rows),
        *map(plain, verdicts(board)),
        *map(plain, board.footnotes),
    ]


def _figure(score: float | None) -> str:
    return "–" if score is None else f"{score:.2f}"


def _cell(entry: Entry | None) -> str:
    if entry is None or entry.result.score is None:
        return "–"
    score, interval = f"{entry.result.score:.2f}", entry.result.score_interval
    return (
        (f"**{score}**" if entry.is_best else score)
        + plain(entry.marks)
        + (f" ({interval[0]:.2f}–{interval[1]:.2f})" if interval else "")
    )


def as_data(boards: Sequence[Ranking]) -> list[dict[str, Any]]:
    return [
        {
            **board.record.model_dump(mode="json", include={"side", "opponent", "suite", "split"}),
            "tracks": {each.title: list(map(_entry_data, each.entries)) for each in board.standings},
            "verdicts": verdicts(board),
        }
        for board in boards
    ]


def _entry_data(entry: Entry) -> dict[str, Any]:
    against = {name: each.score for name, each in entry.result.opponents.items()}
    return {
        "rank": entry.rank,
        "name": entry.name,
        **entry.record.model_dump(
            mode="json", include={"access", "provisional", "training_seeds", "has_ceiling"}
        ),
        **entry.result.model_dump(mode="json", include=FIGURES),
        **({"opponents": against, "sample": entry.is_sample} if against else {}),
        **({"ranks_apart": True} if entry.is_apart else {}),
    }
