import gzip
import json

import numpy as np
import pytest

from ra_gym.benchmark import suites
from ra_gym.benchmark.freezing import freeze
from ra_gym.benchmark.suites import load_suite, training_keywords
from ra_gym.benchmark.tracks import ALL_TRACKS, FIELD_TRACKS, LEAGUE_TRACKS, SPLITS, TRACKS
from ra_gym.sim.simulation import Simulation

# A published suite never changes. To change one, freeze a new version beside it.
HASHES = {
    "quick-v1": "049349003e783178e9d25abccf52b7127399e36296658a4d066fc99dba78347a",
    "full-v1": "f12abd1b672bdd53571d3e2fd3deda7ee4f81db9654ff3267d7f26564290e83c",
    "league-quick-v1": "8fa27f15abadc721454582bdb8664622f2e70b1117af621520add3aaad95def0",
    "league-v1": "3956c043d296c435ad8c1ca459e745bd7fb2ffd1bd5197afc737399e0c7e11b1",
    "field-quick-v1": "67ce1db243c588daad98b3b9fea0ad14c105b684e47b82e312c75b79a3e76309",
    "field-v1": "ca6d82ebd2713ecad1862dd66c6de51717790c40b501f63ffe7281e3a8449e01",
}
TEAMS = {
    "solo": (2, 1, 1.5),
    "2v3": (2, 3, 1.5),
    "3v4": (3, 4, 1.2),
    "4v3": (4, 3, 1.2),
    "8v6": (8, 6, 1.2),
    "unseen": (2, 3, 1.5),
}


def test_the_published_suites_have_not_changed():
    assert {name: load_suite(name).hash for name in HASHES} == HASHES


@pytest.mark.parametrize("track", TRACKS)
def test_the_full_suite_has_a_thousand_open_starts_for_the_tracks_teams(track):
    games = load_suite("full").games(track, "test")
    for scenario in games.scenarios:
        ratio = scenario.pursuer_speeds[0] / scenario.evader_speeds[0]
        assert (scenario.num_pursuers, scenario.num_evaders, ratio) == pytest.approx(TEAMS[track])
    simulation = Simulation(games.scenarios, len(games), starts="uniform")
    simulation.reset(**{key: value for key, value in games.reset_keywords.items() if key != "seeds"})
    assert len(games) == 1000
    assert (simulation.report["arrival_floor"] < simulation.report["arrival_ceiling"]).all()


@pytest.mark.parametrize("track", LEAGUE_TRACKS)
def test_the_league_suite_has_open_starts_in_the_tracks_setting(track):
    games = load_suite("league").games(track, "test")[:100]
    for scenario in games.scenarios:
        assert (scenario.certificates == "tight") == (track == "indoor")
        assert (scenario.senses["evaders"].is_limited, scenario.has_vehicles) == (
            track == "fog",
            track == "drive",
        )
    simulation = Simulation(games.scenarios, len(games), starts="uniform")
    simulation.reset(**games.reset_keywords)
    assert (simulation.report["arrival_floor"] < simulation.report["arrival_ceiling"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("track", FIELD_TRACKS)
def test_the_field_suite_has_open_starts_in_the_tracks_setting(track):
    games = load_suite("field").games(track, "test")[:10]
    for scenario in games.scenarios:
        assert (scenario.senses["evaders"].is_limited, scenario.has_bodies) == (
            track == "radio",
            track == "robots",
        )
        assert (len(scenario.goals) == 3, scenario.arena.free_space.bounds[2] == 40) == (
            track == "exits",
            track == "town",
        )
    simulation = Simulation(games.scenarios, len(games), starts="uniform")
    simulation.reset(**games.reset_keywords)
    assert (simulation.report["arrival_floor"] < simulation.report["arrival_ceiling"]).all()


@pytest.mark.parametrize(("suite", "track"), [("league", "indoor"), ("field", "town")])
def test_training_never_sees_the_generated_maps_that_are_scored(suite, track):
    maps = load_suite(suite).tracks[track]
    scored = [content["name"] for split in ("validation", "test") for content in maps[split].maps]
    assert len(set(scored)) == 100
    assert not {scenario.name for scenario in training_keywords(track)["scenario"]} & set(scored)


@pytest.mark.parametrize("track", ALL_TRACKS)
def test_no_start_is_in_two_splits_or_suites(track):
    frozen = [
        load_suite(name).tracks[track][split]
        for name in HASHES
        if track in load_suite(name).tracks
        for split in SPLITS
    ]
    starts = np.concatenate([each.starts for each in frozen])
    assert len(np.unique(starts, axis=0)) == len(starts)


def test_training_never_sees_the_family_of_the_unseen_maps():
    maps = load_suite("full").tracks["unseen"]
    names = {split: {content["name"] for content in maps[split].maps} for split in SPLITS}
    assert {scenario.name for scenario in training_keywords("unseen")["scenario"]} == names["train"]
    assert all(name.startswith("rooms") for name in names["test"] | names["validation"])
    assert not any(name.startswith("rooms") for name in names["train"])
    assert not names["test"] & names["validation"]


def test_freezing_again_gives_the_same_file(tmp_path):
    first, second = (freeze("tiny", 2, 1).save(tmp_path / folder) for folder in "ab")
    assert first.read_bytes() == second.read_bytes()
    assert len(load_suite(first).games("8v6", "test")) == 2


def test_a_name_means_the_newest_version(tmp_path, monkeypatch):
    for version in (2, 10):
        load_suite("quick").model_copy(update={"name": "mine", "suite_version": version}).save(tmp_path)
    monkeypatch.setattr(suites, "FOLDER", tmp_path)
    assert [load_suite(name).suite_version for name in ("mine", "mine-v2")] == [10, 2]


def test_an_edited_suite_is_refused(tmp_path):
    content = json.loads(gzip.decompress((suites.FOLDER / "quick-v1.json.gz").read_bytes()))
    content["tracks"]["solo"]["test"]["starts"][0][0] += 1
    (tmp_path / "edited.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match="does not match its hash"):
        load_suite(tmp_path / "edited.json")
