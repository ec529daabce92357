"""Non-goal-visible winning (Theorem 4): a pursuer walks to an anchor, and holds the evader from there.

An anchor s is a vertex that sees the whole goal. Its danger zone B_s is the goal, and wherever an evader
beats a pursuer that stands at s. The certificate is that the evader's shortest-path reachable region
does not meet B_s within the steps that the walk takes.

Under tight certificates there are more anchors, and the zone is cut to Z_s, the part of B_s that is joined to
the goal. The evader may then be in another part when the walk ends, so the pursuer waits at s. No single step
leads from such a part into Z_s: the evader must first leave B_s, and then the pursuer wins goal-visible.
"""

import math

from ra_gym.certificates.goal_visible import move_goal_visible
from ra_gym.certificates.margin import Racer, alone, has_margin, racer_at
from ra_gym.certificates.walks import Gait, steps_to_walk, walk
from ra_gym.compiled.language import Value, kernel
from ra_gym.game.state import ANCHOR, GOAL_VISIBLE, NOBODY, Game, Pursuer
from ra_gym.geometry.convex import sees_whole
from ra_gym.geometry.goal_routes import route_to_goals, route_to_target
from ra_gym.geometry.guarded import GuardedSet, is_at_set, stand_in
from ra_gym.geometry.routes import Route, View
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.tolerances import NOISE, STRICT
from ra_gym.geometry.vectors import Vec, clamp, larger, norm
from ra_gym.geometry.zones import (
    Zone,
    Zones,
    claim_zone,
    cut_zone,
    distance_to_zone,
    precompute_zone,
    shape_capsule,
)


@kernel
def danger_radius(guard: Racer, point: Vec) -> float:
    """From within this distance of a goal point, an evader beats the guard to it."""
    return larger(norm(point - guard.position) - guard.radius, 0.0) / guard.ratio


@kernel
def danger_zone(
    terrain: Terrain, room: Zones, key: int, guarded: GuardedSet, guard: Racer, evader_stride: float
) -> Zone:
    """The radius is convex along an edge, so capsules between the rim's points cover B_s from outside.

    They are wider by the set's margin, and by ε, so that an evader outside them leaves the guard μ ≥ ε.
    """
    rim, zone = guarded.rim, room.zones[key % len(room.zones)]
    if zone.key != key:
        zone = claim_zone(terrain, room, key, len(rim) - 1)
        for piece, capsule in enumerate(zone.capsules):
            start, end = rim[piece], rim[piece + 1]
            radius, steepest = danger_radius(guard, start), 1.0 / guard.ratio
            taper = clamp((danger_radius(guard, end) - radius) / norm(end - start), -steepest, steepest)
            shape_capsule(capsule, start, end, radius + guarded.margin + terrain.epsilon, taper)
        if guarded.is_tight:
            cut_zone(terrain, guarded, room, zone, evader_stride + terrain.epsilon)
        precompute_zone(terrain, guarded.shape, room, zone)
    return zone


@kernel
def distance_to_danger(
    game: Game, guarded: GuardedSet, member: int, quarry: int, place: int, too_near: float
) -> float:
    """From the evader to an anchor's zone. The place after the last anchor stands for the post."""
    guard, evader = game.guard, game.evaders[quarry]
    if is_at_set(guarded, evader.position):
        return 0.0
    target = guarded.anchors[place] if place < len(guarded.anchors) else guarded.post
    racer = racer_at(game.pursuer_space.targets[target].start, game.pursuers[member], evader, guarded)
    key = game.first_zone + guard.kinds[member][quarry] * guard.zones_a_kind + guarded.first_zone + place
    zone = danger_zone(game.evader_space.terrain, game.zones, key, guarded, racer, evader.stride)
    return distance_to_zone(guarded.shape, zone, game.evader_views[quarry], too_near)


@kernel
def way_to_set(game: Game, guarded: GuardedSet, quarry: int) -> Route:
    """The evader's shortest path to one of the set's goals."""
    evader = game.evaders[quarry]
    if len(game.guard.sets) > 1:
        return route_to_goals(game.evader_views[quarry], guarded.goals, evader.piece)[0]
    return evader.goal_route


@kernel
def gait_of(game: Game, pursuer: Pursuer) -> Gait:
    return Gait(pursuer.stride, STRICT * game.epsilon, 0.0)


@kernel
def _sees_as_anchor(game: Game, guarded: GuardedSet, position: Vec, anchor: Vec) -> bool:
    """For a position within rounding of an anchor. It may be on the wrong side of a needle's tip."""
    return norm(anchor - position) == 0.0 or sees_whole(game.pursuer_space.terrain, guarded.shape, position)


@kernel
def _steps_to_anchor(game: Game, guarded: GuardedSet, pursuer: Pursuer, position: Vec, route: Route) -> float:
    steps = steps_to_walk(game.pursuer_space.terrain, position, route, gait_of(game, pursuer))
    return steps if steps > 0.0 or _sees_as_anchor(game, guarded, position, route.end) else 1.0


class Contest(Value):
    """A pursuer that sets out `delay` steps from now, and an evader whose way to the set is known."""

    member: int
    quarry: int
    delay: int
    way: Route


@kernel
def _slack(
    game: Game, guarded: GuardedSet, contest: Contest, view: View, place: int, to_beat: float
) -> float:
    """How much further an anchor's zone is than the evader can go, if that is above `to_beat`.

    The pursuer sets out from the view's point.
    """
    pursuer, evader, anchor = (
        game.pursuers[contest.member],
        game.evaders[contest.quarry],
        guarded.anchors[place],
    )
    guard = Racer(view.space.targets[anchor].start, pursuer.stride / evader.stride, pursuer.radius)
    # The evader's own way to the goal enters the zone, so the zone is no further than this.
    farthest = contest.way.length - danger_radius(guard, contest.way.end)
    if farthest - norm(guard.position - view.point) / guard.ratio - contest.delay * evader.stride <= to_beat:
        return -math.inf
    steps = (
        _steps_to_anchor(game, guarded, pursuer, view.point, route_to_target(view, anchor)) + contest.delay
    )
    reach = steps * evader.stride + game.epsilon
    if farthest - reach <= to_beat:
        return -math.inf
    distance = distance_to_danger(game, guarded, contest.member, contest.quarry, place, reach + to_beat)
    return distance - reach if distance > reach + to_beat else -math.inf


@kernel
def wins_by_anchor(game: Game, guarded: GuardedSet, member: int, quarry: int) -> bool:
    """The certificate, for a faster pursuer."""
    contest = Contest(member, quarry, 0, way_to_set(game, guarded, quarry))
    for place in range(len(guarded.anchors)):
        if _slack(game, guarded, contest, game.pursuer_views[member], place, 0.0) > 0.0:
            return True
    return False


@kernel
def commit_anchor(game: Game, guarded: GuardedSet, member: int, quarry: int) -> None:
    """Store the way to the anchor with the most slack. Only for a pursuer that `wins_by_anchor`."""
    contest, best, to_beat = Contest(member, quarry, 0, way_to_set(game, guarded, quarry)), 0, 0.0
    for place, anchor in enumerate(guarded.anchors):
        slack = _slack(game, guarded, contest, game.pursuer_views[member], place, to_beat)
        if slack > 0.0:
            best, to_beat = anchor, slack + STRICT * game.epsilon
    _set_out(game, guarded, game.pursuers[member], game.pursuer_views[member], best)


@kernel
def _set_out(game: Game, guarded: GuardedSet, pursuer: Pursuer, view: View, anchor: int) -> None:
    pursuer.route = route_to_target(view, anchor)
    is_there = _steps_to_anchor(game, guarded, pursuer, view.point, pursuer.route) == 0.0
    pursuer.mode = GOAL_VISIBLE if is_there and not guarded.is_tight else ANCHOR


@kernel
def is_outside_danger(game: Game, guarded: GuardedSet, pursuer: Pursuer) -> bool:
    """For a pursuer at its anchor: whether its evader is outside all of B_s.

    That leaves a margin of ε. Asking for half means that rounding cannot keep it waiting too long.
    """
    evader = game.evaders[pursuer.evader]
    coalition = alone(racer_at(pursuer.position, pursuer, evader, guarded))
    return has_margin(guarded.shape, coalition, stand_in(guarded, evader.position), game.epsilon / 2.0)


@kernel
def _has_waited_enough(game: Game, guarded: GuardedSet, pursuer: Pursuer) -> bool:
    return (
        norm(pursuer.route.end - pursuer.position) <= NOISE * game.epsilon
        and is_outside_danger(game, guarded, pursuer)
        and _sees_as_anchor(game, guarded, pursuer.position, pursuer.route.end)
    )


@kernel
def commit_anchor_after_move(game: Game, guarded: GuardedSet, member: int, quarry: int, end: View) -> bool:
    """If an anchor certifies a pursuer that spends this step on a move to `end`, store the way on."""
    pursuer, count = game.pursuers[member], len(guarded.anchors)
    contest = Contest(member, quarry, 1, way_to_set(game, guarded, quarry))
    for turn in range(pursuer.anchor, pursuer.anchor + count):
        place = turn % count
        if _slack(game, guarded, contest, end, place, 0.0) > 0.0:
            pursuer.anchor = place
            _set_out(game, guarded, pursuer, end, guarded.anchors[place])
            return True
    return False


@kernel
def move_to_anchor(game: Game, guarded: GuardedSet, member: int) -> None:
    pursuer = game.pursuers[member]
    if guarded.is_tight and _has_waited_enough(game, guarded, pursuer):
        pursuer.mode = GOAL_VISIBLE
        move_goal_visible(game, guarded, member, NOBODY, game.evaders[pursuer.evader])
        return
    terrain, gait = game.pursuer_space.terrain, gait_of(game, pursuer)
    pursuer.aim, pursuer.route, arrives = walk(terrain, pursuer.position, pursuer.route, gait)
    if arrives and not guarded.is_tight:
        pursuer.mode = GOAL_VISIBLE
