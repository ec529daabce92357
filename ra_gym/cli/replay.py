"""`ra-gym replay`: show a game in a window, or write it as a movie."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ra_gym.render.sizes import FPS, MAX_FPS, MAX_SIDE, MIN_FPS, MIN_SIDE, SIZE

_EXAMPLES = """\b
Examples:
  ra-gym replay game.json.gz
  ra-gym replay game.json.gz --out game.mp4
  ra-gym replay --scenario 8v6 --evaders decoy --seed 3 --out game.gif"""


@click.command(epilog=_EXAMPLES, context_settings={"show_default": True})
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write a .gif, an .mp4 or a recording (.json.gz), and open no window.",
)
@click.option("--fps", type=click.FloatRange(MIN_FPS, MAX_FPS), default=FPS, help="Frames a second.")
@click.option(
    "--size", type=click.IntRange(MIN_SIDE, MAX_SIDE), nargs=2, default=SIZE, metavar="W H", help="In pixels."
)
@click.option("--every", type=click.IntRange(min=1), default=1, help="Put one step in so many into a movie.")
@click.option(
    "--follow", default="auto", help="Whose sight to show: a player such as E0 or P1, a side, or nobody."
)
@click.option("--scenario", default="default", help="Without FILE: a built-in name or a file to play on.")
@click.option("--evaders", default="best-margin", help="Without FILE: the evaders' policy.")
@click.option("--pursuers", default="mocg", help="Without FILE: the pursuers' policy, such as hunter.")
@click.option("--shield", is_flag=True, help="Without FILE: the pursuers wear the shield.")
@click.option(
    "--starts", default="contested", help="Without FILE: contested, uniform, held, winnable or open."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Without FILE: draws the start.")
def command(
    file: Path | None,
    out: Path | None,
    fps: float,
    size: tuple[int, int],
    every: int,
    follow: str,
    **game: Any,
) -> None:
    """Watch a recorded game, or write it as a GIF or an MP4.

    Without FILE, it first plays a game between two policies. In the window, Space pauses, the left and right
    arrows step, and the wheel zooms.
    """
    from ra_gym.envs.recorder import record_game
    from ra_gym.render import movie
    from ra_gym.render.recording import Recording, is_recording_name

    source = click.get_current_context().get_parameter_source
    given = [name for name in game if source(name) is not ParameterSource.DEFAULT]
    if file and given:
        raise click.UsageError(f"--{given[0]} sets up a new game, so it cannot go with a recorded one")
    if out is None:
        from ra_gym.render.window import require_display

        require_display("add --out game.gif or --out game.mp4 to write a movie instead")
    elif not (is_recording_name(out) or out.suffix.lower() in movie.SUFFIXES):
        raise click.UsageError(f"--out: {out} must end in .gif, .mp4, .json.gz or .json")

    recording = Recording.load(file) if file else record_game(**game)
    if out is None:
        from ra_gym.viewer.replay import Replay

        Replay(recording, size, fps, follow).run()
        return
    if is_recording_name(out):
        recording.save(out)
    else:
        movie.write_movie(recording, out, fps=fps, size=size, every=every, progress=True, follow=follow)
    click.echo(f"Wrote {out}: {recording.summary}")
