"""Finds x_I for MOCG's goal-visible holders before their games are stepped, for eight evaders at a time."""

from ra_gym.certificates.eight_regions import BEARING, X, Y, put_search, search_eight
from ra_gym.certificates.evasion_region import has_evasion_region
from ra_gym.certificates.goal_visible import coalition_of
from ra_gym.compiled.language import DOUBLES, bits_of, kernel
from ra_gym.game.limits import MAX_PLAYERS
from ra_gym.game.state import GOAL_VISIBLE, NOBODY
from ra_gym.geometry.tolerances import HEADING
from ra_gym.geometry.vectors import Vec
from ra_gym.sim.batch import Batch

FEWEST_GAMES = 4  # Fewer seldom have enough holders to pay for it.


@kernel
def _search(batch: Batch, count: int) -> None:
    searches = batch.searches
    for column in bits_of(
        search_eight(batch.scenarios[0].tables.guard.sets[0].shape, searches, count, HEADING)
    ):
        searched = batch.searched[column]
        evader = batch.evaders[searched // MAX_PLAYERS][searched % MAX_PLAYERS]
        evader.closest, evader.bearing = (
            Vec(searches[X][column], searches[Y][column]),
            searches[BEARING][column],
        )
        evader.knows_closest = True


@kernel
def look_ahead(batch: Batch, start: int, stop: int) -> None:
    """Only for one scenario with one guarded set, since the eight share it."""
    sets = batch.scenarios[0].tables.guard.sets
    if len(batch.scenarios) > 1 or len(sets) != 1 or sets[0].margin > 0.0 or stop - start < FEWEST_GAMES:
        return
    count = 0
    for index in range(start, stop):
        report, pursuers = batch.reports[index], batch.pursuers[index]
        if report.terminated or report.truncated or not batch.matchups[index].pursuer_side.keeps_holds:
            continue
        for quarry, evader in enumerate(batch.evaders[index]):
            if evader.holder != NOBODY and pursuers[evader.holder].mode == GOAL_VISIBLE:
                coalition = coalition_of(pursuers, evader.holder, evader.partner, evader, sets[0])
                if has_evasion_region(coalition, evader.position):
                    put_search(batch.searches, count, coalition, evader.position, evader.bearing)
                    batch.searched[count], count = index * MAX_PLAYERS + quarry, count + 1
            if count == DOUBLES:
                _search(batch, count)
                count = 0
    if count > 1:
        _search(batch, count)
