"""Trains pursuers from nothing, with the shield and without, and draws both learning curves.

python baselines/shield_curves.py
"""

import tempfile
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from ra_gym.render import palette
from ra_gym.training import train

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "shield-curves.png"
# Games are played to their ends, so that an evader that is held has every chance to get through.
CHANGES = {"clone": {"policy": None}, "end_when_decided": False, "steps": 4e6, "round_steps": 1e5}
LEARNERS = {"shielded": (True, palette.PURSUER), "unshielded": (False, palette.EVADER)}


def draw(curves, path):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    arrivals, passed = figure.subplots(1, 2)
    for name, points in curves.items():
        steps, style = [point.steps for point in points], {"color": LEARNERS[name][1], "label": name}
        arrivals.plot(steps, [point.arrivals for point in points], **style)
        passed.plot(steps, [point.past_ceiling for point in points], clip_on=False, zorder=3, **style)
    ceiling = np.mean([point.ceiling for point in curves["shielded"]])
    arrivals.axhline(ceiling, color=palette.INK, linestyle="--", linewidth=1, label="mean ceiling")
    arrivals.set_title("Arrivals a training game: lower is better", loc="left")
    passed.set_title("Training games that passed their ceiling", loc="left")
    passed.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for axes in (arrivals, passed):
        axes.set(xlabel="game steps", xlim=(0, None), ylim=(0, None))
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


@click.command(help=__doc__)
@click.option("--out", type=click.Path(path_type=Path), default=PICTURE, help="Where the picture goes.")
def main(out):
    curves = {}
    with tempfile.TemporaryDirectory() as runs:
        for name, (shield, _) in LEARNERS.items():
            curves[name] = points = train("pursuers", Path(runs, name), shield=shield, **CHANGES).curves[
                "pursuers"
            ]
            games = sum(point.games for point in points)
            passed = sum(round(point.games * point.past_ceiling) for point in points)
            print(f"{name}: {passed:,} of {games:,} training games passed their ceiling")
            for when, point in (("first", points[0]), ("last", points[-1])):
                print(
                    f"  {when} round: {point.arrivals:.2f} arrivals, ceiling {point.ceiling:.2f}, "
                    f"{point.past_ceiling:.1%} past it, {point.overrides:.0%} overruled"
                )
    draw(curves, out)


if __name__ == "__main__":
    main()
