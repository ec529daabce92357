"""The score of each entry against each opponent on one track, as a table of colours."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ra_gym.benchmark.leaderboard.standings import Entry, Ranking, Standing
from ra_gym.files import replacing
from ra_gym.render import palette

DARKEST = 0.65  # of the side's colour, on which dark text can still be read
LONGEST_LABEL = 28


@dataclass(frozen=True)
class HeatMap:
    """`rows` has each entry, and its score against each of `opponents`."""

    title: str
    opponents: list[str]
    rows: list[tuple[Entry, list[float]]]

    @staticmethod
    def is_worst(score: float, row: list[float]) -> bool:
        """A row whose scores all read the same has no worst."""
        return score == min(row) and round(score, 2) < round(max(row), 2)

    def colour(self, score: float) -> str:
        hue = palette.EVADER if self.rows[0][0].record.side == "evaders" else palette.PURSUER
        return palette.tint(hue, DARKEST * min(max(score, 0), 1))


def of_track(standing: Standing) -> HeatMap | None:
    """There is none of a whole board: a mean over the tracks hides which opponent is the worst on each."""
    panels = {tuple(entry.result.opponents) for entry in standing.entries}
    if len(panels) != 1 or panels == {()} or any(entry.result.score is None for entry in standing.entries):
        return None
    rows = [
        (entry, [each.score or 0 for each in entry.result.opponents.values()]) for entry in standing.entries
    ]
    return HeatMap(standing.title, list(panels.pop()), rows)


def write_picture(path: Path, boards: Sequence[Ranking]) -> None:
    """Draw each track of the first board that has several opponents."""
    maps = next(filter(None, (list(filter(None, map(of_track, board.standings))) for board in boards)), None)
    if maps is None:
        raise ValueError("a heat map needs a record with several opponents, as from `--suite league`")
    columns, rows = min(len(maps), 2), (len(maps) + 1) // 2
    width, height = 1.8 + 0.75 * len(maps[0].opponents), 0.8 + 0.3 * max(len(each.rows) for each in maps)
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    for index, heat in enumerate(maps, start=1):
        _draw(heat, figure.add_subplot(rows, columns, index))
    figure.supxlabel("The score against each opponent. A row's worst is framed.")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=100)


def _draw(heat: HeatMap, axes: Axes) -> None:
    for y, (_, scores) in enumerate(heat.rows):
        for x, score in enumerate(scores):
            is_worst = heat.is_worst(score, scores)
            edge = palette.INK if is_worst else "none"
            axes.add_patch(Rectangle((x - 0.48, y - 0.45), 0.96, 0.9, fc=heat.colour(score), ec=edge))
            weight = "bold" if is_worst else "normal"
            axes.text(x, y, f"{score:.2f}", ha="center", va="center", color=palette.INK, weight=weight)
    entries = [entry.name[:LONGEST_LABEL] + " (a sample)" * entry.is_sample for entry, _ in heat.rows]
    for axis, names in (
        (axes.xaxis, [name[:LONGEST_LABEL] for name in heat.opponents]),
        (axes.yaxis, entries),
    ):
        axis.set_ticks(range(len(names)), names, parse_math=False, fontsize=9)
    axes.set(xlim=(-0.5, len(heat.opponents) - 0.5), ylim=(len(heat.rows) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False, colors=palette.INK)
    axes.set_title(heat.title, loc="left", weight="bold", parse_math=False)
