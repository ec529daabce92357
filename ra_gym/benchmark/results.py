"""Puts the games that were played into the form that a record keeps."""

from collections.abc import Mapping, Sequence
from typing import Any

from ra_gym.benchmark.entrants import Entrant
from ra_gym.benchmark.opponents import Opponents
from ra_gym.benchmark.playing import Played
from ra_gym.benchmark.records import Digests, OpponentResult, Run, TrackResult
from ra_gym.benchmark.scoring import (
    TrackOutcomes,
    is_provisional,
    mean_of_worst_cases,
    most_steps,
    pooled_score,
    worst_case,
)
from ra_gym.benchmark.suites import hash_of


def figures_of(
    entrants: Mapping[str, Sequence[Entrant]],
    opponents: Opponents,
    played: Mapping[tuple[Entrant, Entrant], Played],
) -> dict[str, Any]:
    """The fields of a record that follow from the players, and from each run's games with each opponent."""
    results, digests, pooled = {}, {}, []
    for track, row in entrants.items():
        rivals, games, side = opponents.by_track[track], row[0].games, row[0].side
        first = {name: played[row[0], rival] for name, rival in rivals.items()}
        starts = next(iter(first.values())).starts
        digests[track] = Digests(
            runs=[each.digest for each in row],
            opponents={name: each.digest for name, each in rivals.items()},
            starts=hash_of(starts)[:16] if len(starts) == len(games) else None,
        )
        outcomes = {name: [played[run, rival].outcomes for run in row] for name, rival in rivals.items()}
        tallies = {
            name: TrackOutcomes(games, side, first[name].floors, first[name].ceilings, outcomes[name])
            for name in rivals
        }
        if opponents.is_panel:  # The track's own runs and figures are those against the worst.
            worst, figures = worst_case(tallies)
            figures["opponents"] = {
                name: OpponentResult(
                    policy=rivals[name].label,
                    **tally.own_figures,
                    runs=_runs(tally, row, with_curves=False),
                    samples=first[name].samples[:1],
                )
                for name, tally in tallies.items()
            }
        else:
            (worst,) = tallies
            figures = tallies[worst].figures()
            pooled.append(tallies[worst])
        results[track] = _track_result(tallies[worst], figures, row, first[worst])
    steps = most_steps([run.training_steps for row in entrants.values() for run in row])
    return {
        **(pooled_score(pooled) if pooled else mean_of_worst_cases(list(results.values()))),
        "training_seeds": len(row),
        "provisional": is_provisional(len(row), steps),
        "training_steps": steps,
        "digests": digests,
        "tracks": results,
    }


def _track_result(
    tally: TrackOutcomes, figures: dict[str, Any], entrants: Sequence[Entrant], first_run: Played
) -> TrackResult:
    games = tally.games
    return TrackResult(
        games=len(games),
        num_pursuers=games.scenarios[0].num_pursuers,
        num_evaders=games.scenarios[0].num_evaders,
        **figures,
        **games.limits(tally.side),
        runs=_runs(tally, entrants, with_curves=True),
        floors=first_run.floors,
        ceilings=first_run.ceilings,
        maps=games.maps.tolist(),
        samples=first_run.samples,
    )


def _runs(tally: TrackOutcomes, entrants: Sequence[Entrant], with_curves: bool) -> list[Run]:
    return [
        Run(
            policy=entrant.label,
            score=tally.score.of_run(run),
            training_steps=entrant.training_steps,
            learning_curve=entrant.learning_curve if with_curves else [],
            trained_on=entrant.trained_on if with_curves else None,
            outcomes=tally.runs[run],
        )
        for run, entrant in enumerate(entrants)
    ]
