"""`ra-gym train`: PPO from a recipe."""

import json
from pathlib import Path
from typing import Any

import click

from ra_gym.cli import code_options
from ra_gym.files import command_line

EXAMPLES = """\b
Examples:
  ra-gym train --scenario town.yaml --steps 1e7 --out runs/town
  ra-gym train league --scenario town.yaml
  ra-gym train --side pursuers --shield
  ra-gym train self-play --set ppo.learning_rate=0.0005
  ra-gym train league --network mine:Remembering --reward mine:paid
  ra-gym train --resume runs/town
"""


@click.command(epilog=EXAMPLES)
@click.argument("recipe", required=False)
@click.option("--out", type=click.Path(path_type=Path), help="The run's folder.  [default: runs/RECIPE]")
@click.option("--resume", type=click.Path(path_type=Path), help="Go on with the run in this folder.")
@click.option("--scenario", multiple=True, help="A built-in name or a file. Repeat it to train on several.")
@click.option("--track", help="Train on the maps of one of the benchmark's tracks.")
@click.option(
    "--side", type=click.Choice(["evaders", "pursuers", "both"]), help="Who learns. Both is self-play."
)
@click.option(
    "--opponent", multiple=True, help='Any policy of the other side, or "league". Repeat it for several.'
)
@click.option(
    "--shield/--no-shield",
    default=None,
    help="Put the pursuers under the shield, which gives them MOCG's ceiling.",
)
@click.option("--steps", metavar="N", help="Game steps to train for, such as 5e6.")
@click.option("--seed", type=int, help="The same seed repeats a run.")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Change any key of the recipe.")
@click.option("--json", "as_json", is_flag=True, help="Print the last round's figures as JSON.")
@code_options
def command(
    recipe: str | None,
    out: Path | None,
    resume: Path | None,
    opponent: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    network: tuple[str, ...],
    reward: str | None,
    **keys: Any,
) -> None:
    """Train a team with PPO.

    RECIPE is a YAML file, or a built-in one: default, league, generalist, generalist-v2, radio, pursuers
    or self-play. Ctrl-C is safe: --resume goes on from the last checkpoint.
    """
    from ra_gym import training
    from ra_gym.training.recipe import changed_recipe
    from ra_gym.training.run import unused_folder
    from ra_gym.training.trainer import with_code

    changes = _parse(settings) | {key: value for key, value in keys.items() if value not in (None, ())}
    if resume and (recipe or out or opponent or changes):
        raise click.UsageError("--resume takes the folder's own recipe, so give no recipe, --out or settings")
    folder = resume or out or unused_folder(Path(recipe or "default").stem)
    code: dict[str, Any] = {"network": network, "reward": reward}
    try:
        if resume:
            run = training.resume(folder, progress=True, **code)
        else:
            loaded = changed_recipe(recipe or "default", with_code(changes, **code))
            run = training.train(loaded, folder, progress=True, **code, **_opponents(loaded.side, opponent))
    except KeyboardInterrupt:
        flags = [word for name in network for word in ("--network", name)]
        report_interruption(folder, *flags, *(["--reward", reward] if reward else []))
    last = {side: points[-1]._asdict() for side, points in run.curves.items() if points}
    if as_json:
        click.echo(json.dumps({"folder": str(folder), "cpu_seconds": round(run.cpu_seconds, 1), **last}))
        return
    for side, point in last.items():
        click.echo(
            f"The {side}' last {point['games']:,} training games: {point['arrivals']:.2f} arrivals a game "
            f"(floor {point['floor']:.2f}, ceiling {point['ceiling']:.2f})"
            + f", and {point['past_ceiling']:.1%} of them passed the ceiling" * bool(point["past_ceiling"])
            + f". The shield overruled {point['overrides']:.0%} of the moves" * bool(point["overrides"])
        )
    click.echo(f"Saved the policy and its learning curve in {folder}")


def report_interruption(folder: Path, *flags: str) -> None:
    """Say how to go on, and exit as a shell expects after Ctrl-C."""
    way_on = f" Go on with: ra-gym train --resume {command_line([folder, *flags])}"
    click.echo("\nStopped." + way_on * (folder / "recipe.yaml").exists(), err=True)
    raise SystemExit(130)


def _parse(settings: tuple[str, ...]) -> dict[str, Any]:
    from ra_gym.reading import blaming, parse_yaml

    changes: dict[str, Any] = {}
    for setting in settings:
        key, _, text = setting.partition("=")
        if not text:
            raise click.UsageError(f"--set takes KEY=VALUE, such as ppo.epochs=2, but got {setting!r}")
        with blaming(f"--set {key}"):
            value = parse_yaml(f"value: {text}")["value"]
        section, _, inner = key.strip().partition(".")
        siblings = changes[section] if isinstance(changes.get(section), dict) else {}
        changes[section] = siblings | {inner: value} if inner else value
    return changes


def _opponents(side: str, names: tuple[str, ...]) -> dict[str, Any]:
    if not names:
        return {}
    if side == "both":
        raise click.UsageError("self-play has opponents on both sides: use --set opponents.evaders=[...]")
    return {"opponents": {"pursuers" if side == "evaders" else "evaders": names}}
