"""The shield: whoever proposes the pursuers' moves, captured plus held evaders never falls.

A holder's proposal is played if a certificate holds from where it ends, whatever the evader does in this
step. That certificate then replaces the commitment. Otherwise the holder plays the commitment's own move.
"""

from ra_gym.certificates.anchor import commit_anchor_after_move
from ra_gym.certificates.goal_visible import keeps_goal_in_sight
from ra_gym.certificates.margin import Coalition, Racer, has_margin
from ra_gym.compiled.language import kernel
from ra_gym.game.motion import slide
from ra_gym.game.state import GOAL_VISIBLE, NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.convex import nearest_in, sees_whole
from ra_gym.geometry.guarded import sees_set
from ra_gym.geometry.routes import look_from
from ra_gym.geometry.tolerances import FOLLOWED
from ra_gym.geometry.vectors import Vec, squared
from ra_gym.teams.tracking.tracker import aim_holders


@kernel
def _after_move(game: Game, pursuer: Pursuer, evader: Evader) -> Racer:
    end = slide(game.pursuer_space.terrain, pursuer.position, pursuer.aim)
    return Racer(end, pursuer.stride / evader.stride, pursuer.radius)


@kernel
def _keeps_sight(game: Game, member: int, end: Vec, evader: Evader) -> bool:
    """Where the evader can touch the goal within this step, the member must see the goal all through it."""
    gap = nearest_in(game.guarded.shape, evader.position) - evader.position
    if squared(gap) > (evader.stride + game.epsilon) ** 2:
        return sees_whole(game.pursuer_space.terrain, game.guarded.shape, end)
    view = game.pursuer_views[member]
    return sees_set(view, game.guarded) and keeps_goal_in_sight(game, view.point, end)


@kernel
def _stays_goal_visible(game: Game, moved: Coalition, evader: Evader) -> bool:
    """A step of the evader lowers the margin by at most its length."""
    return (
        has_margin(game.guarded.shape, moved, evader.position, evader.stride + game.epsilon)
        and _keeps_sight(game, evader.holder, moved.first.position, evader)
        and (not moved.is_pair or _keeps_sight(game, evader.partner, moved.second.position, evader))
    )


@kernel
def accepts(game: Game, quarry: int) -> bool:
    """Whether the holders' aims keep this evader held. If so, the commitment is now the one that passed."""
    evader = game.evaders[quarry]
    holder, is_pair = game.pursuers[evader.holder], evader.partner != NOBODY
    first = _after_move(game, holder, evader)
    second = _after_move(game, game.pursuers[evader.partner], evader) if is_pair else first
    if _stays_goal_visible(game, Coalition(first, second, is_pair), evader):
        holder.mode = GOAL_VISIBLE  # A pair has no other mode.
        return True
    end = look_from(game.spare_view, game.pursuer_space, first.position)
    return not is_pair and commit_anchor_after_move(game, evader.holder, quarry, end)


@kernel
def _note_override(game: Game, pursuer: Pursuer, proposal: Vec) -> None:
    """A proposal that was the commitment's own move has not been overruled."""
    if squared(pursuer.aim - proposal) > (FOLLOWED * pursuer.stride) ** 2:
        game.report.overrides += not pursuer.is_overridden
        game.report.total_overrides += 1
        pursuer.is_overridden = True


@kernel
def shield(game: Game) -> None:
    """Check the aims of every commitment's members. Pursuers that hold nobody are free."""
    for quarry, evader in enumerate(game.evaders):
        if evader.holder == NOBODY or accepts(game, quarry):
            continue
        holder = game.pursuers[evader.holder]
        partner = holder if evader.partner == NOBODY else game.pursuers[evader.partner]
        holders_proposal, partners_proposal = holder.aim, partner.aim
        aim_holders(game, evader)
        _note_override(game, holder, holders_proposal)
        if evader.partner != NOBODY:
            _note_override(game, partner, partners_proposal)
