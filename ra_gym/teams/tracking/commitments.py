"""Who holds whom. A commitment is stored and never tested again; it can only move to a better mode."""

from ra_gym.certificates.anchor import commit_anchor, wins_by_anchor
from ra_gym.certificates.goal_visible import wins_goal_visible
from ra_gym.certificates.onsite import commit_onsite, wins_onsite
from ra_gym.compiled.language import kernel
from ra_gym.game.state import (
    ANCHOR,
    CAPTURE,
    CHASE,
    GOAL_VISIBLE,
    NOBODY,
    ONSITE,
    UNMATCHED,
    UNTRACKED,
    Evader,
    Game,
    Pursuer,
)
from ra_gym.geometry.vectors import squared


@kernel
def is_faster(pursuer: Pursuer, evader: Evader) -> bool:
    return pursuer.stride > evader.stride


@kernel
def is_in_the_race(pursuer: Pursuer, evader: Evader) -> bool:
    """Every certificate for one pursuer needs this: it is not late where the evader's shortest path ends."""
    reach = pursuer.radius + pursuer.stride * evader.goal_route.length / evader.stride
    return is_faster(pursuer, evader) and squared(evader.goal_route.end - pursuer.position) <= reach * reach


@kernel
def best_mode(game: Game, member: int, quarry: int, worst: int) -> int:
    """Algorithm 2: the best mode, down to `worst`, in which a pursuer holds an evader alone, or `CHASE`."""
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    if not is_in_the_race(pursuer, evader):
        return CHASE
    if wins_onsite(game, pursuer, evader):
        return ONSITE
    if worst >= GOAL_VISIBLE and wins_goal_visible(game, member, NOBODY, evader):
        return GOAL_VISIBLE
    if worst >= ANCHOR and wins_by_anchor(game, member, quarry):
        return ANCHOR
    return CHASE


@kernel
def dismiss(pursuer: Pursuer) -> None:
    pursuer.evader, pursuer.matching, pursuer.mode = NOBODY, UNMATCHED, CHASE


@kernel
def release(game: Game, evader: Evader) -> None:
    for member in (evader.holder, evader.partner):
        if member != NOBODY:
            dismiss(game.pursuers[member])
    evader.holder, evader.partner = NOBODY, NOBODY


@kernel
def release_everyone(game: Game) -> None:
    for pursuer in game.pursuers:
        dismiss(pursuer)
    for evader in game.evaders:
        evader.holder, evader.partner = NOBODY, NOBODY
    game.bookkeeping.tracking = UNTRACKED


@kernel
def commit(game: Game, first: int, second: int, quarry: int, mode: int) -> None:
    """Only for a certificate that holds now. `second` may be `NOBODY`."""
    evader = game.evaders[quarry]
    evader.holder, evader.partner, evader.bearing, evader.knows_closest = first, second, 0.0, False
    for member in (first, second):
        if member != NOBODY:
            pursuer = game.pursuers[member]
            pursuer.evader, pursuer.matching, pursuer.mode = quarry, CAPTURE, mode
    if mode == ONSITE:
        commit_onsite(game.pursuers[first], evader)
    elif mode == ANCHOR:
        commit_anchor(game, first, quarry)


@kernel
def _better_member(game: Game, quarry: int, worst: int) -> tuple[int, int]:
    """Which member of a pair would rather hold the evader alone, and how."""
    evader = game.evaders[quarry]
    first, second = evader.holder, evader.partner
    if squared(game.pursuers[second].position - evader.position) < squared(
        game.pursuers[first].position - evader.position
    ):
        first, second = second, first
    first_mode, second_mode = best_mode(game, first, quarry, worst), best_mode(game, second, quarry, worst)
    if second_mode != CHASE and (first_mode == CHASE or second_mode < first_mode):
        return second, second_mode
    return first, first_mode


@kernel
def upgrade(game: Game, quarry: int, tries_anchors: bool) -> None:
    """From anchor to goal-visible to onsite, and from a pair to one of its members."""
    evader = game.evaders[quarry]
    member, mode = evader.holder, CHASE
    if evader.partner != NOBODY:
        member, mode = _better_member(game, quarry, ANCHOR if tries_anchors else GOAL_VISIBLE)
    elif game.pursuers[member].mode != ONSITE:
        mode = best_mode(game, member, quarry, game.pursuers[member].mode - 1)
    if mode != CHASE:
        release(game, evader)
        commit(game, member, NOBODY, quarry, mode)
