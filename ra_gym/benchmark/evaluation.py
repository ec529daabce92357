"""`evaluate`: scores a policy between the proved floor and ceiling, and makes the record of it."""

import os
import platform
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tqdm import tqdm

import ra_gym
from ra_gym.benchmark import plans
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.journal import Journal, claimed
from ra_gym.benchmark.plans import Entrant
from ra_gym.benchmark.playing import BATCH_GAMES, Job, Played, play
from ra_gym.benchmark.records import Record, Run, Side, Split, SuiteId, TrackResult
from ra_gym.benchmark.scoring import TrackOutcomes, pooled_score
from ra_gym.benchmark.seeds import is_provisional, play_alike
from ra_gym.benchmark.suites import hash_of
from ra_gym.benchmark.tracks import SPLITS
from ra_gym.benchmark.workers import run_tasks
from ra_gym.choices import one_of
from ra_gym.policies.policy import ACCESS, TeamSizeError, other_side
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks

SAMPLE_GAMES = 2
QUIET_SECONDS = 2  # Shorter runs show no progress bar.


def evaluate(
    policies: Any,
    suite: str | os.PathLike[str] | None = None,
    scenario: Any = None,
    tracks: str | Sequence[str] | None = None,
    split: Split = "validation",
    games: int | None = None,
    seed: int = 0,
    *,
    side: Side = "evaders",
    opponent: Any = None,
    starts: str | None = None,
    name: str | None = None,
    training_steps: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    progress: bool = True,
) -> Record:
    """Score a policy on a suite or on a scenario. The record is the same however the work is split.

    Args:
        policies: Anything that `load_policy` takes, or a list with one for each training seed. In a name or
            a path, `{track}` stands for each track's name. Every batch plays a fresh copy of an object.
        suite: "quick" (the default), "full", or a suite's file.
        scenario: In place of a suite: a scenario in any form, or a list of them.
        tracks: Some of the suite's tracks. By default, all whose team sizes fit the policy.
        split: "train", "validation" or "test".
        games: The games a track. By default all of a suite's, and 1,000 on a scenario.
        seed: Seeds the policies' randomness, and the starts on a scenario.
        side: The team that the policy plays.
        opponent: The evaders that pursuers play, "best-margin" by default. Evaders always play MOCG.
        starts: The filter for a scenario's starts, "contested" by default.
        name: The entry's name in tables.
        training_steps: The game steps that each policy was trained for, if it does not say so itself.
        out: Where to save the record. The same call then resumes after an interruption.
        workers: How many processes play. By default, the local cores once the work is long enough.
        ray_address: A running Ray cluster to play on.

    Raises:
        PolicyError: A policy raised or gave actions that cannot be played. It names the game.
        BrokenGuaranteeError: More evaders arrived than the ceiling allows.
    """
    specs = list(policies) if isinstance(policies, list | tuple) else [policies]
    if not specs:
        raise ValueError("there is no policy to evaluate")
    one_of("side", side, SIDES)
    one_of("split", split, SPLITS)
    seed = checks.whole_number("seed", seed, 0)
    games = None if games is None else checks.whole_number("games", games)
    if training_steps is not None:
        training_steps = checks.whole_number("training_steps", training_steps, 0)
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise ValueError(f"name must be some text, but got {name!r}")
    if out is not None and Path(out).is_dir():
        raise ValueError(f"{out} is a folder: name the record's file, such as {Path(out) / 'mine.json'}")
    suite = "quick" if suite is None and scenario is None else suite
    tracks = None if tracks is None else [tracks] if isinstance(tracks, str) else list(tracks)

    suite_id, chosen = _choose_games(suite, scenario, tracks, starts, split, games, seed)
    entrants, skipped = _enter(specs, side, chosen, training_steps, may_skip=tracks is None)
    entrants = _without_copies(entrants)
    rivals = {track: _rival(opponent, side, chosen[track]) for track in entrants}
    batches = _batches(chosen, side, entrants, rivals)

    # Left out of the command: defaults, and whatever only says where the work runs.
    options = {"suite": suite, "scenario": scenario, "starts": starts, "tracks": tracks, "split": split}
    options |= {"games": games, "seed": seed or None, "side": None if side == "evaders" else side}
    options |= {"opponent": opponent}
    versions = _versions()
    path = Path(out) if out else None
    with claimed(path):
        journal = Journal(path, _identity(batches, suite_id, versions))
        _play_all(batches, journal, workers, ray_address, progress)
        played = {track: _runs(track, len(row), batches, journal) for track, row in entrants.items()}
        by_run = [[run.outcomes for run in runs] for runs in zip(*played.values(), strict=True)]
        kept = _distinct(next(iter(entrants.values())), lambda a, b: play_alike(by_run[a], by_run[b]))
        results = [
            _result(chosen[track], side, [row[run] for run in kept], [played[track][run] for run in kept])
            for track, row in entrants.items()
        ]
        everyone = [entrant for row in entrants.values() for entrant in row]
        most_steps = plans.most_steps([run.training_steps for result, _ in results for run in result.runs])
        record = Record(
            version=1 if len(kept) == 1 else 2,
            name=name or plans.label_of(specs[0]),
            **pooled_score([tally for _, tally in results]),
            side=side,
            access=max((entrant.access for entrant in everyone), key=ACCESS.index),
            opponent=plans.label_of(plans.OPPONENTS[side] if opponent is None else opponent),
            suite=suite_id,
            split=split,
            seed=seed,
            training_seeds=len(kept),
            provisional=is_provisional(len(kept), most_steps),
            training_steps=most_steps,
            command=plans.command_for(specs, options | {"name": name, "training_steps": training_steps}),
            versions=versions,
            skipped=skipped,
            tracks={tally.games.track: result for result, tally in results},
        )
        if out:
            record.save(out)
        journal.remove()
    return record


def _choose_games(
    suite: Any,
    scenario: Any,
    tracks: list[str] | None,
    starts: str | None,
    split: Split,
    games: int | None,
    seed: int,
) -> tuple[SuiteId, dict[str, TrackGames]]:
    if scenario is None:
        if starts is not None:
            raise ValueError("a suite's starts are frozen: starts goes with a scenario")
        if tracks == []:
            raise ValueError("the list of tracks is empty")
        return plans.suite_games(suite, tracks, split, games, seed)
    if suite is not None:
        raise ValueError("give a suite or a scenario, not both")
    if tracks is not None:
        raise ValueError("a scenario has no tracks: tracks goes with a suite")
    return plans.scenario_games(scenario, "contested" if starts is None else starts, split, games, seed)


def _enter(
    specs: list[Any], side: Side, chosen: dict[str, TrackGames], training_steps: int | None, may_skip: bool
) -> tuple[dict[str, list[Entrant]], dict[str, str]]:
    """Each track's policies, and why any track is left out."""
    entrants, skipped = {}, {}
    for track, games in chosen.items():
        try:
            entrants[track] = [plans.enter(spec, side, games, training_steps) for spec in specs]
        except TeamSizeError as error:
            if not may_skip:
                raise
            skipped[track] = str(error)
    if not entrants:
        raise ValueError(
            f"no track fits: {next(iter(skipped.values()))}. Give a scenario with its team sizes"
        )
    own = {entrant.training_steps for row in entrants.values() for entrant in row} - {training_steps}
    if training_steps is not None and own:
        _note(f"The policy says that it trained for {max(filter(None, own)):,} steps, and that is recorded.")
    return entrants, skipped


def _without_copies(entrants: dict[str, list[Entrant]]) -> dict[str, list[Entrant]]:
    def is_same(first: int, second: int) -> bool:
        pairs = ((row[first], row[second]) for row in entrants.values())
        return all(a.spec is b.spec or a.fingerprint == b.fingerprint or _same_name(a, b) for a, b in pairs)

    kept = _distinct(next(iter(entrants.values())), is_same)
    return {track: [row[run] for run in kept] for track, row in entrants.items()}


def _same_name(first: Entrant, second: Entrant) -> bool:
    return plans.is_named(first.spec) and plans.is_named(second.spec) and first.label == second.label


def _distinct(row: list[Entrant], is_same: Callable[[int, int], bool]) -> list[int]:
    """The runs that repeat no earlier one."""
    kept: list[int] = []
    for run, entrant in enumerate(row):
        if twins := [earlier for earlier in kept if is_same(earlier, run)]:
            _note(f"{entrant.label} is the same policy as {row[twins[0]].label}: it counts as one seed.")
        else:
            kept.append(run)
    return kept


def _note(text: str) -> None:
    print(text, file=sys.stderr)


def _rival(opponent: Any, side: Side, games: TrackGames) -> Any:
    if side == "evaders" and opponent not in (None, plans.OPPONENTS[side]):
        raise ValueError("evaders are scored against mocg, since the ceiling binds no other team")
    rivals: Any = other_side(side)
    return plans.enter(plans.OPPONENTS[side] if opponent is None else opponent, rivals, games).spec


def _batches(
    chosen: dict[str, TrackGames], side: Side, entrants: dict[str, list[Entrant]], rivals: dict[str, Any]
) -> list[Job]:
    """Track by track, and within a track run by run."""
    return [
        Job(
            games=chosen[track][first : first + BATCH_GAMES],
            side=side,
            policy=entrant.spec,
            label=entrant.label,
            opponent=rivals[track],
            samples=SAMPLE_GAMES if run == first == 0 else 0,
        )
        for track, row in entrants.items()
        for run, entrant in enumerate(row)
        for first in range(0, len(chosen[track]), BATCH_GAMES)
    ]


def _identity(batches: list[Job], suite: SuiteId, versions: dict[str, str]) -> str:
    """Equal for two evaluations that can share their finished batches."""
    games, side = batches[0].games, batches[0].side
    each = [(b.games.track, len(b.games), b.label, plans.label_of(b.opponent)) for b in batches]
    return hash_of([suite.hash, games.split, games.seed, side, versions, each])


def _play_all(
    batches: list[Job], journal: Journal, workers: int | None, ray_address: str | None, progress: bool
) -> None:
    if journal.finished and _has_changed(batches, journal.finished):
        journal.finished.clear()
        if progress:
            print("The policy has changed since the interrupted run: starting again.", file=sys.stderr)
    left = [index for index in range(len(batches)) if index not in journal.finished]
    total = sum(len(batch.games) for batch in batches)
    done = total - sum(len(batches[index].games) for index in left)
    if done and progress:
        print(f"Resuming: {done:,} of {total:,} games are already played.", file=sys.stderr)
    results = run_tasks(play, [batches[index] for index in left], workers=workers, ray_address=ray_address)
    journal.begin()
    bar = tqdm(
        total=total, initial=done, unit=" games", delay=QUIET_SECONDS, disable=not progress, leave=False
    )
    with closing(results), bar:
        for position, played in results:
            journal.add(left[position], played)
            bar.update(len(played.floors))


def _has_changed(batches: list[Job], finished: dict[int, Played]) -> bool:
    """Whether a name now stands for another policy, judged by playing one finished batch of each again."""
    for index in {batches[index].label: index for index in finished}.values():
        again = play(batches[index])
        # A policy with an unseeded generator of its own never plays the same, even when it has not changed.
        if again != finished[index] and again == play(batches[index]):
            return True
    return False


def _runs(track: str, count: int, batches: list[Job], journal: Journal) -> list[Played]:
    parts = [journal.finished[i] for i, batch in enumerate(batches) if batch.games.track == track]
    each = len(parts) // count
    return [Played.join(parts[first : first + each]) for first in range(0, len(parts), each)]


def _result(
    games: TrackGames, side: Side, entrants: list[Entrant], runs: list[Played]
) -> tuple[TrackResult, TrackOutcomes]:
    tally = TrackOutcomes(games, side, runs[0].floors, runs[0].ceilings, [run.outcomes for run in runs])
    score = tally.score()
    result = TrackResult(
        games=len(games),
        num_pursuers=games.scenarios[0].num_pursuers,
        num_evaders=games.scenarios[0].num_evaders,
        **tally.figures(),
        runs=[
            Run(
                policy=entrant.label,
                score=score.of_run(run),
                training_steps=entrant.training_steps,
                learning_curve=entrant.learning_curve,
                outcomes=runs[run].outcomes,
            )
            for run, entrant in enumerate(entrants)
        ],
        floors=runs[0].floors,
        ceilings=runs[0].ceilings,
        maps=games.maps.tolist(),
        samples=runs[0].samples,
    )
    return result, tally


def _versions() -> dict[str, str]:
    libraries = {library: version(library) for library in ("numpy", "numba")}
    python = ".".join(platform.python_version_tuple()[:2])
    return {"ra_gym": ra_gym.__version__, "environment": ra_gym.ENVIRONMENT, "python": python, **libraries}
