"""Who holds whom. A commitment is stored and never tested again. Only the shield may weaken its mode."""

from ra_gym.certificates.anchor import commit_anchor, wins_by_anchor
from ra_gym.certificates.beat import commit_beat, wins_by_beat
from ra_gym.certificates.goal_visible import wins_goal_visible
from ra_gym.certificates.onsite import commit_onsite, wins_onsite
from ra_gym.compiled.language import extra, kernel
from ra_gym.game.state import (
    ANCHOR,
    BEAT,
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
from ra_gym.geometry.goal_routes import route_to_goals
from ra_gym.geometry.guarded import GuardedSet
from ra_gym.geometry.routes import Route
from ra_gym.geometry.vectors import squared


@kernel
def may_hold(pursuer: Pursuer, evader: Evader) -> bool:
    return (pursuer.stride > evader.stride) & (not (pursuer.is_benched | evader.is_benched))


@kernel
def set_of(game: Game, share: int) -> GuardedSet:
    """For a share of one set."""
    return game.guard.sets[game.guard.shares[share].only]


@kernel
def partners_of(game: Game, evader: Evader) -> tuple[int, int]:
    """The second holder, as one that guards the same set and as one that guards others. One is `NOBODY`."""
    return (NOBODY, evader.partner) if len(game.guard.sets) > 1 else (evader.partner, NOBODY)


@kernel
def _is_in_the_race(pursuer: Pursuer, evader: Evader, way: Route) -> bool:
    """Every certificate for one pursuer needs this: it is not late where the evader's shortest path ends."""
    reach = pursuer.radius + pursuer.stride * way.length / evader.stride
    return may_hold(pursuer, evader) and squared(way.end - pursuer.position) <= reach * reach


@kernel
def _mode_for_set(game: Game, guarded: GuardedSet, member: int, quarry: int, worst: int) -> int:
    if worst >= GOAL_VISIBLE and wins_goal_visible(game, guarded, member, NOBODY, game.evaders[quarry]):
        return GOAL_VISIBLE
    return ANCHOR if worst >= ANCHOR and wins_by_anchor(game, guarded, member, quarry) else CHASE


@extra
def mode_for_share(game: Game, member: int, quarry: int, share: int, worst: int) -> int:
    """How a pursuer can keep an evader from the sets of a share, or `CHASE`."""
    evader, sets = game.evaders[quarry], game.guard.shares[share]
    if sets.sets == 0 or (sets.only == NOBODY and worst < BEAT):
        return CHASE
    way, _ = route_to_goals(game.evader_views[quarry], sets.goals, evader.piece)
    if not _is_in_the_race(game.pursuers[member], evader, way):
        return CHASE
    if sets.only != NOBODY:
        return _mode_for_set(game, game.guard.sets[sets.only], member, quarry, worst)
    return BEAT if wins_by_beat(game, member, quarry, share) else CHASE


@kernel
def other_share(share: int) -> int:
    """The one with the remaining sets."""
    return share + 1 if share & 1 else share - 1


@kernel
def best_mode(game: Game, member: int, quarry: int, worst: int) -> int:
    """Algorithm 2: the best mode, down to `worst`, in which a pursuer holds an evader alone, or `CHASE`."""
    pursuer, evader = game.pursuers[member], game.evaders[quarry]
    if not _is_in_the_race(pursuer, evader, evader.goal_route):
        return CHASE
    if wins_onsite(game, pursuer, evader):
        return ONSITE
    if len(game.guard.sets) != 1:
        return mode_for_share(game, member, quarry, 0, worst)
    return _mode_for_set(game, game.guard.sets[0], member, quarry, worst)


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
def _take_up(game: Game, member: int, quarry: int, share: int, mode: int) -> None:
    pursuer = game.pursuers[member]
    pursuer.evader, pursuer.matching, pursuer.share, pursuer.mode = quarry, CAPTURE, share, mode
    if mode == ONSITE:
        commit_onsite(pursuer, game.evaders[quarry])
    elif mode == ANCHOR:
        commit_anchor(game, set_of(game, share), member, quarry)
    elif mode == BEAT:
        commit_beat(game, member, quarry, game.pursuer_views[member], 0)


@kernel
def commit(game: Game, first: int, second: int, quarry: int, mode: int, share: int) -> None:
    """Only for a certificate that holds now. `second` may be `NOBODY`. With a share, it has the other."""
    evader = game.evaders[quarry]
    evader.holder, evader.partner, evader.bearing, evader.knows_closest = first, second, 0.0, False
    for member in (first, second):
        if member != NOBODY:
            _take_up(
                game,
                member,
                quarry,
                share,
                mode_for_share(game, member, quarry, share, BEAT) if share else mode,
            )
            share = other_share(share) if share else 0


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


@extra
def _upgrade_apart(game: Game, quarry: int) -> None:
    """Each of two holders keeps its own sets, so neither may leave one uncovered."""
    evader = game.evaders[quarry]
    for member in (evader.holder, evader.partner):
        pursuer = game.pursuers[member]
        if pursuer.mode == ANCHOR and wins_goal_visible(
            game, set_of(game, pursuer.share), member, NOBODY, evader
        ):
            pursuer.mode = GOAL_VISIBLE


@kernel
def upgrade(game: Game, quarry: int, searches: bool) -> None:
    """From anchor to goal-visible to onsite, from a beat to onsite, and from a pair to one of its members."""
    evader = game.evaders[quarry]
    member, mode = evader.holder, CHASE
    if evader.partner != NOBODY:
        member, mode = _better_member(game, quarry, BEAT if searches else GOAL_VISIBLE)
    elif game.pursuers[member].mode != ONSITE:
        mode = best_mode(game, member, quarry, game.pursuers[member].mode - 1)
    if mode != CHASE:
        release(game, evader)
        commit(game, member, NOBODY, quarry, mode, 0)
    elif partners_of(game, evader)[1] != NOBODY:
        _upgrade_apart(game, quarry)
