"""What the proofs guard in place of some goals: a convex set K in the pursuers' space, with a margin δ.

Every point of those goals that an evader can reach is within δ of K.
"""

from ra_gym.compiled.language import Int32, Record, Span, extra, kernel
from ra_gym.geometry.convex import Convex, nearest_in, sees_whole
from ra_gym.geometry.routes import View
from ra_gym.geometry.vectors import Vec, norm, toward


class GuardedSet(Record):
    number: int
    goals: int  # a bit for each
    shape: Convex
    margin: float
    is_exact: bool  # It is its one goal, and lies in every space.
    rim: Span[Vec]  # close points round the boundary, every vertex among them, the first again at the end
    walls: Span[Int32]  # The evaders' walls that come within δ. Their sides count as joined to the goal.
    anchors: Span[Int32]  # Targets of the pursuers' space that see all of the set.
    post: int  # the target at its centre
    first_zone: int  # Each anchor has a danger zone, and then the post has one.
    is_tight: bool  # Then there are more anchors, and their zones are cut.


@kernel
def sees_set(view: View, guarded: GuardedSet) -> bool:
    bit = 1 << guarded.number
    if not view.sets_tried & bit:
        view.sets_tried |= bit
        view.sets_seen |= bit if sees_whole(view.space.terrain, guarded.shape, view.point) else 0
    return view.sets_seen & bit != 0


@kernel
def stand_in(guarded: GuardedSet, evader: Vec) -> Vec:
    """Ê, the point δ nearer to the set. It is no faster than E, and is in the set before E arrives."""
    return _nearer(guarded, evader) if guarded.margin > 0.0 else evader


@extra
def _nearer(guarded: GuardedSet, evader: Vec) -> Vec:
    return toward(evader, nearest_in(guarded.shape, evader), guarded.margin)


@kernel
def is_at_set(guarded: GuardedSet, evader: Vec) -> bool:
    """Whether Ê is in the set. An evader that touches an exact set has left the game."""
    return not guarded.is_exact and _is_within_margin(guarded, evader)


@extra
def _is_within_margin(guarded: GuardedSet, evader: Vec) -> bool:
    return norm(nearest_in(guarded.shape, evader) - evader) <= guarded.margin
