"""Learning curves with a band over the seeds, and the axes of the page's charts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import NDArray

from ra_gym.benchmark.leaderboard.descriptions import training_of
from ra_gym.benchmark.leaderboard.standings import Entry, Ranking, Standing
from ra_gym.benchmark.markdown import one_line
from ra_gym.benchmark.statistics import interquartile_mean
from ra_gym.files import replacing
from ra_gym.render.palette import SERIES

DASHES = ((), (7, 3), (2, 3))
MOST_POINTS = 100
MOST_CHARTS = 6  # In one view of the page.
PANELS_A_ROW = 3
PICTURES = (".pdf", ".png", ".svg")

count = EngFormatter(sep="").format_eng


class Axis:
    """From zero to a round number that is at least `most`. Places are percentages of its length."""

    def __init__(self, most: float):
        self.ticks = [
            float(tick) for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, max(most, 0) or 1)
        ]

    def place(self, value: float) -> float:
        return round(100 * min(max(float(value) / self.ticks[-1], 0), 1), 2)

    def points(self, up: "Axis", xs: NDArray, ys: NDArray) -> list[str]:
        """For SVG, whose y points down."""
        return [f"{self.place(x):g},{100 - up.place(y):.4g}" for x, y in zip(xs, ys, strict=True)]


@dataclass(frozen=True, eq=False)
class Series:
    """One entry's curve: the interquartile mean of its seeds, and the lowest and the highest of them."""

    name: str
    steps: NDArray[np.float64]
    middle: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    colour: str
    dashes: tuple[int, ...]


@dataclass(frozen=True)
class Chart:
    """Curves that can be compared. `tracks` has the titles of those whose results hold them."""

    title: str
    tracks: tuple[str, ...]
    series: list[Series]
    is_pooled: bool


def arrivals_axis(standing: Standing) -> Axis:
    """Against a team other than MOCG, arrivals may pass the ceiling."""
    return Axis(max(max(each.result.ceiling, *each.result.arrivals_interval) for each in standing.entries))


def axes_for(series: Sequence[Series]) -> tuple[Axis, Axis]:
    return Axis(max(each.steps[-1] for each in series)), Axis(max(each.high.max() for each in series))


def charts_of(board: Ranking) -> list[Chart]:
    """Curves share a chart only if they cover the same tracks and were learnt against the same opponents."""
    groups: dict[tuple, list[tuple[Entry, str]]] = defaultdict(list)
    for row in board.rows().values():
        holders: dict[tuple, dict[str, Entry]] = defaultdict(dict)
        for standing, entry in zip(board.standings, row, strict=True):
            if entry and (curves := _curves(entry)):
                holders[curves][standing.title] = entry
        for entries in holders.values():
            entry = next(iter(entries.values()))
            maps, _, opponents = training_of(entry.result.runs[0]).partition(" against ")
            is_pooled = ", " in maps and len(entries) > 1
            groups[tuple(entries), opponents, is_pooled].append((entry, maps))
    charts = []
    for (tracks, opponents, is_pooled), members in groups.items():
        is_mixed = len({maps for _, maps in members}) > 1
        title = (
            "Trained" + f" on {members[0][1]}" * (not is_mixed) + f" against {opponents}" * bool(opponents)
        )
        series = [
            _series(entry, f", on {maps}" * is_mixed, style) for style, (entry, maps) in enumerate(members)
        ]
        charts.append(Chart(title, tracks, series, is_pooled))
    return charts


def _curves(entry: Entry) -> tuple[tuple[tuple[int, float], ...], ...]:
    return tuple(tuple(sorted(run.learning_curve)) for run in entry.result.runs if run.learning_curve)


def _series(entry: Entry, where: str, style: int) -> Series:
    """Seeds are measured at steps of their own, so they are joined by straight lines, as far as all go."""
    curves = [np.transpose(curve) for curve in _curves(entry)]
    last = min(steps[-1] for steps, _ in curves)
    first = min(max(steps[0] for steps, _ in curves), last)
    steps = np.unique(np.clip(np.concatenate([steps for steps, _ in curves]), first, last))
    steps = steps if len(steps) <= MOST_POINTS else np.linspace(first, last, MOST_POINTS)
    seeds = np.transpose([np.interp(steps, *curve) for curve in curves])
    spread = interquartile_mean(seeds), seeds.min(axis=1), seeds.max(axis=1)
    name = entry.name + where + f" ({len(curves)} seed{'s' * (len(curves) > 1)})"
    return Series(name, steps, *spread, SERIES[style % len(SERIES)], DASHES[style % len(DASHES)])


def curves_for(path: Path, boards: Sequence[Ranking]) -> list[Chart]:
    if path.suffix.lower() not in PICTURES:
        raise ValueError(f"{path}: the name of the curves must end in .pdf, .png or .svg")
    if not (charts := [chart for board in boards for chart in charts_of(board)]):
        raise ValueError("no record has a learning curve: a policy gives one in its attribute `curve`")
    return charts


# TrueType, since publishers refuse Type 3 fonts. Names are text, even with dollars in them.
@rc_context({"pdf.fonttype": 42, "text.parse_math": False, "font.size": 9})
def write_curves(path: Path, charts: Sequence[Chart]) -> None:
    columns = min(len(charts), PANELS_A_ROW)
    rows = -(-len(charts) // columns)
    figure = Figure(figsize=(1 + 3.6 * columns, 3.2 * rows), layout="constrained")
    is_per_track = len({chart.tracks for chart in charts}) > 1
    for index, chart in enumerate(charts):
        axes = figure.add_subplot(rows, columns, index + 1)
        lines = []
        for each in chart.series:
            axes.fill_between(each.steps, each.low, each.high, color=each.colour, alpha=0.18, linewidth=0)
            marker = "o" if len(each.steps) == 1 else ""
            lines += axes.plot(each.steps, each.middle, color=each.colour, dashes=each.dashes, marker=marker)
        title = f"For {', '.join(chart.tracks)}. " * is_per_track + chart.title
        axes.set_title(fill(one_line(title), 56, max_lines=4), loc="left", fontsize="medium")
        axes.set(xlabel="game steps", ylabel="arrivals a game, in training", xlim=(0, None))
        axes.set_ylim(bottom=min(0, *(each.low.min() for each in chart.series)))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(lines, [fill(one_line(each.name), 50) for each in chart.series], frameon=False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=200)
