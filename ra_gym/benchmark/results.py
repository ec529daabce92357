"""Puts the games that were played on a track into the form that a record keeps."""

from collections.abc import Mapping, Sequence
from typing import Any

from ra_gym.benchmark.entrants import Entrant
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.playing import Played
from ra_gym.benchmark.records import OpponentResult, Run, Side, TrackResult
from ra_gym.benchmark.scoring import TrackOutcomes, worst_case


def single_result(
    games: TrackGames, side: Side, entrants: Sequence[Entrant], runs: Sequence[Played]
) -> tuple[TrackResult, TrackOutcomes]:
    """Against one opponent. `runs` has an entry for each of `entrants`."""
    tally = _tally(games, side, runs)
    return _track_result(tally, tally.figures(), entrants, runs), tally


def panel_result(
    games: TrackGames,
    side: Side,
    entrants: Sequence[Entrant],
    opponents: Mapping[str, Entrant],
    played: Mapping[str, Sequence[Played]],
) -> TrackResult:
    """Against each of several. The track's own runs and figures are those against the worst of them."""
    tallies = {name: _tally(games, side, runs) for name, runs in played.items()}
    against = {
        name: OpponentResult(
            policy=opponents[name].label,
            **tally.own_figures,
            runs=_runs(tally, entrants, played[name], with_curves=False),
            samples=played[name][0].samples,
        )
        for name, tally in tallies.items()
    }
    worst, figures = worst_case(tallies)
    return _track_result(tallies[worst], figures | {"opponents": against}, entrants, played[worst])


def _tally(games: TrackGames, side: Side, runs: Sequence[Played]) -> TrackOutcomes:
    return TrackOutcomes(games, side, runs[0].floors, runs[0].ceilings, [run.outcomes for run in runs])


def _track_result(
    tally: TrackOutcomes, figures: dict[str, Any], entrants: Sequence[Entrant], runs: Sequence[Played]
) -> TrackResult:
    games = tally.games
    return TrackResult(
        games=len(games),
        num_pursuers=games.scenarios[0].num_pursuers,
        num_evaders=games.scenarios[0].num_evaders,
        **figures,
        limited_sight=any(scenario.senses[tally.side].is_limited for scenario in games.scenarios),
        runs=_runs(tally, entrants, runs, with_curves=True),
        floors=runs[0].floors,
        ceilings=runs[0].ceilings,
        maps=games.maps.tolist(),
        samples=runs[0].samples,
    )


def _runs(
    tally: TrackOutcomes, entrants: Sequence[Entrant], runs: Sequence[Played], with_curves: bool
) -> list[Run]:
    return [
        Run(
            policy=entrant.label,
            score=tally.score.of_run(run),
            training_steps=entrant.training_steps,
            learning_curve=entrant.learning_curve if with_curves else [],
            trained_on=entrant.trained_on if with_curves else None,
            outcomes=runs[run].outcomes,
        )
        for run, entrant in enumerate(entrants)
    ]
