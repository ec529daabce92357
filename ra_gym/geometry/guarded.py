"""What the proofs guard: a convex set in the pursuers' space, and the places from which they guard it."""

from ra_gym.compiled.language import Int32, Record, Span, kernel
from ra_gym.geometry.convex import Convex, sees_whole
from ra_gym.geometry.routes import UNKNOWN, View
from ra_gym.geometry.vectors import Vec


class GuardedSet(Record):
    shape: Convex
    rim: Span[Vec]  # close points round the boundary, every vertex among them, the first again at the end
    anchors: Span[Int32]  # Targets of the pursuers' space that see all of the set.
    is_tight: bool  # Then the anchors are all the posts, and their zones are cut.


@kernel
def sees_set(view: View, guarded: GuardedSet) -> bool:
    if view.sees_set == UNKNOWN:
        view.sees_set = sees_whole(view.space.terrain, guarded.shape, view.point)
    return view.sees_set != 0
