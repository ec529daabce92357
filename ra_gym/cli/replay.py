"""`ra-gym replay`: show a game in a window, or write it as a movie."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from ra_gym.cli import EXISTING_FILE, FILE, loads_networks
from ra_gym.render.sizes import FPS, MAX_FPS, MAX_SIDE, MIN_FPS, MIN_SIDE, SIZE

if TYPE_CHECKING:
    from ra_gym.render.recording import Recording

_OF_A_NEW_GAME = ("scenario", "evaders", "pursuers", "shield", "starts", "seed")
_OF_A_RECORD = ("track", "game", "worst", "opponent", "run", "policy", "suite", "scenario")
_EXAMPLES = """\b
Examples:
  ra-gym replay game.json.gz
  ra-gym replay game.json.gz --out game.mp4
  ra-gym replay results/mine.json --track fog --worst
  ra-gym replay --scenario 8v6 --evaders decoy --seed 3 --out game.gif"""


@click.command(epilog=_EXAMPLES, context_settings={"show_default": True})
@click.argument("file", required=False, type=EXISTING_FILE)
@click.option(
    "--out",
    type=FILE,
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
@click.option("--track", help="Of a result record: which track, if it has several.")
@click.option("--game", type=click.IntRange(min=0), help="Of a result record: the game's number.")
@click.option("--worst", is_flag=True, help="Of a result record: the game that went worst. The default.")
@click.option("--opponent", help="Of a result record: against whom.  [default: the track's worst]")
@click.option("--run", type=click.IntRange(min=0), default=0, help="Of a result record: which training seed.")
@click.option("--policy", help="Of a result record: its policy, if that has moved.")
@click.option("--suite", help="Of a result record: its suite's file, if that has moved.")
@click.option(
    "--scenario",
    default="default",
    help="Without FILE: a built-in name or a file to play on. Of a result record: its own, if it moved.",
)
@click.option("--evaders", default="best-margin", help="Without FILE: the evaders' policy.")
@click.option("--pursuers", default="mocg", help="Without FILE: the pursuers' policy, such as hunter.")
@click.option("--shield", is_flag=True, help="Without FILE: the pursuers wear the shield.")
@click.option(
    "--starts", default="contested", help="Without FILE: contested, uniform, held, winnable or open."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Without FILE: draws the start.")
@loads_networks
def command(
    file: Path | None,
    out: Path | None,
    fps: float,
    size: tuple[int, int],
    every: int,
    follow: str,
    **options: Any,
) -> None:
    """Watch a recorded game, or write it as a GIF or an MP4.

    FILE is a recording, or a record from `ra-gym eval`, of which a game is played again. That loads the
    policies that it names, and module:function runs that module. Without FILE, it first plays a game between
    two policies. In the window, Space pauses, the left and right arrows step, and the wheel zooms.
    """
    from ra_gym.envs.recorder import record_game
    from ra_gym.files import kind_of
    from ra_gym.render import movie
    from ra_gym.render.recording import Recording, is_recording_name

    source = click.get_current_context().get_parameter_source
    given = {name: value for name, value in options.items() if source(name) is not ParameterSource.DEFAULT}
    is_record = file is not None and kind_of(file) == "ra_gym.record"
    for name in [each for each in given if not (is_record and each in _OF_A_RECORD)]:
        if name not in _OF_A_NEW_GAME:
            raise click.UsageError(f"--{name} chooses a game of a record from `ra-gym eval`: give its file")
        if file:
            raise click.UsageError(f"--{name} sets up a new game, so it cannot go with a recorded one")
    if out is None:
        from ra_gym.render.window import require_display

        require_display("add --out game.gif or --out game.mp4 to write a movie instead")
    elif not (is_recording_name(out) or out.suffix.lower() in movie.SUFFIXES):
        raise click.UsageError(f"--out: {out} must end in .gif, .mp4, .json.gz or .json")

    if file:
        recording = _scored_game(file, **given) if is_record else Recording.load(file)
    else:
        recording = record_game(**{name: options[name] for name in _OF_A_NEW_GAME})
    if out is None:
        from ra_gym.viewer.replay import Replay

        Replay(recording, size, fps, follow).run()
        return
    if is_recording_name(out):
        recording.save(out)
    else:
        movie.write_movie(recording, out, fps=fps, size=size, every=every, progress=True, follow=follow)
    click.echo(f"Wrote {out}: {recording.summary}")


def _scored_game(
    file: Path,
    track: str | None = None,
    game: int | None = None,
    worst: bool = False,
    opponent: str | None = None,
    run: int = 0,
    **moved: Any,
) -> "Recording":
    from ra_gym.benchmark.markdown import one_line
    from ra_gym.benchmark.records import Record

    record = Record.load(file)
    if worst and game is not None:
        raise click.UsageError("give --game or --worst, not both")
    if track is None and len(record.tracks) > 1:
        raise click.UsageError(f"choose a --track: {', '.join(record.tracks)}")
    track = track or next(iter(record.tracks))
    game = record.worst_game(track, opponent, run) if game is None else game
    rival = record.run_of(track, opponent, run)[0]
    click.echo(one_line(f"Game {game} of {track}: {record.name}, run {run}, against {rival}"), err=True)
    try:
        return record.recording(track, game, opponent, run, **moved)
    except ValueError as error:
        raise ValueError(re.sub(r"give it as (\w+)=", r"give it as --\1", str(error))) from error
