import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import shapely
from click.testing import CliRunner

import ra_gym
from ra_gym.audit import AuditRecord, audit
from ra_gym.audit.games import Trials
from ra_gym.audit.hard_maps import RATIOS, SHARES, hard_map
from ra_gym.audit.referee.shapes import PlainScenario
from ra_gym.audit.saboteurs import SABOTEURS
from ra_gym.audit.starts import CERTIFICATES, Ground, edge_starts
from ra_gym.audit.tightness import tightness, with_players
from ra_gym.audit.world import play_through_controller
from ra_gym.benchmark.markdown import read_section
from ra_gym.cli import main
from ra_gym.scenarios.budget import Allowances
from ra_gym.scenarios.loading import built_in_names
from ra_gym.teams.table import HELD_OUT, LEAGUE

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "baselines/audits/mocg.json"
HOLDS = ("onsite", "goal_visible", "anchor", "pair", "team")
EVADERS = {"best-margin", "shortest-path", "random", "feint", "corner-hugger", "search"}


def cells(numbers):
    return " | ".join(f"{number:,}" for number in numbers)


def check_breadth(record):
    assert record.total.games == sum(sum(games.values()) for games in record.attacks.values())
    assert set(record.attacks["escape"]) == {"mocg", "chase", "guard", "random"}
    assert {"decoy", "trained"} < set(record.attacks["team"])
    for name in HOLDS:
        assert set(record.attacks[name]) >= EVADERS
    assert min(record.features.values()) > 0
    assert min(record.speed_ratios["onsite"].values()) > 0


def test_a_quick_audit_of_2000_games_loses_none():
    record = audit("default", games=2000, hard_maps=1, workers=1)
    assert record.failures == []
    assert record.total.games >= 2000
    assert record.total.refereed_games > 0


class Sprint:
    frame, observation = "path", ()

    def act(self, observations, games, first):
        return np.broadcast_to([1.0, 0.0], games.evaders.shape)


@pytest.mark.slow
def test_any_evader_policy_attacks_on_hard_maps():
    record = audit(hard_maps=1, games=300, policies=["generalist-0", "decoy", Sprint()], workers=1)
    assert record.policies == ["decoy", "generalist-0", "policy 3"]
    assert record.attacks["goal_visible"]["trained"] > 0
    assert record.passed


@pytest.mark.slow
def test_code_for_one_size_of_team_attacks_only_there_and_a_policy_that_never_played_is_named():
    record = audit("default", games=200, policies=lambda observation: [0.5] * 6, workers=1)
    assert [name for name, attacks in record.attacks.items() if "trained" in attacks] == ["team"]
    with pytest.warns(UserWarning, match="policy 1 could play none"):
        audit(hard_maps=1, games=100, policies=lambda observation: [0.5] * 200, workers=1)


@pytest.mark.slow
def test_a_seeded_audit_of_100_000_games_loses_none():
    record = audit(
        "default", games=100_000, hard_maps=12, policies="ppo-2v3-0", referee_share=0.01, workers=1
    )
    assert [failure.model_dump_json() for failure in record.failures] == []
    assert record.passed
    assert record.total.games >= 100_000
    assert record.total.refereed_steps > 10_000
    check_breadth(record)
    # Opponents that did not press the certificates would prove nothing.
    for name in ("goal_visible", "anchor", "pair"):
        assert record.certificates[name].close_calls > 0.1 * record.certificates[name].games


@pytest.mark.slow
def test_saboteurs_lose_no_game_under_the_shield_and_tight_certificates():
    record = audit(games=12_000, hard_maps=6, shield=True, tight=True, referee_share=0.01, workers=1)
    assert [failure.model_dump_json() for failure in record.failures] == []
    assert record.conditions == dict.fromkeys(["the shield", "tight certificates"], record.total.games)
    assert set(record.pursuers) == set(SABOTEURS)
    assert record.attacks["lurking"]["lurker"] > 0
    assert record.total.close_calls > 0.3 * record.total.games
    assert record.total.overrides > record.total.games


@pytest.mark.slow
def test_the_league_keeps_the_ceiling_and_vehicles_reach_the_floor():
    teams = ["league", *HELD_OUT]
    record = audit(games=5000, hard_maps=3, opponents=teams, vehicles=True, referee_share=0.05, workers=1)
    assert [failure.model_dump_json() for failure in record.failures] == []
    assert record.conditions == dict.fromkeys(["the shield", "vehicles"], record.total.games)
    assert set(record.pursuers) == set(record.attacks["escape"]) == {*LEAGUE, *HELD_OUT}
    assert record.total.refereed_steps > 0


@pytest.mark.slow
@pytest.mark.parametrize(("games", "way"), [(2000, "shield"), (60, "controller")])
def test_bodies_keep_the_ceiling_at_several_goals(games, way):
    record = audit(
        games=games, hard_maps=2, bodies=True, goals=True, referee_share=0.02, workers=1, **{way: True}
    )
    assert [failure.model_dump_json() for failure in record.failures] == []
    assert min(record.conditions[f"the {way}"], record.conditions["several goals and bodies"]) > games / 3


@pytest.mark.slow
def test_the_controllers_world_tells_where_evaders_ended_on_the_map():
    duel = ra_gym.load_scenario("duel")
    starts = np.array([[[1.0, 1.0], [*duel.goal.centroid.coords[0]]]]) + np.array([[0, 0], [2.5, 0]])
    games = Trials(
        duel, starts, np.zeros(1, int), "shortest-path", "mocg", shield=True, allowances=Allowances()
    )
    end = play_through_controller(games).end
    assert PlainScenario(duel).origin.any() and end.arrived == 1
    assert duel.goal.distance(shapely.Point(end.evaders[0, 0])) < 1e-6


def test_only_the_certificates_that_were_sought_are_reported():
    goals = [shapely.box(1, 1, 2, 2), shapely.box(18, 18, 19, 19)]
    record = audit(ra_gym.load_scenario("duel").replace(goals=goals), games=100, referee_share=0, workers=1)
    assert "beat" in record.certificates and "anchor" not in record.certificates


def test_the_published_audit_is_wide_and_is_of_todays_scenarios():
    record = AuditRecord.load(PUBLISHED)
    assert record.passed
    assert record.total.games >= 10_000_000
    check_breadth(record)
    assert {(name, ra_gym.load_scenario(name).fingerprint) for name in built_in_names()} <= {
        *record.scenarios
    }


def test_the_page_adds_up_the_published_audits():
    page, total, probing = (ROOT / "docs/results/audit.md").read_text(encoding="utf-8"), 0, 0
    for path in PUBLISHED.parent.iterdir():
        record = AuditRecord.load(path)
        counts, conditions = (
            record.total,
            [record.conditions.get(name, 0) for name in ("the shield", "tight certificates")],
        )
        row = np.array([counts.games, *conditions, counts.close_calls, counts.refereed_steps, counts.failed])
        assert re.search(rf"^\| `{path.stem}` \|[^|]+\| {re.escape(cells(row))} \|$", page, re.MULTILINE)
        total += row
        probing += record.pursuers.get("edge-hugging", 0) + record.pursuers.get("searching", 0)
    assert f"| All | | {cells(total)} |" in page
    _, shielded, tight, *_, failed = total
    assert (shielded >= 10_000_000, tight >= 5_000_000, failed) == (True, True, 0)
    assert probing >= shielded / 5
    assert set(AuditRecord.load(PUBLISHED.with_stem("league")).pursuers) == {*LEAGUE, *HELD_OUT}


def test_the_page_shows_the_published_audit(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- audit -->\n<!-- /audit -->\n")
    result = CliRunner().invoke(main, ["audit", "--from", str(PUBLISHED), "--page", str(page)])
    assert result.exit_code == 0
    assert (
        read_section(page, "audit")
        == read_section(ROOT / "docs/results/audit.md", "audit")
        == result.stdout.strip()
    )


@pytest.mark.slow
def test_the_record_does_not_depend_on_the_workers():
    one, two = (audit("duel", games=600, hard_maps=2, seed=5, workers=count) for count in (1, 2))
    assert one.to_json() == two.to_json()
    assert one.to_json() != audit("duel", games=600, hard_maps=2, seed=6, workers=1).to_json()


@pytest.mark.parametrize("name", built_in_names())
def test_at_most_6_percent_of_uniform_duels_are_open(name):
    duel, _ = tightness(ra_gym.load_scenario(name), 4000, seed=0)
    assert duel.open <= 0.06
    assert duel.held + duel.winnable + duel.open == pytest.approx(1)


@pytest.mark.parametrize("name", ["onsite", "goal_visible", "anchor", "pair", "escape"])
def test_an_edge_start_has_its_certificate_and_a_neighbour_has_not(name):
    scenario = with_players(ra_gym.load_scenario("default"), [0, 1] if name == "pair" else [0], [0])
    starts = edge_starts(scenario, Ground(scenario), CERTIFICATES[name], 12, np.random.default_rng(0))
    nudges = scenario.arena.epsilon * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])

    def has_it(start):
        verdict = ra_gym.certify(scenario, start[:-1], start[-1:])
        kinds = ["pair" if len(entry.pursuers) == 2 else entry.mode for entry in verdict.matching]
        return name in kinds + ["escape"] * verdict.arrival_floor

    assert len(starts) >= 8
    for start in starts:
        moved = (start + np.outer(mover, nudge) for mover in np.eye(len(start)) for nudge in nudges)
        assert has_it(start)
        assert not all(has_it(each) for each in moved if scenario.arena.contains(each).all())


def test_a_cut_off_start_is_held_only_by_tight_certificates_with_a_wall_before_the_goal():
    basic = with_players(ra_gym.generate_scenario("maze", 3), [0], [0])
    tight = basic.replace(certificates="tight")
    starts = edge_starts(tight, Ground(tight), CERTIFICATES["lurking"], 20, np.random.default_rng(0))
    assert len(starts) == 20
    for pursuer, evader in starts:
        assert [ra_gym.certify(each, [pursuer], [evader]).arrival_ceiling for each in (basic, tight)] == [
            1,
            0,
        ]
        assert not tight.goal_visible(evader)


def test_hard_maps_have_the_features_that_they_claim():
    seen, ratios = set(), []
    for number in range(60):
        scenario, features = hard_map(number, seed=0)
        seen |= set(features)
        ratios += np.divide.outer(scenario.pursuer_speeds, scenario.evader_speeds).ravel().tolist()
        arena = scenario.arena
        assert (np.abs(arena.free_space.bounds).min() > 1e5) == ("far from the origin" in features)
        if "goal against a wall" in features:
            assert shapely.dwithin(scenario.goal, arena.free_space.boundary, arena.epsilon)
        if "non-convex arena" in features:
            assert arena.free_space.area < arena.free_space.convex_hull.area
    assert seen == set(SHARES)
    assert (min(ratios), max(ratios)) == pytest.approx(RATIOS)


def test_the_command_prints_and_saves_its_record(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stroll.py").write_text("def make(env):\n    return lambda observation: [0.3, 0.4]\n")
    arguments = ["audit", "duel", "--games", "200", "--policy", "stroll:make", "--out", "audit.json"]
    text = CliRunner().invoke(main, arguments)
    assert text.exit_code == 0, text.output
    assert "None failed" in text.stdout
    assert "Not tried, since no start at its edge was found: pair, team" in text.stdout
    record = AuditRecord.load("audit.json")
    assert record.policies == ["stroll:make"]
    again = CliRunner().invoke(main, [*shlex.split(record.command)[1:], "--json"])
    assert json.loads(again.stdout) == json.loads(record.to_json())
    assert not (tmp_path / "audit-failures").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give a SCENARIO"),
        (["nowhere.yaml"], "nowhere.yaml"),
        (["duel", "--games", "0"], "--games"),
        (["duel", "--games", "100000000000"], "at most"),
        (["duel", "--referee-share", "nan"], "from 0 to 1"),
        (["duel", "--policy", "best-margn"], "best-margin"),
        (["duel", "--policy", "ppo-2v3-0"], "2 pursuers and 3 evaders"),
        (["duel", "--opponent", "huntr"], "Did you mean 'hunter'"),
        (["--shield", "--from", str(PUBLISHED)], "plays nothing"),
        (["duel", "--replay", "x.json"], "takes no scenario"),
        (["--replay", "x.json"], "x.json"),
        (["duel", "--probing-share", "0.2"], "is for saboteurs"),
        (["duel", "--from", str(PUBLISHED)], "plays nothing"),
        (["--from", str(ROOT / "LICENSE")], "not a record of an audit"),
        (["duel", "--page", str(ROOT / "LICENSE")], "<!-- audit -->"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause):
    result = CliRunner().invoke(main, ["audit", *arguments])
    assert result.exit_code in (1, 2)
    assert cause in result.stderr.splitlines()[-1]
