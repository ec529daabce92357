"""The score of each entry against each opponent, as a table of colours."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ra_gym.benchmark.leaderboard.standings import Entry, Ranking, Standing
from ra_gym.files import replacing
from ra_gym.render import palette

DARKEST = 0.65  # of the side's colour, on which dark text can still be read
LONGEST_LABEL = 28


@dataclass(frozen=True)
class HeatMap:
    """`rows` has each entry's name and its marks, and then a score for each of `opponents`."""

    side: str
    opponents: list[str]
    rows: list[tuple[str, list[float]]]

    @staticmethod
    def is_worst(score: float, row: list[float]) -> bool:
        """A row whose scores all read the same has no worst."""
        return score == min(row) and round(score, 2) < round(max(row), 2)

    def colour(self, score: float) -> str:
        hue = palette.EVADER if self.side == "evaders" else palette.PURSUER
        return palette.tint(hue, DARKEST * min(max(score, 0), 1))


def of_track(standing: Standing) -> HeatMap | None:
    return _heat_map({entry.name + entry.marks: [entry] for entry in standing.entries})


def of_board(board: Ranking) -> HeatMap | None:
    """Means over the tracks, for the entries that played them all."""
    whole = {name: list(filter(None, row)) for name, row in board.rows().items() if all(row)}
    return _heat_map({name + "*" * any(each.is_sample for each in row): row for name, row in whole.items()})


def _heat_map(entries: dict[str, Sequence[Entry]]) -> HeatMap | None:
    everyone = [entry for row in entries.values() for entry in row]
    panels = {tuple(entry.result.opponents) for entry in everyone}
    if len(panels) != 1 or panels == {()} or any(entry.result.score is None for entry in everyone):
        return None
    opponents = list(panels.pop())
    rows = [
        (
            name,
            [fmean(entry.result.opponents[opponent].score or 0 for entry in row) for opponent in opponents],
        )
        for name, row in entries.items()
    ]
    return HeatMap(everyone[0].record.side, opponents, rows)


def write_picture(path: Path, boards: Sequence[Ranking]) -> None:
    """Draw the first board that has several opponents."""
    board, heat = next(((each, heat) for each in boards if (heat := of_board(each))), (None, None))
    if board is None or heat is None:
        raise ValueError("a heat map needs a record with several opponents, as from `--suite league`")
    figure = Figure(figsize=(2 + 0.85 * len(heat.opponents), 0.9 + 0.36 * len(heat.rows)))
    axes = figure.subplots()
    for y, (_, scores) in enumerate(heat.rows):
        for x, score in enumerate(scores):
            is_worst = heat.is_worst(score, scores)
            edge = palette.INK if is_worst else "none"
            axes.add_patch(Rectangle((x - 0.48, y - 0.45), 0.96, 0.9, fc=heat.colour(score), ec=edge))
            weight = "bold" if is_worst else "normal"
            axes.text(x, y, f"{score:.2f}", ha="center", va="center", color=palette.INK, weight=weight)
    for axis, names in ((axes.xaxis, heat.opponents), (axes.yaxis, [name for name, _ in heat.rows])):
        axis.set_ticks(range(len(names)), [name[:LONGEST_LABEL] for name in names], parse_math=False)
    axes.set(xlim=(-0.5, len(heat.opponents) - 0.5), ylim=(len(heat.rows) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False, colors=palette.INK)
    tracks = len(board.standings)
    where = f"mean of {tracks} tracks" if tracks > 1 else board.standings[0].title
    axes.set_xlabel(f"Score against each opponent, {where}. A row's worst is framed.", parse_math=False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=130, bbox_inches="tight")
