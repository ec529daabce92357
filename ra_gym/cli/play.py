"""`ra-gym play`: steer an evader against a pursuit team."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ra_gym.cli import FILE, loads_networks
from ra_gym.render.sizes import MAX_FPS, MAX_SIDE, MIN_FPS, MIN_SIDE, SIZE

if TYPE_CHECKING:
    from ra_gym.viewer.match import Match


@click.command(
    epilog="Example: ra-gym play duel --save mine.json.gz", context_settings={"show_default": True}
)
@click.argument("scenario", default="default")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Draws the first start.")
@click.option("--starts", default="winnable", help="contested, uniform, held, winnable or open.")
@click.option(
    "--teammates",
    type=click.Choice(["best-margin", "shortest-path", "decoy", "random"]),
    default="best-margin",
    help="The script that plays the other evaders.",
)
@click.option(
    "--pursuers", default="mocg", help="Their policy, such as hunter. `league` draws one for each game."
)
@click.option("--shield", is_flag=True, help="The pursuers wear the shield.")
@click.option(
    "--save",
    type=FILE,
    help="Record each game to this .json.gz file, numbered if the name is taken.",
)
@click.option("--fps", type=click.FloatRange(MIN_FPS, MAX_FPS), default=15, help="Steps a second.")
@click.option(
    "--size", type=click.IntRange(MIN_SIDE, MAX_SIDE), nargs=2, default=SIZE, metavar="W H", help="In pixels."
)
@loads_networks
def command(
    scenario: str,
    seed: int,
    starts: str,
    teammates: str,
    pursuers: str,
    shield: bool,
    save: Path | None,
    fps: float,
    size: tuple[int, int],
) -> None:
    """Steer an evader against MOCG or another team, by mouse or keys.

    SCENARIO is a built-in name or a file. Click where the evader should go, or hold the arrows or WASD.
    """
    from ra_gym.render.recording import check_destination, unused_name
    from ra_gym.render.window import require_display
    from ra_gym.scenarios.loading import load_scenario
    from ra_gym.viewer.match import Match
    from ra_gym.viewer.play import Play

    if save:
        check_destination(save)
    chosen = load_scenario(scenario)
    match = Match(chosen, seed, starts, teammates, pursuers, shield)
    require_display("play on a desktop or over `ssh -X`, or watch a game with `ra-gym replay --out game.gif`")

    def report(match: "Match") -> None:
        click.echo(f"Seed {match.seed}, {match.recording.summary}")
        if save:
            path = unused_name(save)
            match.recording.save(path)
            click.echo(f"Wrote {path}")

    Play(match, size, fps, report).run()
