import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ra_gym
from ra_gym.audit import AuditRecord, Failure
from ra_gym.audit.games import Trials, play
from ra_gym.audit.plans import PlanMaker
from ra_gym.audit.saboteurs import SABOTEURS
from ra_gym.audit.starts import CERTIFICATES, Ground, edge_starts
from ra_gym.cli import main
from ra_gym.render.recording import Recording

SAMPLES = Path(__file__).parents[1] / "samples"
# The audit found this game lost. Its pursuer's path grazes a corner, and a step ends just inside the wall.
GRAZING = SAMPLES / "audit-failure-v1.json"


def test_a_holder_whose_path_grazes_a_wall_reaches_its_anchor():
    failure = Failure.load(GRAZING)
    snapshots = failure.snapshots()
    assert snapshots[0].modes[0] == "anchor"
    assert snapshots[-1].arrived == 0
    assert failure.replay() is None


def test_a_saboteur_that_stops_just_short_of_a_needles_tip_keeps_its_hold():
    """The audit found this game lost: the holder then walked along the wrong side of the needle."""
    failure = Failure.load(SAMPLES / "audit-failure-v2.json")
    assert failure.snapshots()[-1].captured == 1
    assert failure.replay() is None


def test_a_holder_that_grazes_a_corner_is_not_put_back_into_a_notch():
    """The audit found this game lost: a free end of a move was taken to be in a wall, behind a spike."""
    failure = Failure.load(SAMPLES / "audit-failure-v3.json")
    assert failure.snapshots()[-1].status[0] != "arrived"
    assert failure.replay() is None


@pytest.mark.slow
def test_an_honest_report_beyond_a_sharp_corner_is_not_taken_to_be_in_the_wall():
    assert Failure.load(SAMPLES / "audit-failure-v3-controller.json").replay() is None


def test_the_command_of_a_released_record_plays_the_same_games():
    stored = AuditRecord.load(SAMPLES / "audit-v1.json")
    result = CliRunner().invoke(main, [*stored.command.split()[1:], "--workers", "1", "--json"])
    again = AuditRecord.parse(result.stdout.encode(), "again")
    assert (again.certificates, again.attacks) == (stored.certificates, stored.attacks)


def test_a_replay_can_be_kept_as_a_recording(tmp_path):
    result = CliRunner().invoke(
        main, ["audit", "--replay", str(GRAZING), "--out", str(tmp_path / "game.json.gz")]
    )
    assert (result.exit_code, "passes now" in result.stdout) == (0, True)
    assert len(Recording.load(tmp_path / "game.json.gz")) == len(Failure.load(GRAZING).snapshots())


@pytest.mark.parametrize("evaders", ["random", "planned", "ppo-2v3-0"])
def test_a_saved_game_plays_again_bit_for_bit(tmp_path, evaders):
    scenario, rng = ra_gym.load_scenario("default"), np.random.default_rng(0)
    ground = Ground(scenario)
    starts = edge_starts(scenario, ground, CERTIFICATES["team"], 4, rng)
    plans = PlanMaker(scenario, ground, rng).feints(starts) if evaders == "planned" else None
    player = ra_gym.load_policy(evaders) if evaders.startswith("ppo") else evaders
    outcome = play(Trials(scenario, starts, rng.integers(2**62, size=len(starts)), player, plans=plans))
    end = outcome.end[1]
    Failure.of(outcome.games, 1, (end.steps, "nothing"), "team", evaders).save(tmp_path / "game.json")
    again = Failure.load(tmp_path / "game.json").snapshots()[-1]
    assert again.steps == end.steps > 5
    np.testing.assert_array_equal(again.evaders, end.evaders)
    np.testing.assert_array_equal(again.pursuers, end.pursuers)


@pytest.mark.parametrize("pursuers", [*SABOTEURS, "chase"])
def test_a_saved_game_under_the_shield_plays_again_bit_for_bit(tmp_path, pursuers):
    scenario, rng = ra_gym.load_scenario("default"), np.random.default_rng(0)
    starts = edge_starts(scenario, Ground(scenario), CERTIFICATES["team"], 3, rng)
    team = np.full(3, list(SABOTEURS).index(pursuers)) if pursuers in SABOTEURS else pursuers
    outcome = play(Trials(scenario, starts, rng.integers(2**62, size=3), "random", team, shield=True))
    Failure.of(outcome.games, 2, (0, "nothing"), "team", "random").save(tmp_path / "game.json")
    again, end = Failure.load(tmp_path / "game.json").snapshots()[-1], outcome.end[2]
    assert again.total_overrides == end.total_overrides
    np.testing.assert_array_equal(again.pursuers, end.pursuers)
    np.testing.assert_array_equal(again.held, end.held)


def test_an_escape_that_is_not_walked_is_a_fault():
    scenario = ra_gym.load_scenario("duel")
    starts = edge_starts(scenario, Ground(scenario), CERTIFICATES["escape"], 5, np.random.default_rng(0))
    outcome = play(Trials(scenario, starts, np.arange(len(starts)), "random", escaping=True))
    assert {rule for _, rule in outcome.faults.values()} == {"a certified escape did not arrive"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_an_editor_is_the_same_failure(tmp_path, encoding):
    text = json.dumps(json.loads(GRAZING.read_text()), indent=2)
    (tmp_path / "edited.JSON").write_text(text, encoding=encoding, newline="\r\n")
    assert Failure.load(tmp_path / "edited.JSON") == Failure.load(GRAZING)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 4}, "newer"),
        ({"format": "other"}, "not a failure of an audit"),
        ({"evader_script": "os:abort"}, "evader_script"),
        ({"pursuer_script": "os:abort"}, "pursuer_script"),
        ({"scenario": {"map": "other.wkt"}}, "may not name a file"),
        ({"evaders": []}, "evaders"),
        ({"evaders": [[1e6, 0]]}, "outside the arena"),
        ({"evader_script": "planned"}, "waypoints"),
        ({"evader_script": None}, "actions"),
        ({"seed": 2**70}, "seed"),
    ],
)
def test_a_wrong_file_is_refused_with_its_name_and_the_cause(tmp_path, changes, cause):
    (tmp_path / "wrong.json").write_text(json.dumps(json.loads(GRAZING.read_text()) | changes))
    with pytest.raises(ValueError, match=f"wrong.json.*{cause}"):
        Failure.load(tmp_path / "wrong.json")


@pytest.mark.slow
def test_an_evader_that_waits_within_rounding_of_a_goal_has_arrived_for_the_controller_and_its_world():
    assert Failure.load(SAMPLES / "audit-failure-v3-at-goal.json").replay() is None
