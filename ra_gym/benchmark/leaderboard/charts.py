"""Lays out the page's charts. Places are percentages of a chart's width or height."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.ticker import EngFormatter, MaxNLocator

from ra_gym.benchmark.leaderboard.descriptions import training_of
from ra_gym.benchmark.leaderboard.standings import Ranking, Standing
from ra_gym.render.palette import SERIES

DASHES = ("none", "7 3", "2 3")

Curve = list[tuple[int, float]]

count = EngFormatter(sep="").format_eng


class Axis:
    """From zero to a round number that is at least `most`."""

    def __init__(self, most: float):
        self.ticks = [float(tick) for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, most or 1)]

    def place(self, value: float) -> float:
        return round(100 * min(max(value / self.ticks[-1], 0), 1), 2)


@dataclass(frozen=True)
class Series:
    """One entry's learning curves, each as the points of an SVG polyline."""

    name: str
    colour: str
    dashes: str
    lines: list[str]


@dataclass(frozen=True)
class Curves:
    steps: Axis
    arrivals: Axis
    series: list[Series]


def arrivals_axis(standing: Standing) -> Axis:
    """Against a team other than MOCG, arrivals may pass the ceiling."""
    return Axis(max(max(each.result.ceiling, *each.result.arrivals_interval, 0) for each in standing.entries))


def curves_of_track(board: Ranking, standing: Standing) -> Curves | None:
    """The curves that were learnt on this track against this opponent, so that its levels apply to them."""
    script = standing.best_script
    levels = [standing.whole.ceiling, script.result.arrivals if script else 0]
    return _curves(_learnt(board, [standing], here=True), levels)


def other_curves(board: Ranking) -> Curves | None:
    return _curves(_learnt(board, board.standings, here=False), [])


def _learnt(board: Ranking, standings: Sequence[Standing], here: bool) -> dict[str, dict[str, Curve]]:
    """By the entry's name and its training, each policy's curve."""
    curves: dict[str, dict[str, Curve]] = defaultdict(dict)
    for standing in standings:
        for entry in standing.entries:
            for seed, run in enumerate(entry.result.runs):
                training = training_of(run)
                belongs = training == f"{standing.title} against {board.record.opponent}"
                if run.learning_curve and belongs == here:
                    curves[f"{entry.name}, on {training}"][f"{seed} {run.policy}"] = run.learning_curve
    return curves


def _curves(curves: dict[str, dict[str, Curve]], levels: list[float]) -> Curves | None:
    points = [point for runs in curves.values() for curve in runs.values() for point in curve]
    if not points:
        return None
    steps = Axis(max(0, *(x for x, _ in points)))
    arrivals = Axis(max(0, *levels, *(y for _, y in points)))

    def line(curve: Curve) -> str:
        # A lone point is doubled, so that it shows as a dot.
        return " ".join(f"{steps.place(x)},{100 - arrivals.place(y):.2f}" for x, y in [curve[0], *curve])

    series = [
        Series(name, SERIES[index % len(SERIES)], DASHES[index % len(DASHES)], list(map(line, runs.values())))
        for index, (name, runs) in enumerate(curves.items())
    ]
    return Curves(steps, arrivals, series)
