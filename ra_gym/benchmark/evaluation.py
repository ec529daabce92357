"""`evaluate`: scores a policy between the proved floor and ceiling, and makes the record of it."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import cache
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import ra_gym
from ra_gym.benchmark import commands, plans
from ra_gym.benchmark.entrants import Entrant, Reader, enter, execution_of, repeats
from ra_gym.benchmark.games import TrackGames
from ra_gym.benchmark.journal import Journal, claimed
from ra_gym.benchmark.opponents import NOT_ITS_OWN, Opponents, choose_opponents
from ra_gym.benchmark.playing import BATCH_GAMES, Job, Played, play
from ra_gym.benchmark.records import Record, Side, Split, SuiteId
from ra_gym.benchmark.results import figures_of
from ra_gym.benchmark.suites import hash_of
from ra_gym.benchmark.tracks import SPLITS
from ra_gym.benchmark.workers import run_tasks
from ra_gym.choices import one_of
from ra_gym.files import check_writable
from ra_gym.geometry.progress import progress_bar
from ra_gym.policies.loading import digest_of_ours, is_named, label_of, read_once
from ra_gym.policies.policy import ACCESS, TeamSizeError
from ra_gym.scenarios.loading import load_scenarios
from ra_gym.scenarios.scenario import SIDES
from ra_gym.sim import checks
from ra_gym.teams.table import HELD_OUT, LEAGUE, LEAGUE_VERSION

SAMPLE_GAMES = 2  # that a record keeps to watch; with several opponents, one against each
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
    shield: bool = False,
    exploiter: Any = None,
    starts: str | None = None,
    name: str | None = None,
    description: str | None = None,
    training_steps: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    progress: bool = True,
    weights: Any = None,
) -> Record:
    """Score a policy on a suite or on a scenario. The record is the same however the work is split.

    Args:
        policies: Anything that `load_policy` takes, or a list with one for each training seed. In a name or
            a path, `{track}` stands for each track's name. Every batch plays a fresh copy of an object.
        suite: "league", "field" or "full"; their small forms "league-quick", "field-quick" and "quick" (the
            default); or a suite's file.
        scenario: In place of a suite: a scenario in any form, or a list of them.
        tracks: Some of the suite's tracks. By default, all whose team sizes fit the policy.
        split: "train", "validation" or "test".
        games: The games a track. By default all of a suite's, and 1,000 on a scenario.
        seed: Seeds the policies' randomness, and the starts on a scenario.
        side: The team that the policy plays.
        opponent: Who plays the other side: by default the suite's league, or else "mocg" or "best-margin".
            Against a list, or "league", every start is played against each, and the worst score counts.
        shield: Whether the pursuers, whoever plays them, wear the shield.
        exploiter: For a pursuit team, one more opponent: evaders that were trained against it.
        starts: The filter for a scenario's starts, "contested" by default.
        name: The entry's name in tables.
        description: A line on the entry, for the leaderboard's page.
        training_steps: The game steps that each policy was trained for, if it does not say so itself.
        out: Where to save the record. The same call then resumes after an interruption.
        workers: How many processes play. By default, the local cores once the work is long enough.
        ray_address: A running Ray cluster to play on.
        weights: For one `module:function`, a path or a list with one for each training seed. The function
            gets it as its second argument.

    Raises:
        PolicyError: A policy raised or gave actions that cannot be played. It names the game. Or the
            `execution` that it declares is false.
        BrokenGuaranteeError: More evaders arrived than the ceiling allows.
    """
    specs = list(policies) if isinstance(policies, list | tuple) else [policies]
    if not specs:
        raise ValueError("there is no policy to evaluate")
    seeds = specs if weights is None else commands.with_weights(specs, weights)
    one_of("side", side, SIDES)
    one_of("split", split, SPLITS)
    seed = checks.whole_number("seed", seed, 0)
    games = None if games is None else checks.whole_number("games", games)
    if training_steps is not None:
        training_steps = checks.whole_number("training_steps", training_steps, 0)
    shield = checks.flag("shield", shield)
    texts = {"name": name, "description": description}
    for keyword, text in texts.items():
        if text is not None and not (isinstance(text, str) and text.strip()):
            raise ValueError(f"{keyword} must be some text, but got {text!r}")
    suite = "quick" if suite is None and scenario is None else suite
    tracks = None if tracks is None else [tracks] if isinstance(tracks, str) else list(tracks)

    own_scenarios = () if scenario is None else load_scenarios(scenario)
    suite_id, chosen = plans.choose_games(suite, own_scenarios or None, tracks, starts, split, games, seed)
    read = cache(read_once)
    entrants, skipped = _enter(seeds, side, chosen, training_steps, read, may_skip=tracks is None)
    entrants = _as_seeds(entrants)
    opponents = choose_opponents(opponent, exploiter, shield, entrants, read)
    if opponents.name.endswith(NOT_ITS_OWN):
        _note("The exploiter does not say that it trained against this team alone: the entry ranks apart.")
    runs = [entrant for row in entrants.values() for entrant in row]
    for run in runs:
        run.check_execution()
    everyone = [*runs, *(rival for row in opponents.by_track.values() for rival in row.values())]
    pairings = _pairings(entrants, opponents, shield)
    batches = [batch for pairing in pairings.values() for batch in pairing]

    # Left out of the command: defaults, and whatever only says where the work runs.
    options = {"weights": weights, "suite": suite, "scenario": scenario, "starts": starts}
    options |= {"tracks": tracks, "split": split}
    options |= {"games": games, "seed": seed or None, "side": None if side == "evaders" else side}
    options |= {"opponent": opponent, "shield": shield or None, "exploiter": exploiter}
    versions = _versions(batches)
    path = Path(out) if out else None
    if path:
        check_writable(path, Record.model_fields["format"].default)
    with claimed(path):
        journal = Journal(path, _identity(batches, suite_id, versions))
        _play_all(batches, everyone, journal, workers, ray_address, progress)
        finished = (journal.finished[index] for index in range(len(batches)))
        played = {pair: Played.join(list(islice(finished, len(jobs)))) for pair, jobs in pairings.items()}
        is_bound = shield or all(run.has_ceiling for run in runs)
        record = Record(
            version=Record.NEWEST,
            name=name or label_of(specs[0]),
            description=description,
            **figures_of(entrants, opponents, played),
            side=side,
            access=max((run.access for run in runs), key=ACCESS.index),
            execution=execution_of(runs),
            opponent=opponents.name,
            shield=shield,
            has_ceiling=is_bound if side == "pursuers" else None,
            suite=suite_id,
            split=split,
            seed=seed,
            command=commands.command_for(specs, options | texts | {"training_steps": training_steps}),
            versions=versions,
            skipped=skipped,
            scenarios=[each.to_dict() for each in own_scenarios],
        )
        if out:
            record.save(out)
        journal.remove()
    return record


def _enter(
    specs: list[Any],
    side: Side,
    chosen: dict[str, TrackGames],
    training_steps: int | None,
    read: Reader,
    may_skip: bool,
) -> tuple[dict[str, list[Entrant]], dict[str, str]]:
    """Each track's policies, and why any track is left out."""
    entrants, skipped = {}, {}
    for track, games in chosen.items():
        try:
            entrants[track] = [enter(spec, side, games, training_steps, read) for spec in specs]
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


def _as_seeds(entrants: dict[str, list[Entrant]]) -> dict[str, list[Entrant]]:
    """One policy given twice is one seed, and a script has no seeds."""
    copies, given = repeats(entrants), next(iter(entrants.values()))
    for later, first in copies.items():
        _note(f"{given[later].label} is the same policy as {given[first].label}: it counts as one seed.")
    seeds = {
        track: [each for run, each in enumerate(row) if run not in copies] for track, row in entrants.items()
    }
    for script in [each for row in seeds.values() for each in row if each.is_script and len(row) > 1]:
        raise ValueError(
            f"several policies are scored as the training seeds of one entry, but {script.label} has no "
            "training: score it by itself, and rank the records with `ra-gym leaderboard`"
        )
    return seeds


def _note(text: str) -> None:
    print(text, file=sys.stderr)


def _pairings(
    entrants: dict[str, list[Entrant]], opponents: Opponents, shield: bool
) -> dict[tuple[Entrant, Entrant], list[Job]]:
    """The batches of each run against each opponent, in the order of their places in the journal."""
    samples = 1 if opponents.is_panel else SAMPLE_GAMES
    return {
        (entrant, rival): [
            Job(
                games=entrant.games[first : first + BATCH_GAMES],
                side=entrant.side,
                policy=entrant.spec,
                label=entrant.label,
                opponent=rival.spec,
                samples=samples if run == first == 0 else 0,
                shield=shield,
                rival=name if opponents.is_panel else "",
                opponent_label=rival.label,
            )
            for first in range(0, len(entrant.games), BATCH_GAMES)
        ]
        for track, row in entrants.items()
        for name, rival in opponents.by_track[track].items()
        for run, entrant in enumerate(row)
    }


def _identity(batches: list[Job], suite: SuiteId, versions: dict[str, str]) -> str:
    """Equal for two evaluations that can share their finished batches."""
    games, side, shield = batches[0].games, batches[0].side, ["shield"] * batches[0].shield
    each = [(b.games.track, len(b.games), b.label, b.opponent_label) for b in batches]
    return hash_of([suite.hash, games.split, games.seed, side, versions, each, *shield])


def _play_all(
    batches: list[Job],
    everyone: list[Entrant],
    journal: Journal,
    workers: int | None,
    ray_address: str | None,
    progress: bool,
) -> None:
    earlier = journal.digests or [digest_of_ours(each.label, each.side) for each in everyone]
    if journal.finished and (changed := _first_changed(everyone, earlier)):
        journal.finished.clear()
        _note(f"{changed} is not known to be as it was in the interrupted run: starting again.")
    code = {each: each.digest for each in everyone if is_named(each.spec)}  # Each batch makes it afresh.
    left = [index for index in range(len(batches)) if index not in journal.finished]
    total = sum(len(batch.games) for batch in batches)
    done = total - sum(len(batches[index].games) for index in left)
    if done and progress:
        print(f"Resuming: {done:,} of {total:,} games are already played.", file=sys.stderr)
    results = run_tasks(play, [batches[index] for index in left], workers=workers, ray_address=ray_address)
    journal.begin(each.digest for each in everyone)
    bar = progress_bar(total, " games", progress, initial=done, delay=QUIET_SECONDS, leave=False)
    with closing(results), bar:
        for position, played in results:
            journal.add(left[position], played)
            bar.update(len(played.floors))
    if changed := _first_changed(code, code.values()):
        journal.remove()
        raise ValueError(f"{changed} changed while it was playing, so nothing was scored: score a copy of it")


def _first_changed(players: Iterable[Entrant], digests: Iterable[str | None]) -> str | None:
    pairs = zip(players, digests, strict=True)
    return next((player.label for player, digest in pairs if player.differs_from(digest)), None)


def _versions(batches: list[Job]) -> dict[str, str]:
    libraries = {library: version(library) for library in ("numpy", "numba")}
    if any(batch.games.league or batch.opponent_label in LEAGUE + HELD_OUT for batch in batches):
        libraries["league"] = str(LEAGUE_VERSION)
    python = ".".join(platform.python_version_tuple()[:2])
    return {"ra_gym": ra_gym.__version__, "environment": ra_gym.ENVIRONMENT, "python": python, **libraries}
