from pathlib import Path

import pytest

from ra_gym.benchmark.leaderboard import heat_map
from ra_gym.benchmark.leaderboard.standings import rank
from ra_gym.benchmark.leaderboard.tables import as_markdown, best_known
from ra_gym.benchmark.leaderboard.verdicts import verdicts


def boards_of(*records):
    return rank({Path(f"{index}.json"): record for index, record in enumerate(records)})


def places(standing):
    return [(entry.rank, entry.name) for entry in standing.entries]


def test_tracks_rank_apart_and_ties_share_a_rank(make_record):
    (board,) = boards_of(
        make_record("a", {"2v3": 0.9, "solo": 0.1}),
        make_record("b", {"2v3": 0.2, "solo": 0.5}),
        make_record("c", {"2v3": 0.9, "solo": None}),
    )
    solo, teams = board.standings
    assert places(solo) == [(1, "b"), (2, "a"), (None, "c")]
    assert places(teams) == [(1, "a"), (1, "c"), (3, "b")]


@pytest.mark.parametrize(
    "difference",
    [
        {"suite": {"name": "full", "version": 1, "hash": "bbbb"}},
        {"split": "validation"},
        {"side": "pursuers"},
        {"opponent": "decoy"},
        {"versions": {"environment": "ReachAvoidPolygon-v1"}},
        {"versions": {"environment": "ReachAvoidPolygon-v0", "league": "2"}},
        {"games": 3},
    ],
)
def test_results_of_other_games_are_never_ranked_together(make_record, difference):
    boards = boards_of(make_record("a", {"2v3": 0.9}), make_record("b", {"2v3": 0.2}, **difference))
    assert sorted(places(each) for board in boards for each in board.standings) == [[(1, "a")], [(1, "b")]]


def test_one_name_on_different_tracks_is_one_row(make_record):
    (board,) = boards_of(make_record("a", {"2v3": 0.9}), make_record("a", {"3v4": 0.2}))
    assert [[entry.result.score for entry in row] for row in board.rows().values()] == [[0.9, 0.2]]


def test_one_name_twice_on_a_track_is_told_apart_by_its_file(make_record):
    records = {Path(f"/results/{age}/a.json"): make_record("a", {"2v3": 0.5}) for age in ("old", "new")}
    assert list(rank(records)[0].rows()) == ["a (new/a.json)", "a (old/a.json)"]


def test_it_says_where_a_learned_policy_does_not_beat_the_best_script(make_record):
    (board,) = boards_of(
        make_record("PPO", {"solo": 0.5, "2v3": 0.83, "3v4": 0.7}, seeds=5, training_steps=1000),
        make_record("decoy", {"solo": 0.1, "2v3": 0.8, "3v4": 0.6}),
        make_record("runner", {"solo": 0.6, "2v3": 0.3, "3v4": 0.3}),
        make_record("planner", {"solo": 1.0, "2v3": 1.0, "3v4": 1.0}, access="simulator"),
    )
    assert verdicts(board) == [
        "PPO beats the best script, with intervals apart, on 3v4. PPO does not beat the best script on "
        "solo (behind runner) and 2v3 (intervals overlap with decoy)."
    ]
    assert verdicts(board)[0] in as_markdown([board])


def test_the_table_shows_access_intervals_the_best_and_what_is_provisional(make_record):
    text = as_markdown(
        boards_of(
            make_record("mocg", {"2v3": 0.9}, side="pursuers", opponent="decoy"),
            make_record("net", {"2v3": 0.5}, training_steps=10, access="observation"),
            make_record("decoy", {"solo": 0.1, "2v3": 0.8}),
        )
    )
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    assert ["decoy", "state", "**0.10** (0.08–0.12)", "**0.80** (0.78–0.82)"] in rows
    assert ["net", "observation", "–", "0.50† (0.48–0.52)"] in rows
    assert (
        text.index("Evaders against MOCG") < text.index("† Provisional") < text.index("teams against decoy")
    )


@pytest.fixture
def league(make_record):
    def entry(name, on_2v3, on_fog, **changes):
        scores = {"2v3": {"mocg": 0.9, "hunter": on_2v3}, "fog": {"mocg": 0.7, "hunter": on_fog}}
        return make_record(name, scores, opponent="league", **changes)

    learnt = {"access": "observation", "training_steps": 9, "seeds": 5}
    return boards_of(
        make_record("decoy", {"2v3": 0.8}),
        entry("net", 0.5, 0.3, **learnt),
        entry("blind-0", 0.2, 0.29, **learnt),
        entry("decoy", 0.1, 0.4),
        entry("planner", 0.8, 0.6, access="simulator", games=2),
    )[0]


def test_the_league_leads_and_a_sample_or_the_state_in_fog_is_not_ranked_with_the_rest(league):
    plain, fog = league.standings
    assert places(plain) == [(1, "net"), (2, "blind-0"), (3, "decoy"), (None, "planner")]
    assert places(fog) == [(1, "net"), (2, "blind-0"), (1, "decoy"), (None, "planner")]
    text = as_markdown([league])
    assert "| 0.40‡ (" in text and r"| 0.60‡\* (" in text and "a sample of 2 starts" in text


def test_the_small_table_has_each_tracks_best_known_score_and_no_marks(league):
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in best_known([league]).splitlines()]
    assert rows[3] == ["fog", "**0.30** (0.28–0.32)", "net", "hunter", "0.40", "0.29"]
    assert not set("†‡") & set(best_known([league]))


def test_execution_is_shown_once_an_entry_declares_it(make_record):
    plain, linked = make_record("a", {"2v3": 0.1}), make_record("b", {"2v3": 0.2}, execution="linked")
    assert "Execution" not in as_markdown(boards_of(plain))
    assert all(word in as_markdown(boards_of(plain, linked)) for word in ("| linked", "| undeclared"))


def test_it_compares_a_learner_and_the_planner_with_the_blind_control(league):
    assert verdicts(league) == [
        "net beats the best script, with intervals apart, on 2v3. net does not beat the best script on fog "
        "(behind decoy). net beats the blind control, with intervals apart, on 2v3. net does not beat the "
        "blind control on fog (intervals overlap with blind-0).",
        "The planner leads the blind control by 0.60 on 2v3 and 0.31 on fog.",
    ]


def test_the_heat_map_has_each_opponents_score_on_a_track(league, tmp_path):
    heat = heat_map.of_track(league.standings[1])
    assert (heat.opponents, heat.rows[0][0].name, heat.rows[0][1]) == (["mocg", "hunter"], "net", [0.7, 0.3])
    heat_map.write_picture(tmp_path / "heat.png", [league])
    assert (tmp_path / "heat.png").read_bytes().startswith(b"\x89PNG")


def test_the_pursuit_table_says_which_teams_have_a_proved_ceiling(make_record):
    teams = [
        make_record(name, {"2v3": {"decoy": 0.9, "exploiter": score}}, side="pursuers", has_ceiling=is_bound)
        for name, score, is_bound in [("hunter", 0.8, True), ("chase", 0.5, False)]
    ]
    rows = [
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in as_markdown(boards_of(*teams)).splitlines()
    ]
    assert ["hunter", "state", "**0.80** (0.78–0.82)", "exploiter", "0.85", "yes"] in rows
    assert ["chase", "state", "0.50 (0.48–0.52)", "exploiter", "0.70", "no"] in rows
