"""The MOCG team (Algorithm 1): holders play their commitments' moves, and the rest join in or chase."""

from ra_gym.certificates.onsite import move_onsite
from ra_gym.compiled.language import kernel
from ra_gym.game.state import CAPTURE, ENHANCED, UNMATCHED, Game
from ra_gym.teams.chases import Scratch, follow
from ra_gym.teams.mocg.spare_pursuers import match_chasers, match_enhanced
from ra_gym.teams.tracking.commitments import dismiss
from ra_gym.teams.tracking.tracker import aim_holders, comrade_of


@kernel
def assign_the_rest(game: Game, scratch: Scratch, searches: bool) -> None:
    """Give a task to each pursuer outside the capture matching."""
    for pursuer in game.pursuers:
        is_chasing = pursuer.matching > ENHANCED
        if is_chasing or (pursuer.matching == ENHANCED and not game.evaders[pursuer.evader].is_active):
            dismiss(pursuer)
    if searches:
        match_enhanced(game)
    match_chasers(game, scratch.chases, scratch.graph.bipartite)


@kernel
def aim_mocg(game: Game, scratch: Scratch) -> None:
    for member, pursuer in enumerate(game.pursuers):
        if pursuer.matching == UNMATCHED:
            pursuer.aim = pursuer.position
        elif pursuer.matching == ENHANCED:
            move_onsite(pursuer, game.evaders[pursuer.evader])
        elif pursuer.matching != CAPTURE:
            follow(game, pursuer, pursuer.route)
        else:
            leads, comrade = comrade_of(game, member)
            if leads:
                aim_holders(game, member, comrade)
