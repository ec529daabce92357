"""Brings a game's holds and its bound up to date with the positions, for the step and the controller."""

from ra_gym.compiled.language import kernel
from ra_gym.game.rules import route_pursuers
from ra_gym.game.state import CAPTURE, Game
from ra_gym.sim.batch import CERTIFICATES, MATCHINGS, Batch
from ra_gym.teams.mocg.team import assign_the_rest
from ra_gym.teams.tracking.commitments import dismiss
from ra_gym.teams.tracking.tracker import count_held, track


@kernel
def plan(batch: Batch, game: Game, searches: bool) -> None:
    if batch.pursuer_side.is_tracked and batch.last_phase >= CERTIFICATES:
        track(game, batch.scratch.graph, searches)
    if batch.pursuer_side.keeps_holds and batch.last_phase >= MATCHINGS:
        assign_the_rest(game, batch.scratch, searches)


@kernel
def drop_tasks(game: Game) -> None:
    """Only MOCG assigns pursuers that hold nobody, so whoever takes over from it clears those."""
    for pursuer in game.pursuers:
        if pursuer.matching != CAPTURE:
            dismiss(pursuer)


@kernel
def take_stock(batch: Batch, game: Game) -> None:
    if batch.matchups[game.index].routes_pursuers:
        route_pursuers(game)
    game.report.defeated_bound = game.report.captured + count_held(game)
