"""The boards as Markdown for a README, and as plain data."""

from collections.abc import Callable, Sequence
from typing import Any

from ra_gym.benchmark.leaderboard.standings import Entry, Ranking, Standing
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


Row = Sequence[Entry | None]


def access_of(row: Row) -> str:
    return ", ".join(sorted({entry.record.access for entry in row if entry}))


def execution_of(row: Row) -> str:
    return ", ".join(sorted({entry.record.execution or "undeclared" for entry in row if entry}))


def ceiling_of(row: Row) -> str:
    """Whether a pursuit team has the proved ceiling."""
    known = {entry.record.has_ceiling for entry in row if entry}
    return "not known" if None in known else "yes" if all(known) else "no"


def as_markdown(boards: Sequence[Ranking]) -> str:
    return "\n\n".join(
        paragraph
        for board in boards
        for paragraph in (
            f"**{plain(board.title)}.** {plain(_explanation(board))}",
            *([f"> {board.warning}"] if board.warning else []),
            markdown_table(board),
            *map(plain, verdicts(board) + board.footnotes),
        )
    )


def caption_of(board: Ranking) -> str:
    return f"{board.title}. {_explanation(board)}"


def _explanation(board: Ranking) -> str:
    bold = " Each track ranks apart, and its best is in bold." * any(map(board.is_led_by, board.entries))
    return f"{board.measure}, with its 95% interval.{bold} {board.games}."


def notes_on_rows(board: Ranking) -> dict[str, Callable[[Row], str]]:
    """The columns that tell what each entry may use."""
    is_declared = any(entry.record.execution for entry in board.entries)
    return {"Access": access_of} | ({"Execution": execution_of} if is_declared else {})


def markdown_table(board: Ranking) -> str:
    notes = notes_on_rows(board)
    more: dict[str, Callable[[Row], str]] = {}
    if board.is_panel and len(board.standings) == 1:
        more["Worst opponent"] = lambda row: plain(row[0].result.worst_opponent or "") if row[0] else ""
        more["Mean"] = lambda row: _figure(row[0].result.mean_score if row[0] else None)
    if board.knows_ceilings:
        more["Proved ceiling"] = ceiling_of
    rows = [
        [
            plain(name),
            *(note(row) for note in notes.values()),
            *(_cell(board, entry) for entry in row),
            *(cell(row) for cell in more.values()),
        ]
        for name, row in board.rows().items()
    ]
    return table(["Entry", *notes, *(plain(each.title) for each in board.standings), *more], rows)


def best_known(boards: Sequence[Ranking]) -> str:
    """One small table, with a row for each track of the first board and of other suites like it."""
    first = boards[0]
    alike = [each for each in boards if (each.title, each.record.split) == (first.title, first.record.split)]

    def score(entry: Entry | None) -> str:
        return _figure(entry.result.score if entry else None)

    def row(standing: Standing, best: Entry | None) -> dict[str, str]:
        return {
            "Track": plain(standing.title),
            "Best known score": f"**{score(best)}**{_interval(best)}" if best else "–",
            "Held by": plain(", ".join(entry.name for entry in standing.best)) or "–",
            "Its worst opponent": plain(best.result.worst_opponent or "–") if best else "–",
            "Best script": score(standing.best_script),
            "Blind control": score(standing.blind_control),
        }

    rows = [row(standing, next(iter(standing.best), None)) for board in alike for standing in board.standings]
    header = [name for name in rows[0] if any(each[name] != "–" for each in rows)]
    cells = [[each[name] for name in header] for each in rows]
    games = " ".join(f"{plain(board.games)}." for board in alike)
    return f"{table(header, cells)}\n\n{plain(first.title)}, with 95% intervals. {games}"


def _figure(score: float | None) -> str:
    return "–" if score is None else f"{score:.2f}"


def _interval(entry: Entry) -> str:
    return " ({:.2f}–{:.2f})".format(*entry.result.score_interval) if entry.result.score_interval else ""


def _cell(board: Ranking, entry: Entry | None) -> str:
    if entry is None or entry.result.score is None:
        return "–"
    score = _figure(entry.result.score)
    return (f"**{score}**" if board.is_led_by(entry) else score) + plain(entry.marks) + _interval(entry)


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
            mode="json", include={"access", "execution", "provisional", "training_seeds", "has_ceiling"}
        ),
        **entry.result.model_dump(mode="json", include=FIGURES),
        **({"opponents": against, "sample": entry.is_sample} if against else {}),
        **({"ranks_apart": True} if entry.is_apart else {}),
    }
