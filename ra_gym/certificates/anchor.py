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
from ra_gym.certificates.margin import Racer, alone, has_margin, racer_of
from ra_gym.certificates.walks import Gait, steps_to_walk, walk
from ra_gym.compiled.language import kernel
from ra_gym.game.state import ANCHOR, GOAL_VISIBLE, Game, Pursuer
from ra_gym.geometry.convex import sees_whole
from ra_gym.geometry.goal_routes import route_to_target
from ra_gym.geometry.routes import Route, View
from ra_gym.geometry.tolerances import NOISE, STRICT
from ra_gym.geometry.vectors import Vec, clamp, larger, norm
from ra_gym.geometry.zones import Zone, claim_zone, cut_zone, distance_to_zone, precompute_zone, shape_capsule


@kernel
def danger_radius(guard: Racer, point: Vec) -> float:
    """From within this distance of a goal point, an evader beats the guard to it."""
    return larger(norm(point - guard.position) - guard.radius, 0.0) / guard.ratio


@kernel
def danger_zone(game: Game, guard: Racer, evader_stride: float, key: int) -> Zone:
    """The radius is convex along an edge, so capsules between the rim's points cover B_s from outside.

    They are ε too wide, so that an evader outside them leaves the guard a margin of ε.
    """
    terrain, rim, room = game.evader_space.terrain, game.guarded.rim, game.zones
    zone = room.zones[key % len(room.zones)]
    if zone.key != key:
        zone = claim_zone(terrain, room, key, len(rim) - 1)
        for piece, capsule in enumerate(zone.capsules):
            start, end = rim[piece], rim[piece + 1]
            radius, steepest = danger_radius(guard, start), 1.0 / guard.ratio
            taper = clamp((danger_radius(guard, end) - radius) / norm(end - start), -steepest, steepest)
            shape_capsule(capsule, start, end, radius + terrain.epsilon, taper)
        if game.guarded.is_tight:
            cut_zone(terrain, game.guarded.shape, room, zone, evader_stride + terrain.epsilon)
        precompute_zone(terrain, game.guarded.shape, room, zone)
    return zone


@kernel
def _gait(game: Game, pursuer: Pursuer) -> Gait:
    return Gait(pursuer.stride, STRICT * game.epsilon, 0.0)


@kernel
def _sees_as_anchor(game: Game, position: Vec, anchor: Vec) -> bool:
    """For a position within rounding of an anchor. It may be on the wrong side of a needle's tip."""
    return norm(anchor - position) == 0.0 or sees_whole(
        game.pursuer_space.terrain, game.guarded.shape, position
    )


@kernel
def _steps_to_anchor(game: Game, pursuer: Pursuer, position: Vec, route: Route) -> float:
    steps = steps_to_walk(game.pursuer_space.terrain, position, route, _gait(game, pursuer))
    return steps if steps > 0.0 or _sees_as_anchor(game, position, route.end) else 1.0


@kernel
def _slack(game: Game, member: int, quarry: int, view: View, delay: int, place: int, to_beat: float) -> float:
    """How much further an anchor's zone is than the evader can go, if that is above `to_beat`.

    The pursuer sets out from the view's point, `delay` steps from now.
    """
    pursuer, evader, anchor = game.pursuers[member], game.evaders[quarry], game.guarded.anchors[place]
    guard = Racer(view.space.targets[anchor].start, pursuer.stride / evader.stride, pursuer.radius)
    # The evader's own way to the goal enters the zone, so the zone is no further than this.
    farthest = evader.goal_route.length - danger_radius(guard, evader.goal_route.end)
    if farthest - norm(guard.position - view.point) / guard.ratio - delay * evader.stride <= to_beat:
        return -math.inf
    route = route_to_target(view, anchor)
    steps = _steps_to_anchor(game, pursuer, view.point, route) + delay
    reach = steps * evader.stride + game.epsilon
    if farthest - reach <= to_beat:
        return -math.inf
    zone = danger_zone(game, guard, evader.stride, game.first_zones[member][quarry] + place)
    distance = distance_to_zone(game.guarded.shape, zone, game.evader_views[quarry], reach + to_beat)
    return distance - reach if distance > reach + to_beat else -math.inf


@kernel
def wins_by_anchor(game: Game, member: int, quarry: int) -> bool:
    """The certificate, for a faster pursuer."""
    for place in range(len(game.guarded.anchors)):
        if _slack(game, member, quarry, game.pursuer_views[member], 0, place, 0.0) > 0.0:
            return True
    return False


@kernel
def commit_anchor(game: Game, member: int, quarry: int) -> None:
    """Store the way to the anchor with the most slack. Only for a pursuer that `wins_by_anchor`."""
    pursuer, best, to_beat = game.pursuers[member], 0, 0.0
    for place, anchor in enumerate(game.guarded.anchors):
        slack = _slack(game, member, quarry, game.pursuer_views[member], 0, place, to_beat)
        if slack > 0.0:
            best, to_beat = anchor, slack + STRICT * game.epsilon
    _set_out(game, pursuer, game.pursuer_views[member], best)


@kernel
def _set_out(game: Game, pursuer: Pursuer, view: View, anchor: int) -> None:
    pursuer.route = route_to_target(view, anchor)
    is_there = _steps_to_anchor(game, pursuer, view.point, pursuer.route) == 0.0
    pursuer.mode = GOAL_VISIBLE if is_there and not game.guarded.is_tight else ANCHOR


@kernel
def _has_waited_enough(game: Game, pursuer: Pursuer) -> bool:
    """Whether it stands at its anchor with the evader outside B_s.

    That leaves a margin of ε. Asking for half means that rounding cannot keep it waiting too long.
    """
    evader, epsilon = game.evaders[pursuer.evader], game.epsilon
    return (
        norm(pursuer.route.end - pursuer.position) <= NOISE * epsilon
        and has_margin(game.guarded.shape, alone(racer_of(pursuer, evader)), evader.position, epsilon / 2.0)
        and _sees_as_anchor(game, pursuer.position, pursuer.route.end)
    )


@kernel
def commit_anchor_after_move(game: Game, member: int, quarry: int, end: View) -> bool:
    """If an anchor certifies a pursuer that spends this step on a move to `end`, store the way on."""
    pursuer, count = game.pursuers[member], len(game.guarded.anchors)
    for turn in range(pursuer.anchor, pursuer.anchor + count):
        place = turn % count
        if _slack(game, member, quarry, end, 1, place, 0.0) > 0.0:
            pursuer.anchor = place
            _set_out(game, pursuer, end, game.guarded.anchors[place])
            return True
    return False


@kernel
def move_to_anchor(game: Game, pursuer: Pursuer) -> None:
    if game.guarded.is_tight and _has_waited_enough(game, pursuer):
        pursuer.mode = GOAL_VISIBLE
        move_goal_visible(game, game.evaders[pursuer.evader])
        return
    gait = _gait(game, pursuer)
    pursuer.aim, pursuer.route, arrives = walk(
        game.pursuer_space.terrain, pursuer.position, pursuer.route, gait
    )
    if arrives and not game.guarded.is_tight:
        pursuer.mode = GOAL_VISIBLE
