"""Tracks the certificates (Algorithm 1, Theorem 5): captured plus held evaders never falls.

It says who holds whom, and which move keeps each hold. Who really moves the pursuers is not its business.
"""

from ra_gym.certificates.anchor import move_to_anchor
from ra_gym.certificates.beat import move_on_beat
from ra_gym.certificates.goal_visible import move_goal_visible
from ra_gym.certificates.onsite import move_onsite
from ra_gym.compiled.language import kernel
from ra_gym.game.state import ANCHOR, BEAT, NOBODY, ONSITE, TRACKED, Game
from ra_gym.teams.tracking.capture_matching import grow_capture_matching
from ra_gym.teams.tracking.commitments import partners_of, release, set_of, upgrade
from ra_gym.teams.tracking.matching import Graph

# Beyond either size, new certificates are looked for only every few steps, and whenever an evader leaves.
SMALL_TEAMS = 64  # pursuers times evaders
SMALL_MAP = 256  # corners that jut into free space
SEARCH_PERIOD = 5


@kernel
def count_held(game: Game) -> int:
    held = 0
    for evader in game.evaders:
        held += evader.holder != NOBODY
    return held


@kernel
def is_time_to_search(game: Game) -> bool:
    is_small = (
        len(game.pursuers) * len(game.evaders) <= SMALL_TEAMS
        and len(game.true_space.terrain.corners) <= SMALL_MAP
    )
    has_news = game.bookkeeping.departed != game.report.arrived + game.report.captured
    return is_small or has_news or game.report.steps % SEARCH_PERIOD == 0


@kernel
def track(game: Game, graph: Graph, searches: bool) -> None:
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
        grow_capture_matching(game, graph)
    game.bookkeeping.tracking = TRACKED
    game.bookkeeping.departed = game.report.arrived + game.report.captured


@kernel
def aim_holders(game: Game, first: int, second: int) -> None:
    """The commitment's own move, for a holder, or for two that guard one set together."""
    holder = game.pursuers[first]
    evader = game.evaders[holder.evader]
    if holder.mode == ONSITE:
        move_onsite(holder, evader)
    elif holder.mode == BEAT:
        move_on_beat(game, first)
    elif holder.mode == ANCHOR:
        move_to_anchor(game, set_of(game, holder.share), first)
    else:
        move_goal_visible(game, set_of(game, holder.share), first, second, evader)


@kernel
def comrade_of(game: Game, member: int) -> tuple[bool, int]:
    """For a holder: whether it leads a move of its own, and who then moves with it, or `NOBODY`."""
    evader = game.evaders[game.pursuers[member].evader]
    together, _ = partners_of(game, evader)
    return member != together, together
