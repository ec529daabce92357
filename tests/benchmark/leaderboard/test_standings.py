from pathlib import Path

import pytest

from ra_gym.benchmark.leaderboard.standings import rank
from ra_gym.benchmark.leaderboard.tables import as_markdown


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
    assert board.verdicts() == [
        "PPO beats the best script, with intervals apart, on 3v4. PPO does not beat the best script on "
        "solo (behind runner) and 2v3 (intervals overlap with decoy)."
    ]
    assert board.verdicts()[0] in as_markdown([board])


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
