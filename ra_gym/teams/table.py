"""The one table of built-in teams. A row here gives a team its name, and its place in the step."""

from collections.abc import Callable
from typing import NamedTuple

from ra_gym.compiled.language import kernel
from ra_gym.game.state import Game
from ra_gym.teams.chases import Scratch
from ra_gym.teams.evader_scripts import (
    aim_anywhere,
    aim_best_margin,
    aim_decoy,
    aim_planned,
    aim_shortest_path,
)
from ra_gym.teams.league.hunter import aim_hunter
from ra_gym.teams.league.keeper import aim_keeper
from ra_gym.teams.league.pack import aim_pack
from ra_gym.teams.league.rematcher import aim_rematcher
from ra_gym.teams.league.switcher import aim_switcher
from ra_gym.teams.league.zonal import aim_zonal
from ra_gym.teams.mocg.team import aim_mocg
from ra_gym.teams.pursuer_scripts import aim_chase, aim_guard, aim_random

Kernel = Callable[..., None]
CALLER = -1  # In place of a team's row: the side plays the actions that are written for it.
PLANNED = "planned"  # Follows the waypoints that a planner gives it, so it is no policy by itself.


class Team(NamedTuple):
    """`aim` takes the game, and the scratch for a pursuit team or the index for one evader."""

    aim: Kernel | None
    is_shielded: bool = False  # always
    weights: str | None = None  # In place of `aim`: the shipped network that plays.
    keeps_holds: bool = False  # It plays the commitments' own moves, and assigns the other pursuers.


TEAMS = {
    "pursuers": {
        "mocg": Team(aim_mocg, keeps_holds=True),
        "chase": Team(aim_chase),
        "guard": Team(aim_guard),
        "random": Team(aim_random),
        "hunter": Team(aim_hunter, is_shielded=True),
        "keeper": Team(aim_keeper, is_shielded=True),
        "switcher": Team(aim_switcher, is_shielded=True),
        "pack": Team(aim_pack, is_shielded=True),
        "rematcher": Team(aim_rematcher, is_shielded=True),
        "zonal": Team(aim_zonal, is_shielded=True),
        "apprentice": Team(None, is_shielded=True, weights="apprentice"),
    },
    "evaders": {
        "random": Team(aim_anywhere),
        "shortest-path": Team(aim_shortest_path),
        "best-margin": Team(aim_best_margin),
        "decoy": Team(aim_decoy),
        PLANNED: Team(aim_planned),
    },
}
LEAGUE_VERSION = 1  # It rises whenever a team of either list would play another move, or a list changes.
LEAGUE = ("hunter", "keeper", "switcher", "pack", "rematcher")  # what opponent="league" draws from
HELD_OUT = ("zonal", "apprentice")  # kept for the benchmark's test split
DEFAULT_TEAM = {"pursuers": "mocg", "evaders": "shortest-path"}


def _switch(side: str, argument: type, first: int = 0) -> Kernel:
    """A kernel that calls the team of a given row, from `first` on. Kernels have no function pointers."""
    (row, aim), *later = [(row, team.aim) for row, team in enumerate(TEAMS[side].values()) if team.aim][
        first:
    ]
    rest = _switch(side, argument, first + 1) if later else None

    def last(wanted, game, extra):  # type: ignore[no-untyped-def]
        if wanted == row:
            aim(game, extra)

    def earlier(wanted, game, extra):  # type: ignore[no-untyped-def]
        if wanted == row:
            aim(game, extra)
        else:
            rest(wanted, game, extra)

    switch = earlier if rest else last
    switch.__qualname__ = f"aim_{side}_from_row_{row}"
    switch.__annotations__ = {"wanted": int, "game": Game, "extra": argument, "return": None}
    return kernel(switch)


aim_pursuit_team = _switch("pursuers", Scratch)
aim_scripted_evader = _switch("evaders", int)
