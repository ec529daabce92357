"""A still picture of a scenario's map, with axes from which to read coordinates."""

import textwrap

import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ra_gym.geometry.free_space import polygons_of
from ra_gym.maps.projection import is_in_metres
from ra_gym.render import palette
from ra_gym.render.patches import fill
from ra_gym.scenarios.scenario import Scenario

WIDTH = 7.5  # Inches.


def preview(scenario: Scenario) -> Figure:
    """The walls, the goal, and where evaders may start."""
    arena = scenario.arena
    x_min, y_min, x_max, y_max = arena.free_space.envelope.buffer(arena.diameter / 100).bounds
    height = min(max(WIDTH * (y_max - y_min) / (x_max - x_min), 2), 1.2 * WIDTH)
    figure = Figure(figsize=(WIDTH, height + 0.8), dpi=130, layout="constrained")
    axes = figure.add_subplot(
        xlim=(x_min, x_max), ylim=(y_min, y_max), aspect="equal", facecolor=palette.WALL
    )

    reachable = scenario._ground
    starts = scenario.start_space("evaders") - scenario.goal.buffer(scenario.min_goal_distance)
    walled_off = shapely.MultiPolygon([part for part in polygons_of(arena.free_space) if part != reachable])
    fill(axes, reachable, facecolor=palette.GROUND, linewidth=0)
    handles = [
        Patch(facecolor=palette.WALL, edgecolor=palette.WALL_EDGE, label="wall"),
        *fill(axes, scenario.goal, facecolor=palette.GOAL, edgecolor=palette.INK, label="goal"),
        *fill(
            axes, starts, facecolor=palette.tint(palette.EVADER, 0.14), linewidth=0, label="evaders' starts"
        ),
        *fill(
            axes,
            walled_off,
            facecolor="white",
            edgecolor=palette.MUTED,
            hatch="////",
            linewidth=0,
            label="walled off",
        ),
    ]
    fill(axes, arena.free_space, facecolor="none", edgecolor=palette.WALL_EDGE, linewidth=0.5)

    unit = " (m)" if is_in_metres(arena.crs) else ""
    axes.set(xlabel=f"x{unit}", ylabel=f"y{unit}")
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 9))
    title = f"{textwrap.shorten(scenario.name, 50)}: {arena.num_corners:,} corners"
    axes.set_title(title, loc="left", parse_math=False)
    if arena.credit:
        credit = textwrap.fill(arena.credit, 120, max_lines=3)
        below_label = (axes.transAxes, axes.xaxis.label)
        axes.annotate(credit, (1, -0.3), xycoords=below_label, ha="right", va="top", size=7, parse_math=False)
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure
