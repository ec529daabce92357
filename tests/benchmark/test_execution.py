"""Whom a policy's players hear is tested, and not taken on trust."""

import numpy as np
import pytest

import ra_gym
from ra_gym.benchmark.replaying import differences
from ra_gym.policies.execution import find_execution
from ra_gym.policies.policy import PolicyError

DEFAULT = ra_gym.load_scenario("default")
RADIO = DEFAULT.replace(evaders={"radio_range": 6})


class Listener:
    """Runs for the goal, and is swayed by what `hear` makes of the team's signals."""

    frame, action_repeat, access = "path", 4, "observation"

    def __init__(self, hear, execution=None, side="evaders"):
        self.hear, self.execution, self.side = hear, execution, side
        self.random, self.calls = np.random.default_rng(0), 0

    def act(self, observations, games, first):
        self.calls += 1
        signals = observations[..., :2].astype(float)
        if first.any():
            self.first_links, self.memory = games.links(self.side), np.zeros_like(signals)
        return [1, 0] + 0.1 * self.hear(self, signals, games)


def alone(policy, signals, games):
    policy.memory = policy.memory / 2 + signals
    return policy.memory + policy.random.normal(size=signals.shape) + np.random.rand()  # noqa: NPY002


def linked(policy, signals, games):
    return games.links(policy.side) @ signals


def relayed(policy, signals, games):
    policy.memory = linked(policy, linked(policy, signals + policy.memory, games), games) / 9
    return policy.memory


def everyone(policy, signals, games):
    return signals - signals.mean(axis=1, keepdims=True)


def a_step_late(policy, signals, games):
    heard, policy.memory = policy.memory, everyone(policy, signals, games)
    return heard


def late_in_the_game(policy, signals, games):
    return everyone(policy, signals, games) * (games.steps > 60)[:, None, None]


def the_last_hears_the_first(policy, signals, games):
    return np.concatenate([signals[:, :-1], signals[:, :1]], axis=1)


def once_linked(policy, signals, games):
    return policy.first_links @ signals


def all_links(policy, signals, games):
    return signals * games.links(policy.side).sum(axis=(1, 2))[:, None, None]


def the_state(policy, signals, games):
    return games.evaders / 20


def unseeded(policy, signals, games):
    return np.random.default_rng().random(signals.shape)


def evaluate(policy, **options):
    return ra_gym.evaluate(policy, **{"scenario": RADIO, "games": 4, "workers": 1} | options)


@pytest.mark.parametrize(
    ("hear", "execution"),
    [(alone, "independent"), (linked, "linked"), (relayed, "linked")]
    + [
        (hear, "central")
        for hear in (
            everyone,
            a_step_late,
            late_in_the_game,
            the_last_hears_the_first,
            once_linked,
            the_state,
        )
    ],
)
@pytest.mark.parametrize(("scenario", "side"), [("default", "evaders"), ("8v6", "pursuers")])
def test_an_execution_is_found_with_no_radio_range_too(hear, execution, scenario, side):
    policy = Listener(hear, side=side)
    assert find_execution(policy, side, [ra_gym.load_scenario(scenario)]) == execution
    assert policy.calls == 0


def test_a_player_may_not_know_the_links_of_those_that_it_does_not_hear():
    assert find_execution(Listener(all_links), "evaders", [RADIO]) == "central"


@pytest.mark.parametrize(
    ("hear", "claim", "cause"),
    [
        (linked, "independent", 'changed with the observations of a team-mate.*execution = "linked"'),
        (everyone, "linked", 'cuts off.*execution = "central"'),
        (the_state, "independent", "it reads games.evaders"),
        (unseeded, "linked", "two copies of it act differently"),
    ],
)
def test_a_false_claim_stops_the_run_and_is_named(hear, claim, cause, tmp_path):
    with pytest.raises(PolicyError, match=f'Listener declares execution = "{claim}", but .*{cause}'):
        evaluate(Listener(hear, claim), out=tmp_path / "a.json")
    assert list(tmp_path.iterdir()) == []


def test_a_wrapper_that_forwards_attributes_claims_nothing():
    class Wrapper:
        inner = Listener(alone, "independent")

        def __getattr__(self, name):
            return getattr(self.inner, name)

        def act(self, observations, games, first):
            return self.inner.act(observations, games, first)[:, ::-1]

    assert evaluate(Wrapper()).execution is None


def test_a_misspelt_claim_is_refused():
    with pytest.raises(ValueError, match=r"execution.*independent"):
        evaluate(Listener(alone, "independant"))


def test_a_plain_callable_with_a_memory_is_tested():
    class Mixer:
        execution = "independent"

        def reset(self):
            self.total = 0

        def __call__(self, observation):
            self.total += observation.mean()
            return np.full(6, np.sin(self.total))

    with pytest.raises(PolicyError, match="a player's action changed"):
        evaluate(Mixer())


def test_the_record_keeps_what_is_true_of_every_seed_and_the_test_changes_no_game():
    claimed, silent = (evaluate(Listener(alone, claim)) for claim in ("independent", None))
    assert (claimed.execution, silent.execution) == ("independent", None)
    assert claimed.tracks == silent.tracks
    assert evaluate([Listener(alone, "independent"), Listener(linked, "linked")]).execution == "linked"
    assert [evaluate(name).execution for name in ("random", "decoy")] == ["independent", "central"]


def test_with_a_radio_range_only_independent_and_linked_entries_rank_together():
    entries = [(alone, "independent"), (linked, "linked"), (everyone, "central"), (alone, None)]
    for scenario, together in ((RADIO, [True, False, False]), (DEFAULT, [True] * 3)):
        first, *others = (
            evaluate(Listener(*entry), scenario=scenario).ranking_key("default") for entry in entries
        )
        assert [key == first for key in others] == together


def test_a_claim_that_was_written_into_a_record_is_caught():
    record = ra_gym.evaluate("decoy", tracks="2v3", games=2).model_copy(update={"execution": "linked"})
    assert differences(record) == ["execution is linked in the record, but central here"]


def test_an_observation_may_ask_for_its_own_sides_links_alone():
    league = {"scenario": None, "suite": "league-quick", "tracks": "2v3", "opponent": "hunter"}
    assert evaluate(Listener(linked), **league).access == "observation"
    with pytest.raises(PolicyError, match=r"games.links\('pursuers'\) is hidden"):
        evaluate(Listener(lambda policy, signals, games: games.links("pursuers")), **league)


def test_a_block_gives_state_access_and_its_rows_are_a_players_own():
    policy = Listener(alone, "independent")
    policy.observation = [ra_gym.Block("where", 2, lambda games, side: games.evaders / 20)]
    record = evaluate(policy)
    assert (record.access, record.execution) == ("state", "independent")
