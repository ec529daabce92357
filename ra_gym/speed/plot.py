"""The scaling plot: speed against the size of the batch, and cost against the size of the teams."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, StrMethodFormatter

from ra_gym.files import replacing
from ra_gym.render import palette
from ra_gym.speed.peers import PEERS
from ra_gym.speed.record import SpeedRecord

MARKERS = "s^Dv"


def save_plot(record: SpeedRecord, path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), dpi=100, layout="constrained")
    by_batch, by_team = figure.subplots(1, 2)
    _plot_batches(by_batch, record.rows)
    _plot_teams(by_team, record.rows.get("teams", {}))
    for axes, corner in ((by_batch, "lower right"), (by_team, "upper left")):
        axes.minorticks_off()
        axes.grid(color=palette.RULE, linewidth=0.6)
        axes.spines[["top", "right"]].set_visible(False)
        if axes.lines:
            axes.legend(frameon=False, fontsize="small", loc=corner)
    with replacing(path) as draft:
        figure.savefig(draft)


def _plot_batches(axes: Axes, rows: dict[str, dict[str, float]]) -> None:
    lines = {"batches": ("ra_gym, default scenario", "o")}
    lines |= {
        name: (peer.title.replace("`", ""), mark)
        for (name, peer), mark in zip(PEERS.items(), MARKERS, strict=True)
    }
    for (name, (label, marker)), colour in zip(lines.items(), palette.SERIES, strict=False):
        if rates := rows.get(name):
            width = 2.5 if name == "batches" else 1.2
            axes.plot(
                list(map(int, rates)),
                list(rates.values()),
                color=colour,
                marker=marker,
                lw=width,
                label=label,
            )
    axes.set(xscale="log", yscale="log", xlabel="Games in the batch", ylabel="Game steps per CPU second")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))


def _plot_teams(axes: Axes, rates: dict[str, float]) -> None:
    lines: dict[tuple[str, str], dict[int, float]] = {}
    labels = {}
    for name, rate in rates.items():
        teams, ratio, evaders = name.split()
        players = sum(map(int, teams.split("v")))
        labels[players] = teams.replace("v", " v ")
        lines.setdefault((ratio, evaders), {})[players] = 1e6 / rate
    for (ratio, evaders), costs in lines.items():
        colour, marker = (palette.SERIES[0], "o") if ratio == "1.5" else (palette.SERIES[1], "s")
        style, label = ":" if evaders == "random" else "-", f"speed ratio {ratio}, {evaders} evaders"
        axes.plot(list(costs), list(costs.values()), style, color=colour, marker=marker, label=label)
    axes.set(xscale="log", yscale="log", xlabel="Pursuers v evaders", ylabel="CPU microseconds a game step")
    axes.set_xticks(list(labels), list(labels.values()))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
