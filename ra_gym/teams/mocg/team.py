"""The MOCG pursuit team (Algorithm 1, Theorem 5): captured plus held evaders never falls."""

from ra_gym.certificates.anchor import move_to_anchor
from ra_gym.certificates.goal_visible import move_goal_visible
from ra_gym.certificates.onsite import move_onsite
from ra_gym.compiled.language import Record, kernel
from ra_gym.game.state import (
    ANCHOR,
    ENHANCED,
    GOAL_VISIBLE,
    NOBODY,
    ONSITE,
    PLAN_IS_CURRENT,
    UNMATCHED,
    Game,
)
from ra_gym.geometry.routes import next_waypoint
from ra_gym.geometry.vectors import toward
from ra_gym.teams.mocg.spare_pursuers import Chases, match_chasers, match_enhanced
from ra_gym.teams.tracking.capture_matching import grow_capture_matching
from ra_gym.teams.tracking.commitments import dismiss, release, upgrade
from ra_gym.teams.tracking.matching import Graph

# Beyond either size, new certificates are looked for only every few steps, and whenever an evader leaves.
SMALL_TEAMS = 64  # pursuers times evaders
SMALL_MAP = 256  # corners that jut into free space
SEARCH_PERIOD = 5


class Team(Record):
    """The team's working memory. Nothing in it lasts from one step to the next."""

    graph: Graph
    chases: Chases


@kernel
def count_held(game: Game) -> int:
    held = 0
    for evader in game.evaders:
        held += evader.holder != NOBODY
    return held


@kernel
def _is_time_to_search(game: Game) -> bool:
    is_small = (
        len(game.pursuers) * len(game.evaders) <= SMALL_TEAMS and len(game.terrain.corners) <= SMALL_MAP
    )
    has_news = game.bookkeeping.departed != game.report.arrived + game.report.captured
    return is_small or has_news or game.report.steps % SEARCH_PERIOD == 0


@kernel
def hold_evaders(game: Game, team: Team, searches: bool) -> None:
    """Bring the capture matching up to date."""
    free = 0
    for quarry, evader in enumerate(game.evaders):
        if evader.holder == NOBODY:
            free += evader.is_active
        elif evader.is_active:
            upgrade(game, quarry, searches)
        else:
            release(game, evader)
    if searches and free > 0 and count_held(game) < len(game.pursuers):
        grow_capture_matching(game, team.graph)


@kernel
def assign_the_rest(game: Game, team: Team, searches: bool) -> None:
    for pursuer in game.pursuers:
        is_chasing = pursuer.matching > ENHANCED
        if is_chasing or (pursuer.matching == ENHANCED and not game.evaders[pursuer.evader].is_active):
            dismiss(pursuer)
    if searches:
        match_enhanced(game)
    match_chasers(game, team.chases, team.graph.bipartite)
    game.bookkeeping.plan, game.bookkeeping.departed = (
        PLAN_IS_CURRENT,
        game.report.arrived + game.report.captured,
    )


@kernel
def plan_pursuit(game: Game, team: Team) -> None:
    """Assign every pursuer, from the positions alone."""
    searches = _is_time_to_search(game)
    hold_evaders(game, team, searches)
    assign_the_rest(game, team, searches)


@kernel
def aim_mocg(game: Game) -> None:
    """Turn the plan into this step's moves."""
    for member, pursuer in enumerate(game.pursuers):
        if pursuer.matching == UNMATCHED:
            pursuer.aim = pursuer.position
            continue
        evader = game.evaders[pursuer.evader]
        if pursuer.mode == ONSITE:
            move_onsite(pursuer, evader)
        elif pursuer.mode == ANCHOR:
            move_to_anchor(game, pursuer)
        elif pursuer.mode != GOAL_VISIBLE:
            waypoint = next_waypoint(game.terrain, pursuer.route, pursuer.position)
            pursuer.aim = toward(pursuer.position, waypoint, pursuer.stride)
        elif member == evader.holder:
            move_goal_visible(game, evader)
