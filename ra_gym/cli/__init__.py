"""The `ra-gym` command. Each subcommand is the `command` of the module that bears its name."""

import codecs
import importlib
import io
import json
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

import ra_gym
from ra_gym.errors import MissingExtraError
from ra_gym.files import keeping_inputs

COMMANDS = (
    "demo",
    "train",
    "eval",
    "compare",
    "leaderboard",
    "audit",
    "explain",
    "regions",
    "replay",
    "play",
    "import-map",
    "bench",
)
FILE = click.Path(dir_okay=False, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
PLAIN_SIGNS = {"–": "-", "—": "-", "−": "-", "†": "+", "‡": "++", "×": "x", "±": "+/-", "µ": "u", "…": "..."}


def code_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """`--network` and `--reward`, which the command is given under those names."""
    network = "Your own network's class, to train or to load a run. Repeat it for runs of several classes."
    reward = "Your own reward function. Only training needs it."
    command = click.option("--reward", metavar="MODULE:FUNCTION", help=reward)(command)
    return click.option("--network", metavar="MODULE:CLASS", multiple=True, help=network)(command)


def loads_networks(command: Callable[..., Any]) -> Callable[..., Any]:
    """With `code_options`, any policy that the command loads may have the user's network."""

    @wraps(command)
    def with_code(network: tuple[str, ...], reward: str | None, **options: Any) -> Any:
        from ra_gym.policies.network_classes import giving

        with giving(network, reward):
            return command(**options)

    return code_options(with_code)


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    """What a console cannot print becomes a plain sign, or else the escape that JSON has for it."""
    assert isinstance(error, UnicodeEncodeError)
    signs = error.object[error.start : error.end]
    return "".join(PLAIN_SIGNS.get(sign) or json.dumps(sign)[1:-1] for sign in signs), error.end


class Commands(click.Group):
    """Imports a subcommand only when it is asked for, and reports bad input in one line."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        codecs.register_error("ra_gym.plainly", _spell_plainly)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="ra_gym.plainly")
        return super().main(*arguments, **keywords)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"ra_gym.cli.{cmd_name.replace('-', '_')}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with keeping_inputs():
                return super().invoke(ctx)
        except click.UsageError as error:
            raise click.UsageError(error.format_message()) from error
        except (ValueError, OSError, MissingExtraError) as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=Commands, epilog="Example: ra-gym eval shortest-path --suite quick")
@click.version_option(ra_gym.__version__)
def main() -> None:
    """Reach-avoid games, with proved bounds on how many evaders reach the goal."""
