"""The demo's second half: a trained team beside others, against each opponent, on starts new to them all."""

from typing import NamedTuple

from ra_gym.benchmark.evaluation import evaluate
from ra_gym.benchmark.records import TrackResult
from ra_gym.envs.recorder import record_game
from ra_gym.render.movie import write_movie
from ra_gym.render.recording import Recording
from ra_gym.training.run import Run

SPECIALIST = "ppo-2v3-0"  # It was trained against MOCG alone.
OTHERS = ("random", "shortest-path", "decoy", SPECIALIST)
TRAINED = "trained"
OPPONENTS = ["mocg", "league"]
FILMED_OPPONENT = "hunter"
GAMES_TO_FILM = 20


class Showing(NamedTuple):
    results: dict[str, TrackResult]  # For each of OTHERS and for TRAINED, on the same starts.
    pictures: dict[str, str]  # The files of the "animation" and the "curve".


def show(run: Run, games: int) -> Showing:
    """Score the run's evaders and the others, and film a game."""
    scenarios = list(run.recipe.scenarios())
    results = {}
    for name, policy in {**{name: name for name in OTHERS}, TRAINED: run.policy()}.items():
        record = evaluate(
            policy,
            scenario=scenarios,
            opponent=OPPONENTS,
            starts=run.recipe.starts,
            split="test",
            games=games,
            workers=1,
            progress=False,
        )
        (results[name],) = record.tracks.values()
    animation = run.folder / "game.gif"
    write_movie(_telling_game(run), animation, every=2)
    return Showing(results, {"animation": str(animation), "curve": str(run.folder / "curve.png")})


def _telling_game(run: Run) -> Recording:
    """The first game in which more of the trained team arrive than by the shortest path, if there is one."""
    scenario = run.recipe.scenarios()[0]
    for seed in range(GAMES_TO_FILM):
        trained, script = (
            record_game(
                scenario, pursuers=FILMED_OPPONENT, evaders=policy, seed=seed, starts=run.recipe.starts
            )
            for policy in (run.policy(), "shortest-path")
        )
        if trained.frames[-1].arrived > script.frames[-1].arrived:
            break
    return trained
