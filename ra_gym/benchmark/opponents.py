"""Whom an entry plays: one opponent, or each of a panel, of which the worst counts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ra_gym.benchmark.entrants import DEFAULT_OPPONENT, Entrant, Reader, enter
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.records import AND_AN_EXPLOITER, EXPLOITER, Side
from ra_gym.benchmark.scoring import most_steps
from ra_gym.policies.loading import THE_LEAGUE, digest_of_ours, is_league, is_named, label_of, listed
from ra_gym.policies.policy import TeamSizeError, other_side

PANEL_NAMES = {"evaders": THE_LEAGUE, "pursuers": "the evader entries"}
EVADER_ENTRIES = ("shortest-path", "best-margin", "decoy", "blind-0", "generalist-0")
NOT_ITS_OWN = ", but not known to be its own"
_TRAINED_ON = re.compile(r".* against (.+?)(, under the shield)?(?:, some with slower pursuers)?")


@dataclass(frozen=True)
class Opponents:
    """For each track, the opponents by the names that a record gives them."""

    name: str
    is_panel: bool
    by_track: dict[str, dict[str, Entrant]]


def choose_opponents(
    opponent: Any, exploiter: Any, shield: bool, entrants: Mapping[str, Sequence[Entrant]], read: Reader
) -> Opponents:
    """The opponents that were asked for, or else the suite's."""
    tracks, side = [row[0].games for row in entrants.values()], next(iter(entrants.values()))[0].side
    if is_league(opponent) and side == "pursuers":
        raise ValueError("the league plays the pursuers: leave opponent out to meet the evader entries")
    if exploiter is not None and side == "evaders":
        raise ValueError('an exploiter is trained against a pursuit team: it goes with side="pursuers"')
    league, is_default = tracks[0].league, opponent is None or is_league(opponent)
    is_panel = bool(league or listed(opponent, other_side(side))) or exploiter is not None
    if is_default:
        panel = (league or THE_LEAGUE) if side == "evaders" else EVADER_ENTRIES
        opponent = panel if is_panel else DEFAULT_OPPONENT[side]
    specs = listed(opponent, other_side(side)) or [opponent]
    named = _by_name(specs)
    name = PANEL_NAMES[side] if is_default and is_panel else ", ".join(named)
    named |= {} if exploiter is None else {EXPLOITER: exploiter}
    by_track = {games.track: _enter(named, side, shield, games, read) for games in tracks}
    if exploiter is not None:
        # This is part of the opponents' name, so that teams rank together only if their tests were equal.
        if not (budget := most_steps([row[EXPLOITER].training_steps for row in by_track.values()])):
            raise ValueError("an exploiter must say how long it was trained, in its `training_steps`")
        is_own = all(exploits(by_track[track][EXPLOITER], team, shield) for track, team in entrants.items())
        name += f"{AND_AN_EXPLOITER}trained for {budget:,} steps" + NOT_ITS_OWN * (not is_own)
    return Opponents(name, is_panel, by_track)


def exploits(exploiter: Entrant, team: Sequence[Entrant], shield: bool) -> bool:
    """Whether it says that it was trained against this team and no other, shielded as the team is now."""
    if not (said := _TRAINED_ON.fullmatch(exploiter.trained_on or "")):
        return False
    met = {digest_of_ours(name, "pursuers") or name.removeprefix("policy ") for name in said[1].split(", ")}
    is_as_then = bool(said[2]) == shield or all(run.has_ceiling for run in team)
    return is_as_then and met <= {run.digest for run in team}


def _by_name(specs: Sequence[Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for spec in specs:
        label = label_of(spec)
        if named.setdefault(label, spec) is not spec and not is_named(spec):
            raise ValueError(f"two opponents are called {label}: give each a `name` of its own")
    return named


def _enter(
    named: dict[str, Any], side: Side, shield: bool, games: TrackGames, read: Reader
) -> dict[str, Entrant]:
    rivals: Side = "pursuers" if side == "evaders" else "evaders"
    try:
        entrants = {name: enter(spec, rivals, games, read=read) for name, spec in named.items()}
    except TeamSizeError as error:
        raise ValueError(f"the opponent {error}: choose the tracks that it fits") from None
    for entrant in entrants.values():
        if side == "evaders" and not (entrant.has_ceiling or shield):
            raise ValueError(
                "evaders are scored against mocg or a shielded team, since the ceiling binds no other: "
                f"put {entrant.label} under the shield, with --shield or shield=True"
            )
    return entrants
