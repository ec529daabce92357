"""The rows of the benchmark, and a run of some of them."""

import platform
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import gymnasium

import ra_gym
from ra_gym.geometry.progress import progress_bar
from ra_gym.speed import footprint, robots
from ra_gym.speed.breakdown import breakdown
from ra_gym.speed.peers import PEERS, measure_peer
from ra_gym.speed.record import EVADERS, FAILED, Figures, SpeedRecord, describe_machine
from ra_gym.speed.release import beside_release, footprints
from ra_gym.speed.timing import call_apart, rates_in_turn, steps_per_second
from ra_gym.speed.workloads import Workload, parallel_game, single_game, teams

GAMES = 256
RATIOS = (1.5, 1.2)
TEAMS = ((4, 3), (8, 6), (16, 12), (32, 24))
TEAM_GAMES = 64
BATCHES = (1, 16, 256, 2560, 25600)
BATCH_STEPS = 200
THREAD_BATCHES = (256, 2560)


@dataclass(frozen=True)
class Settings:
    """`seconds` is the least time for which each rate is measured."""

    seconds: float = 1.0
    map: Path | None = None
    peer_python: str | None = None
    release: Path | None = None


def _default(settings: Settings) -> Figures:
    return {evaders: steps_per_second(Workload(GAMES, evaders).play, settings.seconds) for evaders in EVADERS}


def _eight_v_six(settings: Settings) -> Figures:
    figures = {}
    for case, ratio, starts in (
        ("1.5", 1.5, "uniform"),
        ("1.2", 1.2, "uniform"),
        ("contested", 1.5, "contested"),
    ):
        scenario = teams(8, 6, ratio)
        for evaders in EVADERS:
            batch = Workload(GAMES, evaders, scenario=scenario, starts=starts)
            batch.play()  # fills the places in the pool of starts that the timed rounds will use
            figures[f"{case} {evaders}"] = steps_per_second(batch.play, settings.seconds)
    envs = Workload(GAMES, "random", 1, scenario=teams(8, 6, 1.5), pool=False).envs
    began = time.process_time()
    envs.reset(seed=0)
    return {**figures, "seconds_a_rare_start": (time.process_time() - began) / GAMES}


def _single(settings: Settings) -> Figures:
    env = gymnasium.make(ra_gym.ENVIRONMENT)
    return {evaders: steps_per_second(single_game(env, evaders), settings.seconds) for evaders in EVADERS}


def _parallel(settings: Settings) -> Figures:
    env = ra_gym.parallel_env()
    return {evaders: steps_per_second(parallel_game(env, evaders), settings.seconds) for evaders in EVADERS}


def _threads(settings: Settings) -> Figures:
    """By the wall clock, which is all that a second thread can save."""
    figures: Figures = {}
    for games in THREAD_BATCHES:
        one, two = (Workload(games, "shortest-path", BATCH_STEPS, threads=threads) for threads in (1, 2))
        figures[f"{games} identical"] = one.checksum() == two.checksum()
        plays = {f"{games} one": one.play, f"{games} two": two.play}
        figures |= rates_in_turn(plays, settings.seconds, time.perf_counter)
    return figures


def _teams(settings: Settings) -> Figures:
    return {
        f"{pursuers}v{count} {ratio} {evaders}": steps_per_second(
            Workload(TEAM_GAMES, evaders, scenario=teams(pursuers, count, ratio), starts="uniform").play,
            settings.seconds,
        )
        for pursuers, count in TEAMS
        for ratio in RATIOS
        for evaders in EVADERS
    }


def _release(settings: Settings) -> Figures:
    if settings.release is None:
        raise _SkippedError("name a checkout of an earlier release with --release")
    if not (settings.release / "ra_gym" / "__init__.py").is_file():
        raise ValueError(f"{settings.release} has no ra_gym in it: give a checkout of an earlier release")
    return beside_release(settings.release, EVADERS, settings.seconds) | footprints(settings.release)


def _sensors(settings: Settings) -> Figures:
    plays = {
        f"{pursuers}v{count} {evaders}": Workload(
            TEAM_GAMES, evaders, scenario=teams(pursuers, count, 1.5), starts="uniform", observation="sensors"
        ).play
        for pursuers, count in (TEAMS[1], TEAMS[-1])
        for evaders in EVADERS
    }
    return rates_in_turn(plays, settings.seconds / 2)


def _batches(settings: Settings) -> Figures:
    plays = {str(games): Workload(games, "shortest-path", BATCH_STEPS).play for games in BATCHES}
    return rates_in_turn(plays, settings.seconds)


def _map(settings: Settings) -> Figures:
    if settings.map is None:
        raise _SkippedError("name a map with --map")
    return footprint.large_map(settings.map, GAMES, settings.seconds)


def _profile(settings: Settings) -> Figures:
    cases = {
        "Default scenario": Workload(GAMES, "decoy"),
        "8 v 6 at 1.5": Workload(GAMES, "decoy", scenario=teams(8, 6, 1.5), starts="uniform"),
        "32 v 24 at 1.5": Workload(TEAM_GAMES, "decoy", scenario=teams(32, 24, 1.5), starts="uniform"),
    }
    return {
        f"{case}: {part} (µs)": cost
        for case, batch in cases.items()
        for part, cost in breakdown(batch, settings.seconds).items()
    }


OURS: dict[str, Callable[[Settings], Figures]] = {
    "default": _default,
    "8v6": _eight_v_six,
    "single": _single,
    "parallel": _parallel,
    "release": _release,
    "threads": _threads,
    "teams": _teams,
    "sensors": _sensors,
    "bodies": lambda settings: robots.bodies(GAMES, settings.seconds),
    "goals": lambda settings: robots.goals(GAMES, settings.seconds),
    "controller": lambda settings: robots.controller(settings.seconds),
    "guard": lambda settings: call_apart(robots.standing_guard, settings.seconds),
    "batches": _batches,
    "memory": lambda _: {"bytes_a_game": call_apart(footprint.memory_per_game, BATCHES[-1])},
    "warm": lambda _: footprint.warm_start(),
    "cold": lambda _: footprint.cold_start(),
    "map": _map,
    "profile": _profile,
}
ROWS = (*PEERS, *OURS)


class _SkippedError(Exception):
    """A row cannot be measured here. The message says why."""


def _peer(name: str, settings: Settings, versions: dict[str, str]) -> Figures:
    peer = PEERS[name]
    for python in dict.fromkeys((None, settings.peer_python)):
        try:
            measured = call_apart(measure_peer, name, settings.seconds, python=python)
        except ChildProcessError as error:
            raise _SkippedError(f"{FAILED}{error}") from error
        if measured:
            versions[peer.package] = measured["version"]
            return measured["rates"]
    raise _SkippedError(f"{peer.package} is not installed: {peer.advice}")


def run_rows(names: Sequence[str], settings: Settings, command: str) -> SpeedRecord:
    """Measure the named rows in turn. Peers go again after ours and keep their better rates."""
    for name in names:
        if name not in ROWS:
            raise ValueError(f"there is no row {name!r}: choose from {', '.join(ROWS)}")
    versions = {"ra_gym": ra_gym.__version__, "python": platform.python_version()}
    versions |= {library: version(library) for library in ("numba", "numpy", "gymnasium")}
    rows: dict[str, Figures] = {}
    skipped: dict[str, str] = {}
    # These come first, so that a bad path is refused at once.
    order = sorted(dict.fromkeys(names), key=lambda name: name not in ("map", "release"))
    order += [name for name in order if name in PEERS]
    with progress_bar(len(order), " rows", iterable=order, leave=False) as bar:
        for name in bar:
            bar.set_description(name)
            try:
                figures = _peer(name, settings, versions) if name in PEERS else OURS[name](settings)
                earlier = rows.get(name, figures)
                rows[name] = {key: float(f"{max(value, earlier[key]):.5g}") for key, value in figures.items()}
            except _SkippedError as reason:
                skipped[name] = str(reason)
            except Exception as error:
                if not rows:
                    raise
                skipped[name] = f"{FAILED}{error!r}"  # the minutes already measured are worth keeping
    return SpeedRecord(
        command=command, machine=describe_machine(), versions=versions, rows=rows, skipped=skipped
    )
