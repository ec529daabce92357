"""What a board shows, in sentences: whom a learned entry beats, and how far apart the controls are."""

from collections import defaultdict
from collections.abc import Sequence

from ra_gym.benchmark.leaderboard.standings import Entry, Ranking


def verdicts(board: Ranking) -> list[str]:
    rivals = {
        "the best script": [standing.best_script for standing in board.standings],
        "the blind control": [standing.blind_control for standing in board.standings],
    }
    on_entries = (
        " ".join(sentence for rival in rivals.items() for sentence in _against(board, name, row, *rival))
        for name, row in board.rows().items()
    )
    return list(filter(None, [*on_entries, _on_controls(board)]))


def _against(
    board: Ranking, name: str, row: Sequence[Entry | None], title: str, rivals: Sequence[Entry | None]
) -> list[str]:
    won: list[str] = []
    causes: dict[str, list[str]] = defaultdict(list)
    for standing, entry, rival in zip(board.standings, row, rivals, strict=True):
        if not (entry and entry.is_learned and rival) or entry.is_blind_control or entry.is_sample:
            continue
        ours, theirs = entry.result.score_interval, rival.result.score_interval
        if ours is None or theirs is None:
            continue
        if ours[0] > theirs[1]:
            won.append(standing.title)
        else:
            cause = f"behind {rival.name}" if ours[1] < theirs[0] else f"intervals overlap with {rival.name}"
            causes[cause].append(standing.title)
    not_won = [f"{_listed(tracks)} ({cause})" for cause, tracks in causes.items()]
    if len(won) == len(board.standings) > 1:
        return [f"{name} beats {title} on every track, with intervals apart."]
    if sum(map(len, causes.values())) == len(board.standings) > 1:
        return [f"{name} does not beat {title} on any track."]
    return [
        *([f"{name} beats {title}, with intervals apart, on {_listed(won)}."] if won else []),
        *([f"{name} does not beat {title} on {_listed(not_won)}."] if not_won else []),
    ]


def _on_controls(board: Ranking) -> str:
    leads = [
        f"{(planner.result.score or 0) - (blind.result.score or 0):.2f} on {standing.title}"
        for standing in board.standings
        if (planner := standing.planner) and (blind := standing.blind_control)
    ]
    return f"The planner leads the blind control by {_listed(leads)}." if leads else ""


def _listed(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
