"""The first phase of a step: each team aims, from the state at the start of the step."""

from ra_gym.compiled.language import kernel
from ra_gym.game.motion import velocity_of
from ra_gym.game.rng import draw_uniform
from ra_gym.game.state import Game
from ra_gym.geometry.vectors import Vec, out_of_frame
from ra_gym.sim.batch import BEST_MARGIN, CALLER, CHASER, DECOY, MOCG, RANDOM, SHORTEST_PATH, Batch, Side
from ra_gym.teams.evader_scripts import aim_best_margin, aim_decoy, aim_planned, aim_shortest_path
from ra_gym.teams.mocg.team import aim_mocg
from ra_gym.teams.pursuer_scripts import aim_chase, aim_guard


@kernel
def _velocity(batch: Batch, side: Side, player: int, heading: Vec) -> Vec:
    """From the caller's action, or a random one."""
    if side.script == RANDOM:
        bookkeeping = batch.game.bookkeeping
        stream, x = draw_uniform(bookkeeping.script_stream)
        bookkeeping.script_stream, y = draw_uniform(stream)
        return velocity_of(Vec(2.0 * x - 1.0, 2.0 * y - 1.0))
    velocity = velocity_of(side.actions[batch.index][player])
    return out_of_frame(velocity, heading) if side.has_path_frame else velocity


@kernel
def aim_pursuers(batch: Batch, game: Game) -> None:
    side = batch.pursuer_side
    if side.script == MOCG:
        aim_mocg(game)
    elif side.script in (CALLER, RANDOM):
        for index, pursuer in enumerate(game.pursuers):
            pursuer.aim = pursuer.position + _velocity(batch, side, index, pursuer.heading) * pursuer.stride
    elif side.script == CHASER:
        aim_chase(game, batch.team.chases)
    else:
        aim_guard(game)
    if side.script != CALLER:
        for index, pursuer in enumerate(game.pursuers):
            side.actions[batch.index][index] = (pursuer.aim - pursuer.position) / pursuer.stride


@kernel
def aim_evaders(batch: Batch, game: Game) -> None:
    side = batch.evader_side
    for index, evader in enumerate(game.evaders):
        if not evader.is_active:
            evader.aim = evader.position
        elif side.script in (CALLER, RANDOM):
            evader.aim = evader.position + _velocity(batch, side, index, evader.heading) * evader.stride
        elif side.script == SHORTEST_PATH:
            aim_shortest_path(game, evader)
        elif side.script == BEST_MARGIN:
            aim_best_margin(game, index)
        elif side.script == DECOY:
            aim_decoy(game, index)
        else:
            aim_planned(game, index, batch.plans[batch.index * len(game.evaders) + index])
        if side.script != CALLER:
            side.actions[batch.index][index] = (evader.aim - evader.position) / evader.stride
