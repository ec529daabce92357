"""The winning regions, as shapes and as a picture. Each has a pattern as well as a colour."""

import os
import textwrap
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.files import replacing
from ra_gym.regions.contours import outlines
from ra_gym.render import palette
from ra_gym.render.patches import fill
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.tables import precomputed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch


FORMATS = ("png", "svg", "pdf")


class Look(NamedTuple):
    caption: str
    fill: str
    hatch: str = ""
    ink: str = palette.INK


def _tinted(caption: str, colour: str, strength: float, hatch: str = "") -> Look:
    return Look(caption, palette.tint(colour, strength), hatch, colour)


STYLES = {
    "captured": Look("captured at once", palette.MUTED),
    **{
        mode: _tinted(f"held: {style.name}", style.colour, style.tint, style.hatch)
        for mode, style in palette.MODES.items()
        if style.tint
    },
    "pair": _tinted("held: only by a pair", palette.PURSUER, 0.6, "xxx"),
    "open": Look("open", palette.PAPER, ink=palette.RULE),
    "winning": Look(
        "the evader wins", palette.tint(palette.EVADER, 0.8), "\\\\\\", palette.tint(palette.EVADER, 0.55)
    ),
}
"""The verdicts, from the pursuers' best to their worst."""


@dataclass(frozen=True, eq=False)
class Regions:
    """What is proved about a lone evader at each point of a grid.

    Attributes:
        scenario: The one-evader scenario that was judged. `ra_gym.certify` on it agrees with every label.
        pursuers: Their positions, shape (n, 2).
        bounds: The box that the grid's cells tile: (x_min, y_min, x_max, y_max).
        x, y: The cells' centres, in rising order.
        labels: Strings, of shape (len(y), len(x)). Held by one pursuer: "onsite", "goal_visible", "anchor" or
            "beat". Held only by two: "pair". Otherwise "captured" at once, "winning" or "open". Where no
            evader starts: "goal", "wall" (outside the arena too) or "cut_off" from the goal.
        holders: The pursuers that hold the evader, of shape (len(y), len(x), 2), with -1 for none.
    """

    scenario: Scenario
    pursuers: NDArray[np.float64]
    bounds: tuple[float, float, float, float]
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    labels: NDArray[np.str_]
    holders: NDArray[np.int64]

    def __repr__(self) -> str:
        return f"<Regions of {len(self.pursuers)} pursuers on {len(self.x)} × {len(self.y)} points>"

    @property
    def _verdicts(self) -> list[str]:
        return [label for label in STYLES if label != "beat" or len(self.scenario.goals) > 1]

    @property
    def shares(self) -> dict[str, float]:
        """Each verdict's share of the points at which an evader can start."""
        counts = {label: int(np.count_nonzero(self.labels == label)) for label in self._verdicts}
        return {label: count / sum(counts.values()) for label, count in counts.items()}

    @cached_property
    def shapes(self) -> dict[str, shapely.MultiPolygon]:
        """Each verdict's region: exact along walls and the goal, and elsewhere good to one cell."""
        ground = self.scenario.start_space("evaders").difference(self.scenario.goal)
        return outlines(self.labels, self._verdicts, self.bounds, ground)

    def plot(self, ax: "Axes | None" = None, *, legend: bool = True) -> "Axes":
        """Draw on matplotlib axes, in the scenario's coordinates. By default on a new pyplot figure."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=figure_size(self.bounds), layout="constrained").add_subplot()
        _draw(ax, self, legend=legend)
        return ax

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plot as PNG, SVG or PDF, by the name's ending. It needs no display."""
        import matplotlib
        from matplotlib.figure import Figure

        file_format = format_of(path)
        figure = Figure(figsize=figure_size(self.bounds), layout="constrained")
        _draw(figure.add_subplot(), self, legend=True)
        # With no date and no random names in it, the same regions give the same file.
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
        with replacing(path) as draft, matplotlib.rc_context({"svg.hashsalt": "ra_gym"}):
            figure.savefig(draft, format=file_format, dpi=130, bbox_inches="tight", metadata=undated)


def format_of(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise ValueError(f"{path}: the name must end in .png, .svg or .pdf")
    return ending


def figure_size(bounds: tuple[float, float, float, float]) -> tuple[float, float]:
    """Inches: the map at its own proportions, with the legend beside it."""
    sides = np.subtract(bounds[2:], bounds[:2])
    width, height = sides * min(7 / sides[0], 5 / sides[1])
    return width + 3.1, max(height + 0.4, 2.8)


def _draw(ax: "Axes", regions: Regions, *, legend: bool) -> None:
    import matplotlib

    with matplotlib.rc_context({"hatch.linewidth": 0.5}):
        layers = _draw_verdicts, _draw_map, _draw_beats, _draw_pursuers
        handles = [handle for draw in layers for handle in draw(ax, regions)]
    x_min, y_min, x_max, y_max = regions.bounds
    ax.set(xlim=(x_min, x_max), ylim=(y_min, y_max), aspect="equal")
    ax.tick_params(colors=palette.MUTED, labelsize=8)
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 9))
    ax.spines[:].set_color(palette.WALL_EDGE)
    if legend:
        ax.legend(
            handles=handles,
            title="An evader that starts here",
            alignment="left",
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            handleheight=1.6,
            labelcolor=palette.INK,
        )
    if credit := regions.scenario.arena.credit:
        # Wrapped here, since matplotlib's own wrapping reads dollar signs as mathematics.
        lines = textwrap.fill(credit, 100, max_lines=3)
        ax.set_xlabel(lines, fontsize=7, color=palette.MUTED, loc="left", parse_math=False)


def _draw_verdicts(ax: "Axes", regions: Regions) -> list["Patch"]:
    patches = []
    for label, share in regions.shares.items():
        if share:
            style = STYLES[label]
            caption = f"{style.caption}, {share:.1%}" if share >= 0.001 else f"{style.caption}, under 0.1%"
            look: dict[str, Any] = {"facecolor": style.fill, "edgecolor": style.ink, "hatch": style.hatch}
            patches += fill(ax, regions.shapes[label], label=caption, linewidth=0.5, **look)
    return patches


def _draw_map(ax: "Axes", regions: Regions) -> list["Patch"]:
    scenario = regions.scenario
    free_space = scenario.arena.free_space
    walls = shapely.box(*regions.bounds).buffer(scenario.arena.diameter, join_style="mitre") - free_space
    cut_off = free_space - scenario.start_space("evaders")
    fill(ax, cut_off, facecolor=palette.tint(palette.WALL, 0.5), linewidth=0)
    fill(ax, walls, facecolor=palette.WALL, edgecolor=palette.WALL_EDGE, linewidth=0.5)
    return fill(ax, scenario.goal, facecolor=palette.GOAL, edgecolor=palette.INK, linewidth=0.5, label="goal")


def _draw_beats(ax: "Axes", regions: Regions) -> list[Any]:
    """Each pursuer's own beat round all the goals."""
    guard, origin, lines = precomputed(regions.scenario).guard, regions.scenario.arena.origin, []
    for pursuer in range(len(regions.pursuers)):
        if (legs := guard.legs_of_beat(pursuer, 0, 0)) is not None:
            lines += ax.plot(
                *(legs + origin).T, color=palette.MODES["beat"].colour, linewidth=2, label="the beat"
            )
    return lines[:1]


def _draw_pursuers(ax: "Axes", regions: Regions) -> list[Any]:
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=2.5, foreground=palette.PAPER)]
    for index, (x, y) in enumerate(regions.pursuers):
        ax.annotate(
            f"P{index}", (x, y), (7, 6), textcoords="offset points", color=palette.INK, path_effects=halo
        )
    x, y = regions.pursuers.T
    return [
        ax.scatter(x, y, 90, palette.PURSUER, marker="^", edgecolors=palette.PAPER, label="pursuer", zorder=3)
    ]
