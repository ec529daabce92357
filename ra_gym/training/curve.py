"""The learning curve: how the training games of each round ended, as figures and as a picture."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ra_gym.files import replacing, write_text
from ra_gym.render import palette

Curves = Mapping[str, Sequence["Point"]]  # For each side that learns.


class Point(NamedTuple):
    """Means over the games that ended in one round, after `steps` game steps of training in all."""

    steps: int
    games: int
    arrivals: float
    floor: float
    ceiling: float
    reward: float
    past_ceiling: float = 0.0  # The share of the games in which more arrived than the ceiling.
    overrides: float = 0.0  # The share of the pursuers' moves that the shield overruled.


class RoundTotals:
    """Adds up the games of a round."""

    def __init__(self) -> None:
        self._games = self._moves = self._overrides = self._past_ceiling = 0
        self._reward = 0.0
        self._counts: Counter[str] = Counter()
        self._tracks: dict[str, list[int]] = {}  # The games and the arrivals of each.

    def add(
        self,
        rewards: NDArray[np.float64],
        ended: NDArray[np.bool_],
        info: Mapping[str, Any],
        pursuers: int,
        track: str = "",
    ) -> None:
        """Count one step of a batch. The arrays have shape (games,)."""
        self._reward += float(rewards.sum())
        final = info.get("final_info")
        if "overrides" in info:
            self._moves += pursuers * len(ended)
            self._overrides += int(np.where(ended, (final or info)["overrides"], info["overrides"]).sum())
        if final is not None:
            self._games += int(ended.sum())
            self._past_ceiling += int((final["arrived"] > final["arrival_ceiling"]).sum())
            for key in ("arrived", "arrival_floor", "arrival_ceiling"):
                self._counts[key] += int(final[key].sum())
            if track:
                games, arrivals = self._tracks.get(track, (0, 0))
                self._tracks[track] = [games + int(ended.sum()), arrivals + int(final["arrived"].sum())]

    def track_arrivals(self) -> dict[str, float]:
        return {track: round(arrivals / games, 4) for track, (games, arrivals) in self._tracks.items()}

    def point(self, steps: int) -> Point | None:
        """None if no game has ended."""
        if not self._games:
            return None
        means = [round(total / self._games, 4) for total in (*self._counts.values(), self._reward)]
        past_ceiling, overrides = self._past_ceiling / self._games, self._overrides / max(self._moves, 1)
        return Point._make([steps, self._games, *means, past_ceiling, round(overrides, 4)])


def write_table(curves: Curves, path: Path) -> None:
    rows = [
        ("side", *Point._fields),
        *((side, *point) for side, points in curves.items() for point in points),
    ]
    write_text(path, "".join(",".join(map(str, row)) + "\n" for row in rows))


def write_plot(curves: Curves, path: Path) -> None:
    """Draw a panel for each side."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    figure = Figure(figsize=(7, 3.6 * len(curves)), layout="constrained")
    panels = figure.subplots(len(curves), squeeze=False)[:, 0]
    for axes, (side, points) in zip(panels, curves.items(), strict=True):
        steps, _, arrivals, floor, ceiling, *_ = np.reshape(points, (-1, len(Point._fields))).T
        colour, aim = (palette.EVADER, "higher") if side == "evaders" else (palette.PURSUER, "lower")
        axes.plot(steps, ceiling, color=palette.INK, linestyle="--", linewidth=1, label="ceiling")
        axes.plot(steps, arrivals, color=colour, marker="o", markersize=3, label="training games")
        axes.plot(steps, floor, color=palette.MUTED, linestyle=":", label="floor")
        axes.set_title(f"The {side} learn: {aim} is better", loc="left")
        axes.set(xlabel="game steps", ylabel="arrivals a game", xlim=(0, None), ylim=(0, None))
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
