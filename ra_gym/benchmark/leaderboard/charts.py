"""Lays out the page's charts. Places are percentages of a chart's width or height."""

from dataclasses import dataclass

from matplotlib.ticker import EngFormatter, MaxNLocator

from ra_gym.benchmark.leaderboard.standings import Standing
from ra_gym.render.palette import SERIES

DASHES = ("none", "7 3", "2 3")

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


def learning_curves(standing: Standing) -> Curves | None:
    curves = {
        entry.name: found
        for entry in standing.entries
        if (found := [run.learning_curve for run in entry.result.runs if run.learning_curve])
    }
    points = [point for runs in curves.values() for curve in runs for point in curve]
    if not points:
        return None
    script = standing.best_script
    levels = [standing.entries[0].result.ceiling, script.result.arrivals if script else 0]
    steps = Axis(max(0, *(x for x, _ in points)))
    arrivals = Axis(max(0, *levels, *(y for _, y in points)))

    def line(curve: list[tuple[int, float]]) -> str:
        # A lone point is doubled, so that it shows as a dot.
        return " ".join(f"{steps.place(x)},{100 - arrivals.place(y):.2f}" for x, y in [curve[0], *curve])

    series = [
        Series(name, SERIES[index % len(SERIES)], DASHES[index % len(DASHES)], list(map(line, runs)))
        for index, (name, runs) in enumerate(curves.items())
    ]
    return Curves(steps, arrivals, series)
