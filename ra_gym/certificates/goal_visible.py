"""Goal-visible winning (Theorems 2 and 3): one or two pursuers keep an evader out of the goal for ever.

The certificate is that each member sees the whole goal, and μ ≥ ε. The paper's move can lose both within a
finite step, so it is only proposed, and taken if it keeps them. Heading for y* always keeps them.
"""

from ra_gym.certificates.evasion_region import closest_to_goal, has_evasion_region
from ra_gym.certificates.margin import Coalition, Racer, has_margin, margin_and_point, racer_of
from ra_gym.compiled.language import Span, kernel
from ra_gym.game.state import NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.convex import covering_points
from ra_gym.geometry.guarded import sees_set
from ra_gym.geometry.routes import View, confirm, sightings_of
from ra_gym.geometry.sight import triangle_is_free
from ra_gym.geometry.tolerances import HEADING
from ra_gym.geometry.vectors import Vec, cross, dot, norm, toward, unit


@kernel
def coalition_in(pursuers: Span[Pursuer], first: int, second: int, evader: Evader) -> Coalition:
    is_pair = second != NOBODY
    other = pursuers[second if is_pair else first]
    return Coalition(racer_of(pursuers[first], evader), racer_of(other, evader), is_pair)


@kernel
def coalition_of(game: Game, first: int, second: int, evader: Evader) -> Coalition:
    return coalition_in(game.pursuers, first, second, evader)


@kernel
def wins_goal_visible(game: Game, first: int, second: int, evader: Evader) -> bool:
    """The certificate, for faster pursuers. `second` may be `NOBODY`."""
    guarded, views = game.guarded, game.pursuer_views
    return (
        sees_set(views[first], guarded)
        and (second == NOBODY or sees_set(views[second], guarded))
        and has_margin(
            guarded.shape, coalition_of(game, first, second, evader), evader.position, game.epsilon
        )
    )


@kernel
def clip_to_direction_range(game: Game, view: View, wanted: Vec) -> Vec:
    """Theorem 3: turn from the goal no further than the first visible corner, or half a turn in all."""
    terrain, position = view.space.terrain, view.point
    right, left = covering_points(game.guarded.shape, position)
    right, left = right - position, left - position
    is_left, is_right = cross(left, wanted) > 0.0, cross(wanted, right) > 0.0
    if not (is_left or is_right):
        return wanted
    if is_left and is_right:
        is_left = dot(wanted, unit(left)) >= dot(wanted, unit(right))
        wanted = -right if is_left else -left
    side, sense = (left, 1.0) if is_left else (right, -1.0)
    grazing = -terrain.epsilon * norm(side)
    for sighting in sightings_of(view):
        way = terrain.corners[sighting.corner].point - position
        is_in_the_way = (sense * cross(side, way) >= grazing) & (sense * cross(way, wanted) > 0.0)
        if is_in_the_way and norm(way) > terrain.epsilon and confirm(view, sighting):
            wanted = way
    return wanted


@kernel
def keeps_goal_in_sight(game: Game, start: Vec, end: Vec) -> bool:
    """Whether the convex hull of a move and the goal is free, given that its start is goal-visible."""
    terrain = game.pursuer_space.terrain
    right, left = covering_points(game.guarded.shape, end)
    return (
        triangle_is_free(terrain, start, end, right)
        and triangle_is_free(terrain, start, end, left)
        and triangle_is_free(terrain, end, right, left)
    )


@kernel
def _propose(game: Game, member: int, racer: Racer, target: Vec) -> tuple[Racer, bool]:
    """Where the paper's move takes a member, and whether it keeps the goal in sight."""
    pursuer = game.pursuers[member]
    heading = clip_to_direction_range(game, game.pursuer_views[member], target - pursuer.position)
    pursuer.aim = pursuer.position + unit(heading) * pursuer.stride
    return Racer(pursuer.aim, racer.ratio, racer.radius), keeps_goal_in_sight(
        game, pursuer.position, pursuer.aim
    )


@kernel
def _takes_papers_move(game: Game, coalition: Coalition, evader: Evader) -> bool:
    if not has_evasion_region(coalition, evader.position):
        return False
    target = evader.closest
    if not evader.knows_closest:
        target, evader.bearing = closest_to_goal(
            game.guarded.shape, coalition, evader.position, evader.bearing, HEADING
        )
    evader.knows_closest, evader.closest = False, Vec(0.0, 0.0)
    first, is_safe = _propose(game, evader.holder, coalition.first, target)
    second = first
    if is_safe and coalition.is_pair:
        second, is_safe = _propose(game, evader.partner, coalition.second, target)
    moved = Coalition(first, second, coalition.is_pair)
    return is_safe and has_margin(game.guarded.shape, moved, evader.position, evader.stride + game.epsilon)


@kernel
def move_goal_visible(game: Game, evader: Evader) -> None:
    """Aim the pursuers that hold this evader."""
    coalition = coalition_of(game, evader.holder, evader.partner, evader)
    if _takes_papers_move(game, coalition, evader):
        return
    _, weakest = margin_and_point(game.guarded.shape, coalition, evader.position)
    for member in (evader.holder, evader.partner):
        if member != NOBODY:
            pursuer = game.pursuers[member]
            pursuer.aim = toward(pursuer.position, weakest, pursuer.stride)
