"""Whom an entry plays: one opponent, or each of a panel, of which the worst counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ra_gym.benchmark import plans
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.plans import Entrant
from ra_gym.benchmark.records import Side
from ra_gym.policies.loading import THE_LEAGUE, is_league, is_named, listed
from ra_gym.policies.policy import TeamSizeError, other_side

DEFAULT_OPPONENT = {"evaders": "mocg", "pursuers": "best-margin"}  # Best margin takes every proved escape.
PANEL_NAMES = {"evaders": THE_LEAGUE, "pursuers": "the evader entries"}
EVADER_ENTRIES = ("shortest-path", "best-margin", "decoy", "blind-0", "generalist-0")
EXPLOITER = "exploiter"


@dataclass(frozen=True)
class Opponents:
    """For each track, the opponents by the names that a record gives them."""

    name: str
    is_panel: bool
    by_track: dict[str, dict[str, Entrant]]


def choose_opponents(
    opponent: Any, exploiter: Any, side: Side, shield: bool, tracks: Sequence[TrackGames]
) -> Opponents:
    """The opponents that were asked for, or else the suite's."""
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
    by_track = {games.track: _enter(named, side, shield, games) for games in tracks}
    if exploiter is not None:
        for games in tracks:
            by_track[games.track][EXPLOITER] = _enter({EXPLOITER: exploiter}, side, shield, games)[EXPLOITER]
        name += _with_budget([row[EXPLOITER].training_steps for row in by_track.values()])
    return Opponents(name, is_panel, by_track)


def _by_name(specs: Sequence[Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for spec in specs:
        label = plans.label_of(spec)
        if named.setdefault(label, spec) is not spec and not is_named(spec):
            raise ValueError(f"two opponents are called {label}: give each a `name` of its own")
    return named


def _enter(named: dict[str, Any], side: Side, shield: bool, games: TrackGames) -> dict[str, Entrant]:
    rivals: Side = "pursuers" if side == "evaders" else "evaders"
    try:
        entrants = {name: plans.enter(spec, rivals, games) for name, spec in named.items()}
    except TeamSizeError as error:
        raise ValueError(f"the opponent {error}: choose the tracks that it fits") from None
    for entrant in entrants.values():
        if side == "evaders" and not (entrant.has_ceiling or shield):
            raise ValueError(
                "evaders are scored against mocg or a shielded team, since the ceiling binds no other: "
                f"put {entrant.label} under the shield, with --shield or shield=True"
            )
    return entrants


def _with_budget(steps: Sequence[int | None]) -> str:
    """The budget is in the opponents' name, so that teams rank together only if theirs were equal."""
    if not (most := plans.most_steps(steps)):
        raise ValueError("an exploiter must say how long it was trained, in its `training_steps`")
    return f" and an exploiter trained for {most:,} steps"
