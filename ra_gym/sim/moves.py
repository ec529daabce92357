"""The first phase of a step: each team aims, from the state at the start of the step."""

from ra_gym.compiled.language import kernel
from ra_gym.game.motion import velocity_of
from ra_gym.game.state import Game
from ra_gym.geometry.vectors import Vec, into_frame, out_of_frame
from ra_gym.sim.batch import Batch, Side
from ra_gym.sim.observation import observe_side
from ra_gym.teams.league.style import veered
from ra_gym.teams.network import choose_action
from ra_gym.teams.shield import shield
from ra_gym.teams.table import CALLER, aim_pursuit_team, aim_scripted_evader
from ra_gym.teams.tracking.matching import EVERYONE


@kernel
def _velocity(side: Side, action: Vec, heading: Vec) -> Vec:
    velocity = velocity_of(action)
    return out_of_frame(velocity, heading) if side.has_path_frame else velocity


@kernel
def ask_networks(batch: Batch, game: Game) -> None:
    """Before anyone aims: the shield's verdict on this step's moves must not show in an observation."""
    for side, are_evaders in ((batch.pursuer_side, False), (batch.evader_side, True)):
        if len(side.network.sizes) > 0 and game.report.steps % side.action_repeat == 0:
            observe_side(batch, side, are_evaders, side.observations)
            actions = side.actions[game.index]
            for player in range(len(actions)):
                observation = side.observations[game.index * len(actions) + player]
                action = choose_action(side.network, observation, batch.activations)
                actions[player] = veered(game, player, action) if side.veers else action


@kernel
def propose_for_pursuers(batch: Batch, game: Game) -> None:
    side = batch.pursuer_side
    actions = side.actions[game.index]
    aim_pursuit_team(side.team, game, batch.scratch)
    for index, pursuer in enumerate(game.pursuers):
        if side.team == CALLER:
            pursuer.aim = pursuer.position + _velocity(side, actions[index], pursuer.heading) * pursuer.stride
        else:
            actions[index] = (pursuer.aim - pursuer.position) / pursuer.stride


@kernel
def aim_pursuers(batch: Batch, game: Game) -> None:
    side = batch.pursuer_side
    propose_for_pursuers(batch, game)
    if side.is_shielded:
        if not side.keeps_holds:
            shield(game, EVERYONE)
        for pursuer in game.pursuers:
            played = (pursuer.aim - pursuer.position) / pursuer.stride
            pursuer.played = into_frame(played, pursuer.heading) if side.has_path_frame else played


@kernel
def aim_evaders(batch: Batch, game: Game) -> None:
    side = batch.evader_side
    actions = side.actions[game.index]
    for index, evader in enumerate(game.evaders):
        if not evader.is_active:
            evader.aim = evader.position
        elif side.team == CALLER:
            evader.aim = evader.position + _velocity(side, actions[index], evader.heading) * evader.stride
        else:
            aim_scripted_evader(side.team, game, index)
        if side.team != CALLER:
            actions[index] = (evader.aim - evader.position) / evader.stride
