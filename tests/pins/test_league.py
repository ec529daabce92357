"""A version of the league plays the same games for ever, bit for bit: results name that version.

If a case fails, a team's moves have changed. Undo that, or raise `LEAGUE_VERSION`, pin the new version with
`python -m tests.pins.test_league`, and make the league's records again.
"""

from pathlib import Path

import pytest

from ra_gym.benchmark.tracks import LEAGUE_TRACKS
from ra_gym.teams.table import HELD_OUT, LEAGUE, LEAGUE_VERSION
from tests.pins.hashing import add_pins, batch, hash_of, read_pins

PINS = Path(__file__).with_name(f"league-v{LEAGUE_VERSION}.json")
MAPS = {name: track.maps("train", 2) for name, track in LEAGUE_TRACKS.items()}
MAPS_BY_TEAMS = {
    "2v3": [scenario for track in ("2v3", "indoor", "fog", "drive") for scenario in MAPS[track]],
    "4v3": MAPS["4v3"],
    "8v6": MAPS["8v6"],
}
PLAY = {"frame": "path", "starts": "open", "action_repeat": 12, "observation": "sensors"}
CASES = {
    **{
        f"{team}: {teams}": (batch, {"opponent": team, "scenario": maps, "steps": 240 // 3**row, **PLAY})
        for team in (*LEAGUE, *HELD_OUT)
        for row, (teams, maps) in enumerate(MAPS_BY_TEAMS.items())
    },
    "the draw": (batch, {"opponent": "league", "steps": 100, **PLAY}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_seed_gives_this_versions_game(name):
    form, keywords = CASES[name]
    assert hash_of(form, **keywords) == read_pins(PINS)[name]


def test_no_team_has_left_this_version():
    assert read_pins(PINS).keys() == CASES.keys()


if __name__ == "__main__":
    add_pins(PINS, CASES)
