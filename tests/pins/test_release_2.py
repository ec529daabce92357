"""What release 2 added plays as it did, bit for bit.

`release-2.json` was recorded at commit 8df93c5. If a case fails, the change is wrong: make it opt-in.
`python -m tests.pins.test_release_2` pins new cases, and must be run on that commit's package.
"""

from pathlib import Path

import numpy as np
import pytest

import ra_gym
from tests.envs.forms import Stalker
from tests.pins.hashing import actions_for, add_pins, batch, hash_of, parallel, read_pins, sb3, single, vector

PINS = Path(__file__).with_name("release-2.json")
DEFAULT = ra_gym.load_scenario("default")
MAZE, ROOMS = (ra_gym.generate_scenario(family, 2, certificates="tight") for family in ("maze", "rooms"))
FOG = {"sight_range": 6, "sees_through_walls": False, "sensor_noise": 0.1}
SENSES = {
    "fog": DEFAULT.replace(evaders=FOG, pursuers=FOG),
    "shared sightings": DEFAULT.replace(evaders=FOG | {"shares_sightings": True}),
}
VEHICLES = {
    "acceleration": DEFAULT.replace(max_acceleration=2),
    "turning": ROOMS.replace(max_acceleration=3, max_turn_rate=2),
}
PATH = {"frame": "path", "action_repeat": 2, "steps": 250}
PURSUING = {"control": "pursuers", "opponent": "best-margin", "steps": 250}


def controller(rng, seed, steps, options, scenario, error=0.0, proposes=False, is_told=True, **keywords):
    """Robots that miss their set-points by up to `error`, against evaders that zigzag to the goal."""
    scenario = ra_gym.load_scenario(scenario)
    guard = ra_gym.Controller(scenario, seed=seed, **keywords)
    world = ra_gym.batch_env(1, "all", scenario=scenario, frame="path", autoreset_mode="disabled")
    for game in range(4):
        world.reset(seed=seed + game)
        guard.reset()
        robots, active = world.snapshot().pursuers[0], np.ones(scenario.num_evaders, bool)
        for _ in range(steps // 4):
            seen = world.snapshot()[0]
            proposed = actions_for(rng, robots.shape) if proposes else None
            orders = guard.act(robots, seen.evaders, active & seen.active if is_told else None, proposed)
            yield [orders.setpoints, orders.velocities, orders.overridden, orders.active, orders.on_track]
            yield [orders.arrival_ceiling, orders.defeated_bound, orders.twins.status, orders.twins.evaders]
            robots, active = orders.setpoints + rng.uniform(-error, error, robots.shape), orders.active
            moves = actions_for(rng, (1, scenario.num_evaders, 2))
            world.step({"pursuers": np.zeros((1, *robots.shape)), "evaders": moves})


def verdicts(rng, seed, steps, options, scenario):
    starts = ra_gym.batch_env(steps, scenario=scenario, starts="uniform")
    starts.reset(seed=seed)
    verdict = ra_gym.certify(scenario, starts.snapshot().pursuers, starts.snapshot().evaders)
    yield verdict.arrival_floor, verdict.arrival_ceiling
    for matching, escapes in zip(verdict.matching, verdict.escapes, strict=True):
        yield [(hold.pursuers, hold.evader, hold.mode, hold.disc, hold.path) for hold in matching]
        yield list(escapes.items())


def actions_of(rng, seed, steps, options, policy, scenario):
    policy = ra_gym.load_policy(policy)
    env = ra_gym.batch_env(8, scenario=scenario, opponent="league", observation="sensors", frame="path")
    observations, _ = env.reset(seed=seed)
    for _ in range(steps):
        yield (actions := policy.act(observations["evaders"]))
        observations, *_ = env.step({"evaders": actions})


def record(rng, seed, steps, options, policy, **keywords):
    """Intervals are left out: the last bits of their quantiles depend on SciPy."""
    scored = ra_gym.evaluate(policy, seed=seed, workers=1, progress=False, **keywords)
    yield scored.score, scored.suite.hash
    for name, track in scored.tracks.items():
        yield name, track.score, track.worst_opponent, track.floors, track.ceilings, track.maps
        for opponent, result in track.opponents.items():
            yield opponent, result.score, [run.outcomes.model_dump() for run in result.runs]


CONTROLLERS = {
    "mocg": {"scenario": "4v3"},
    "untold": {"scenario": "default", "is_told": False},
    "with an error": {"scenario": ROOMS.replace(dt=0.05), "tracking_error": 0.1, "error": 0.05},
    "straying": {"scenario": DEFAULT.replace(dt=0.05), "tracking_error": 0.1, "error": 0.075},
    "hunter": {"scenario": MAZE, "team": "hunter"},
    "a network": {"scenario": "default", "team": "ppo-pursuers-0"},
    "proposals": {"scenario": "8v6", "proposes": True, "is_told": False},
}
CASES = {
    **{f"controller: {name}": (controller, its) for name, its in CONTROLLERS.items()},
    **{
        f"{form.__name__}: shielding a Python policy": (
            form,
            {"opponent": Stalker(2), "shield": True, **PATH},
        )
        for form in (single, batch)
    },
    **{
        f"{form.__name__}: shielding the caller": (form, {"shield": True, **PURSUING})
        for form in (vector, batch, parallel, sb3)
    },
    **{
        f"senses: {name}, {blocks}": (
            batch,
            {"scenario": its, "control": "all", "observation": blocks, **PATH},
        )
        for name, its in SENSES.items()
        for blocks in (None, "sensors")
    },
    "senses: two slots": (batch, {"scenario": "8v6", "observation": "sensors", "slots": 2, **PATH}),
    "senses: no held flags": (batch, {"held_flags": False, **PATH}),
    **{
        f"vehicles: {name}, {driver}": (batch, {"scenario": its, "observation": "sensors", **keywords})
        for name, its in VEHICLES.items()
        for driver, keywords in (("by the caller", PATH), ("by a script", PURSUING))
    },
    "tight: mocg": (batch, {"scenario": [MAZE, ROOMS], **PATH}),
    "tight: shielded": (batch, {"scenario": [MAZE, ROOMS], "shield": True, **PURSUING}),
    **{
        f"tight: verdicts on {its.name}": (verdicts, {"scenario": its, "steps": 200}) for its in (MAZE, ROOMS)
    },
    "vehicles: verdicts": (verdicts, {"scenario": VEHICLES["turning"], "steps": 40}),
    **{
        f"set network: {name}": (actions_of, {"policy": "generalist-0", "scenario": its, "steps": 120})
        for name, its in {"8v6": "8v6", "duel": "duel", **SENSES}.items()
    },
    **{
        f"set network: as the opponent, every {repeat}": (
            batch,
            {"control": "pursuers", "opponent": "generalist-1", "action_repeat": repeat, "steps": 100},
        )
        for repeat in (2, 3)
    },
    "record: league": (record, {"policy": "generalist-0", "suite": "league-quick", "games": 6}),
    "record: pursuers": (
        record,
        {"policy": "hunter", "side": "pursuers", "suite": "league-quick", "tracks": "2v3", "games": 6},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_seed_gives_the_released_result(name):
    form, keywords = CASES[name]
    assert hash_of(form, **keywords) == read_pins(PINS)[name]


if __name__ == "__main__":
    add_pins(PINS, CASES)
