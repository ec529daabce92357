"""The demo's second half: a trained team beside the scripts, on starts that training never saw."""

from typing import NamedTuple

import numpy as np

from ra_gym.benchmark.evaluation import evaluate
from ra_gym.benchmark.records import TrackResult
from ra_gym.envs.recorder import record_game
from ra_gym.render.movie import write_movie
from ra_gym.render.recording import Recording
from ra_gym.training.curve import write_plot
from ra_gym.training.run import Run

SCRIPTS = ("random", "shortest-path", "decoy")
TRAINED = "trained"
GAMES_TO_FILM = 20


class Showing(NamedTuple):
    results: dict[str, TrackResult]  # For each script and for TRAINED, on the same starts.
    pictures: dict[str, str]  # The files of the "animation" and the "curve".


def show(run: Run, games: int) -> Showing:
    """Score the run's evaders and the scripts, film a game, and draw the scripts into the learning curve."""
    scenarios = list(run.recipe.scenarios())
    results = {}
    for name, policy in {**{name: name for name in SCRIPTS}, TRAINED: run.policy()}.items():
        record = evaluate(
            policy, scenario=scenarios, starts=run.recipe.starts, split="test", games=games, workers=1
        )
        (results[name],) = record.tracks.values()
    animation, curve = run.folder / "game.gif", run.folder / "curve.png"
    write_plot(run.curves, curve, {name: results[name].arrivals for name in SCRIPTS[1:]})
    write_movie(_telling_game(run), animation, every=2)
    return Showing(results, {"animation": str(animation), "curve": str(curve)})


def _telling_game(run: Run) -> Recording:
    """The first game in which more of the trained team arrive than by the shortest path, if there is one."""
    scenario = run.recipe.scenarios()[0]
    for seed in range(GAMES_TO_FILM):
        trained, script = (
            record_game(scenario, evaders=policy, seed=seed, starts=run.recipe.starts)
            for policy in (run.policy(), "shortest-path")
        )
        if _arrivals(trained) > _arrivals(script):
            break
    return trained


def _arrivals(game: Recording) -> int:
    return int(np.count_nonzero(np.array(game.frames[-1].status) == "arrived"))
