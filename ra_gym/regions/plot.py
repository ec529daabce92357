"""The picture of the winning regions. Each has a pattern as well as a colour."""

import os
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from ra_gym.files import replacing
from ra_gym.render import palette
from ra_gym.render.patches import fill

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch

    from ra_gym.regions.grid import Regions

FORMATS = ("png", "svg", "pdf")


class Style(NamedTuple):
    caption: str
    fill: str
    hatch: str = ""
    ink: str = palette.INK


def _tinted(caption: str, colour: str, strength: float, hatch: str = "") -> Style:
    return Style(caption, palette.tint(colour, strength), hatch, colour)


STYLES = {
    "captured": Style("captured at once", palette.MUTED),
    "onsite": _tinted("held: onsite", palette.MODES["onsite"], 0.55, "..."),
    "goal_visible": _tinted("held: goal-visible", palette.MODES["goal_visible"], 0.45),
    "pair": _tinted("held: only by a pair", palette.PURSUER, 0.6, "xxx"),
    "anchor": _tinted("held: anchor", palette.MODES["anchor"], 0.35, "///"),
    "open": Style("open", palette.PAPER, ink=palette.RULE),
    "winning": Style(
        "the evader wins", palette.tint(palette.EVADER, 0.8), "\\\\\\", palette.tint(palette.EVADER, 0.55)
    ),
}
"""The verdicts, from the pursuers' best to their worst."""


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


def save(regions: "Regions", path: str | os.PathLike[str]) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    file_format = format_of(path)
    figure = Figure(figsize=figure_size(regions.bounds), layout="constrained")
    draw(figure.add_subplot(), regions, legend=True)
    # With no date and no random names in it, the same regions give the same file.
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    with replacing(path) as draft, matplotlib.rc_context({"svg.hashsalt": "ra_gym"}):
        figure.savefig(draft, format=file_format, dpi=130, bbox_inches="tight", metadata=undated)


def draw(ax: "Axes", regions: "Regions", *, legend: bool) -> None:
    import matplotlib

    with matplotlib.rc_context({"hatch.linewidth": 0.5}):
        handles = [*_draw_verdicts(ax, regions), *_draw_map(ax, regions), _draw_pursuers(ax, regions)]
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


def _draw_verdicts(ax: "Axes", regions: "Regions") -> list["Patch"]:
    patches = []
    for label, share in regions.shares.items():
        if share:
            style = STYLES[label]
            caption = f"{style.caption}, {share:.1%}" if share >= 0.001 else f"{style.caption}, under 0.1%"
            look: dict[str, Any] = {"facecolor": style.fill, "edgecolor": style.ink, "hatch": style.hatch}
            patches += fill(ax, regions.shapes[label], label=caption, linewidth=0.5, **look)
    return patches


def _draw_map(ax: "Axes", regions: "Regions") -> list["Patch"]:
    scenario = regions.scenario
    free_space = scenario.arena.free_space
    walls = shapely.box(*regions.bounds).buffer(scenario.arena.diameter, join_style="mitre") - free_space
    cut_off = free_space - scenario.start_space("evaders")
    fill(ax, cut_off, facecolor=palette.tint(palette.WALL, 0.5), linewidth=0)
    fill(ax, walls, facecolor=palette.WALL, edgecolor=palette.WALL_EDGE, linewidth=0.5)
    return fill(ax, scenario.goal, facecolor=palette.GOAL, edgecolor=palette.INK, linewidth=0.5, label="goal")


def _draw_pursuers(ax: "Axes", regions: "Regions") -> Any:
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=2.5, foreground=palette.PAPER)]
    for index, (x, y) in enumerate(regions.pursuers):
        ax.annotate(
            f"P{index}", (x, y), (7, 6), textcoords="offset points", color=palette.INK, path_effects=halo
        )
    x, y = regions.pursuers.T
    return ax.scatter(
        x, y, 90, palette.PURSUER, marker="^", edgecolors=palette.PAPER, label="pursuer", zorder=3
    )
