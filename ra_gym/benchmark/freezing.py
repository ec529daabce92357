"""Draws the suites from the tracks, once: `python -m ra_gym.benchmark.freezing FOLDER [NAME...]`."""

import zlib
from pathlib import Path

import click
import numpy as np
import shapely
from numpy.typing import NDArray

from ra_gym.benchmark.suites import GRID, FrozenGames, Suite
from ra_gym.benchmark.tracks import SPLITS, STARTS, SUITE_TRACKS, Track
from ra_gym.scenarios.scenario import Scenario
from ra_gym.sim.simulation import Simulation
from ra_gym.teams.table import HELD_OUT, LEAGUE

SUITE_VERSION = 1
# For each track and split: games, and the most maps.
SIZES = {"quick": (100, 20), "full": (1000, 100), "league-quick": (50, 10), "league": (500, 50)}
SIZES |= {"field-quick": SIZES["league-quick"], "field": SIZES["league"]}


def freeze(name: str, games: int, most_maps: int) -> Suite:
    """Each suite, track and split has a random stream of its own, so that no two share a start."""
    whole = next(filter(name.startswith, SUITE_TRACKS), "full")
    tracks = {
        title: {
            split: _freeze_split(track, split, games, most_maps, f"{name} {SUITE_VERSION} {title} {split}")
            for split in SPLITS
        }
        for title, track in SUITE_TRACKS[whole].items()
    }
    if whole == "full":
        return Suite(name=name, suite_version=SUITE_VERSION, tracks=tracks)
    league = {split: ["mocg", *LEAGUE, *(HELD_OUT if split == "test" else ())] for split in SPLITS}
    return Suite(version=2, name=name, suite_version=SUITE_VERSION, league=league, tracks=tracks)


def _freeze_split(track: Track, split: str, games: int, most_maps: int, stream: str) -> FrozenGames:
    random = np.random.default_rng(zlib.crc32(stream.encode()))
    maps = track.maps(split, most_maps)
    by_map = [_open_starts(scenario, -(-games // len(maps)), random) for scenario in maps]
    return FrozenGames(
        maps=[scenario.to_dict() for scenario in maps],
        maps_are_sampled=track.is_generated,
        starts=np.stack(by_map, axis=1).reshape(-1, by_map[0].shape[1])[:games].tolist(),
    )


def _open_starts(scenario: Scenario, count: int, random: np.random.Generator) -> NDArray[np.int64]:
    """Draw starts and move them to the grid, keeping those that are still legal and open there."""
    simulation = Simulation([scenario], count, starts=STARTS, pool=False)
    kept: list[NDArray] = []
    while len(kept) < count:
        simulation.reset(random.integers(2**61, size=count))
        drawn = simulation.snapshot()
        exact = np.concatenate([drawn.pursuers, drawn.evaders], axis=1)
        on_grid = np.rint(exact * GRID).astype(np.int64)
        is_free = _has_room(scenario, on_grid / GRID)
        legal = np.where(is_free[:, None, None], on_grid / GRID, exact)
        pursuers, evaders = np.split(legal, [scenario.num_pursuers], axis=1)
        simulation.reset(pursuers=pursuers, evaders=evaders)
        report = simulation.report
        is_open = (report["arrival_floor"] < report["arrival_ceiling"]) & (report["captured"] == 0)
        kept.extend(on_grid[is_free & is_open])
    return np.reshape(kept[:count], (count, -1))


def _has_room(scenario: Scenario, starts: NDArray[np.float64]) -> NDArray[np.bool_]:
    if not scenario.has_bodies:
        return np.asarray(scenario.arena.contains(starts).all(axis=1))
    teams = zip(("pursuers", "evaders"), np.split(starts, [scenario.num_pursuers], axis=1), strict=True)
    fits = [shapely.contains(scenario.start_space(side), shapely.points(team)) for side, team in teams]
    return np.asarray(np.hstack(fits).all(axis=1))


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.argument("names", nargs=-1, type=click.Choice(list(SIZES)))
def main(folder: Path, names: tuple[str, ...]) -> None:
    """Freeze the suites named, or all, into FOLDER. The shipped ones are in ra_gym/data/suites."""
    for name in names or SIZES:
        suite = freeze(name, *SIZES[name])
        click.echo(f"{suite.save(folder)}  {suite.content_hash()}")


if __name__ == "__main__":
    main()
