"""Goal-visible winning (Theorems 2 and 3): one or two pursuers keep an evader out of the goal for ever.

The certificate is that each member sees the whole goal, and μ ≥ ε. The paper's move can lose both within a
finite step, so it is only proposed, and taken if it keeps them. Heading for y* always keeps them.

The goal here is a guarded set, and the evader is its stand-in Ê. Once Ê is in the set, y* is Ê itself.
"""

from ra_gym.certificates.evasion_region import closest_to_goal, has_evasion_region
from ra_gym.certificates.margin import Coalition, Racer, has_margin, margin_and_point, racer_at
from ra_gym.compiled.language import Span, kernel
from ra_gym.game.state import NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.convex import Convex, covering_points
from ra_gym.geometry.guarded import GuardedSet, sees_set, stand_in
from ra_gym.geometry.routes import View, confirm, corner_at, list_corners
from ra_gym.geometry.sight import triangle_is_free
from ra_gym.geometry.tolerances import HEADING
from ra_gym.geometry.vectors import Vec, cross, dot, norm, toward, unit


@kernel
def coalition_of(
    pursuers: Span[Pursuer], first: int, second: int, evader: Evader, guarded: GuardedSet
) -> Coalition:
    is_pair = second != NOBODY
    one, other = pursuers[first], pursuers[second if is_pair else first]
    return Coalition(
        racer_at(one.position, one, evader, guarded),
        racer_at(other.position, other, evader, guarded),
        is_pair,
    )


@kernel
def wins_goal_visible(game: Game, guarded: GuardedSet, first: int, second: int, evader: Evader) -> bool:
    """The certificate, for faster pursuers. `second` may be `NOBODY`."""
    views = game.pursuer_views
    if not sees_set(views[first], guarded) or (second != NOBODY and not sees_set(views[second], guarded)):
        return False
    coalition = coalition_of(game.pursuers, first, second, evader, guarded)
    return has_margin(guarded.shape, coalition, stand_in(guarded, evader.position), game.epsilon)


@kernel
def clip_to_direction_range(shape: Convex, view: View, wanted: Vec) -> Vec:
    """Theorem 3: turn from the goal no further than the first visible corner, or half a turn in all."""
    terrain, position = view.space.terrain, view.point
    right, left = covering_points(shape, position)
    right, left = right - position, left - position
    is_left, is_right = cross(left, wanted) > 0.0, cross(wanted, right) > 0.0
    if not (is_left or is_right):
        return wanted
    if is_left and is_right:
        is_left = dot(wanted, unit(left)) >= dot(wanted, unit(right))
        wanted = -right if is_left else -left
    side, sense = (left, 1.0) if is_left else (right, -1.0)
    grazing = -terrain.epsilon * norm(side)
    for place in range(len(list_corners(view))):
        way = terrain.corners[corner_at(view, place)].point - position
        is_in_the_way = (sense * cross(side, way) >= grazing) & (sense * cross(way, wanted) > 0.0)
        if is_in_the_way and norm(way) > terrain.epsilon and confirm(view, place):
            wanted = way
    return wanted


@kernel
def keeps_goal_in_sight(game: Game, shape: Convex, start: Vec, end: Vec) -> bool:
    """Whether the convex hull of a move and the goal is free, given that its start is goal-visible."""
    terrain = game.pursuer_space.terrain
    right, left = covering_points(shape, end)
    return (
        triangle_is_free(terrain, start, end, right)
        and triangle_is_free(terrain, start, end, left)
        and triangle_is_free(terrain, end, right, left)
    )


@kernel
def _propose(game: Game, shape: Convex, member: int, racer: Racer, target: Vec) -> tuple[Racer, bool]:
    """Where the paper's move takes a member, and whether it keeps the goal in sight."""
    pursuer = game.pursuers[member]
    heading = clip_to_direction_range(shape, game.pursuer_views[member], target - pursuer.position)
    pursuer.aim = pursuer.position + unit(heading) * pursuer.stride
    is_safe = keeps_goal_in_sight(game, shape, pursuer.position, pursuer.aim)
    return Racer(pursuer.aim, racer.ratio, racer.radius), is_safe


@kernel
def _takes_papers_move(game: Game, guarded: GuardedSet, holder: int, partner: int, evader: Evader) -> bool:
    coalition, place = (
        coalition_of(game.pursuers, holder, partner, evader, guarded),
        stand_in(guarded, evader.position),
    )
    if not has_evasion_region(coalition, place):
        return False
    shape, target = guarded.shape, evader.closest
    if not evader.knows_closest:
        target, evader.bearing = closest_to_goal(shape, coalition, place, evader.bearing, HEADING)
    evader.knows_closest, evader.closest = False, Vec(0.0, 0.0)
    first, is_safe = _propose(game, shape, holder, coalition.first, target)
    second = first
    if is_safe and coalition.is_pair:
        second, is_safe = _propose(game, shape, partner, coalition.second, target)
    moved = Coalition(first, second, coalition.is_pair)
    return is_safe and has_margin(shape, moved, place, evader.stride + game.epsilon)


@kernel
def head_for_weakest_point(
    game: Game, guarded: GuardedSet, holder: int, partner: int, evader: Evader
) -> None:
    """The fallback. It stays in the hull of each member and the set."""
    coalition = coalition_of(game.pursuers, holder, partner, evader, guarded)
    _, weakest = margin_and_point(guarded.shape, coalition, stand_in(guarded, evader.position))
    for member in (holder, partner):
        if member != NOBODY:
            pursuer = game.pursuers[member]
            pursuer.aim = toward(pursuer.position, weakest, pursuer.stride)


@kernel
def move_goal_visible(game: Game, guarded: GuardedSet, holder: int, partner: int, evader: Evader) -> None:
    if not _takes_papers_move(game, guarded, holder, partner, evader):
        head_for_weakest_point(game, guarded, holder, partner, evader)
