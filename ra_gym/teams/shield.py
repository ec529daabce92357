"""The shield: whoever proposes the pursuers' moves, captured plus held evaders never falls.

A holder's proposal is played if a certificate holds from where it ends, whatever the evader does in this
step. That certificate then replaces the commitment. Otherwise the holder plays the commitment's own move.
"""

from ra_gym.certificates.anchor import commit_anchor_after_move
from ra_gym.certificates.beat import commit_beat
from ra_gym.certificates.goal_visible import keeps_goal_in_sight
from ra_gym.certificates.margin import Coalition, has_margin, racer_at
from ra_gym.compiled.language import kernel
from ra_gym.game.motion import slide
from ra_gym.game.state import CAPTURE, GOAL_VISIBLE, NOBODY, Evader, Game, Pursuer
from ra_gym.geometry.convex import nearest_in, sees_whole
from ra_gym.geometry.guarded import GuardedSet, sees_set, stand_in
from ra_gym.geometry.routes import look_from
from ra_gym.geometry.tolerances import FOLLOWED
from ra_gym.geometry.vectors import Vec, squared
from ra_gym.teams.tracking.commitments import set_of
from ra_gym.teams.tracking.tracker import aim_holders, comrade_of


@kernel
def _keeps_sight(game: Game, guarded: GuardedSet, member: int, end: Vec, evader: Evader) -> bool:
    """Where the evader can touch the goal within this step, the member must see the goal all through it."""
    place = stand_in(guarded, evader.position)
    gap = nearest_in(guarded.shape, place) - place
    if squared(gap) > (evader.stride + game.epsilon) ** 2:
        return sees_whole(game.pursuer_space.terrain, guarded.shape, end)
    view = game.pursuer_views[member]
    return sees_set(view, guarded) and keeps_goal_in_sight(game, guarded.shape, view.point, end)


@kernel
def _stays_goal_visible(game: Game, guarded: GuardedSet, first: int, second: int, end: Vec) -> bool:
    """A step of the evader lowers the margin by at most its length."""
    holder, is_pair = game.pursuers[first], second != NOBODY
    evader, partner = game.evaders[holder.evader], game.pursuers[second if is_pair else first]
    its_end = slide(game.pursuer_space.terrain, partner.position, partner.aim) if is_pair else end
    moved = Coalition(
        racer_at(end, holder, evader, guarded), racer_at(its_end, partner, evader, guarded), is_pair
    )
    return (
        has_margin(guarded.shape, moved, stand_in(guarded, evader.position), evader.stride + game.epsilon)
        and _keeps_sight(game, guarded, first, end, evader)
        and (not is_pair or _keeps_sight(game, guarded, second, its_end, evader))
    )


@kernel
def accepts(game: Game, first: int, second: int) -> bool:
    """Whether a holder's aim, with its comrade's if it has one, keeps all of its sets guarded.

    If so, the commitment is now the one that passed.
    """
    holder = game.pursuers[first]
    end = look_from(
        game.spare_view, game.pursuer_space, slide(game.pursuer_space.terrain, holder.position, holder.aim)
    )
    if game.guard.shares[holder.share].only == NOBODY:
        # No check of one set will do: a feint beats it.
        return commit_beat(game, first, holder.evader, end, 1)
    guarded = set_of(game, holder.share)
    if _stays_goal_visible(game, guarded, first, second, end.point):
        holder.mode = GOAL_VISIBLE  # A pair has no other mode.
        return True
    return second == NOBODY and commit_anchor_after_move(game, guarded, first, holder.evader, end)


@kernel
def _note_override(game: Game, pursuer: Pursuer, proposal: Vec) -> None:
    """A proposal that was the commitment's own move has not been overruled."""
    if squared(pursuer.aim - proposal) > (FOLLOWED * pursuer.stride) ** 2:
        game.report.overrides += not pursuer.is_overridden
        game.report.total_overrides += 1
        pursuer.is_overridden = True


@kernel
def shield_holders(game: Game, first: int, second: int) -> None:
    if accepts(game, first, second):
        return
    holder, partner = game.pursuers[first], game.pursuers[first if second == NOBODY else second]
    holders_proposal, partners_proposal = holder.aim, partner.aim
    aim_holders(game, first, second)
    _note_override(game, holder, holders_proposal)
    if second != NOBODY:
        _note_override(game, partner, partners_proposal)


@kernel
def shield(game: Game, among: int) -> None:
    """Check the aims of the holders in a set of pursuers. Pursuers that hold nobody are free."""
    for member, pursuer in enumerate(game.pursuers):
        if pursuer.matching == CAPTURE and (among >> member) & 1:
            leads, comrade = comrade_of(game, member)
            if leads:
                shield_holders(game, member, comrade)
