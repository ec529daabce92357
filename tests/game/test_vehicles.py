import math

import numpy as np
import pytest
import shapely

import ra_gym
from ra_gym.envs.runner import Runner
from tests.certificates import reference
from tests.reference import rules, worlds

LIMITS = [
    {"max_acceleration": 2.0, "max_turn_rate": 3.0},
    {"max_acceleration": 0.5},
    {"max_turn_rate": 0.7},
    {"max_acceleration": 3.0, "max_turn_rate": 20.0},
]


def steer(velocity, facing, wanted, scenario):
    """A step's velocity and facing before any wall, in complex numbers and map units a second."""
    change, most = wanted - velocity, (scenario.max_acceleration or math.inf) * scenario.dt
    velocity += change if abs(change) <= most else change / abs(change) * most
    turn = np.angle(velocity / facing) if velocity else 0.0
    limit = (scenario.max_turn_rate or math.inf) * scenario.dt
    allowed = np.clip(turn, -limit, limit)
    facing *= np.exp(1j * allowed)
    return facing * abs(velocity) * max(math.cos(turn - allowed), 0), facing


@pytest.mark.parametrize("limits", LIMITS)
def test_a_vehicle_moves_as_the_plain_one(limits):
    scenario = worlds.scenario(arena=worlds.free_space("lattice"), evaders={"count": 3, **limits})
    batch = ra_gym.batch_env(
        2, scenario=scenario, opponent="guard", starts="uniform", autoreset_mode="disabled"
    )
    walls = np.array(scenario.arena.free_space.buffer(-0.2).exterior.coords)
    batch.reset(seed=2, options={"evaders": np.random.default_rng(1).choice(walls, (2, 3))})
    space, bumps = scenario.arena.free_space, 0
    for actions in np.random.default_rng(0).normal(size=(4, 2, 3, 2)).repeat(12, axis=0):
        before = batch.snapshot()
        batch.step({"evaders": actions})
        after = batch.snapshot()
        for at in map(tuple, np.argwhere(after.active)):
            wanted = complex(*actions[at]) / max(1, math.hypot(*actions[at]))
            was = (complex(*vector[at]) for vector in (before.evader_velocities, before.evader_facings))
            velocity, facing = steer(*was, wanted, scenario)
            end = before.evaders[at] + np.array([velocity.real, velocity.imag]) * scenario.dt
            if space.covers(shapely.LineString([before.evaders[at], end])):
                assert complex(*after.evader_facings[at]) == pytest.approx(facing, abs=1e-4)
            else:
                end, bumps = (
                    rules.move(space, before.evaders[at], (velocity.real, velocity.imag), scenario.dt, 1e-8),
                    bumps + 1,
                )
            assert after.evaders[at] == pytest.approx(end, abs=1e-6)
            assert after.evader_velocities[at] * scenario.dt == pytest.approx(
                end - before.evaders[at], abs=1e-6
            )
    assert bumps > 5


def test_both_limits_hold_at_once_and_a_vehicle_turns_at_rest():
    scenario = worlds.scenario().replace(evaders=LIMITS[0])
    batch = worlds.both_sides(scenario, [[(19, 19)]] * 50, [[(4, 10)]] * 50)
    assert (batch.snapshot().evader_facings == (1, 0)).all()
    random, history = np.random.default_rng(0), [batch.snapshot()]
    for actions in [np.tile((-1.0, 0.01), (50, 1, 1))] * 3 + list(random.normal(size=(25, 50, 1, 2))):
        batch.step({"evaders": actions, "pursuers": np.zeros((50, 1, 2))})
        history.append(batch.snapshot())
    velocities, facings = (
        np.array([getattr(games, name) for games in history]) @ (1, 1j)
        for name in ("evader_velocities", "evader_facings")
    )
    assert (history[3].evaders == (4, 10)).all()
    assert np.angle(facings[3]) == pytest.approx(3 * 3.0 * scenario.dt)
    assert np.abs(np.diff(velocities, axis=0)).max() == pytest.approx(2.0 * scenario.dt)
    assert np.abs(np.angle(facings[1:] / facings[:-1])).max() == pytest.approx(3.0 * scenario.dt)
    assert velocities == pytest.approx(np.abs(velocities) * facings)


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("family", worlds.FAMILIES)
def test_the_driver_reaches_the_goal_and_every_certified_escape(family, limits):
    scenario = worlds.world(family).replace(evaders=limits)
    for pursuers in ("mocg", "chase"):
        runner = Runner.between(scenario, 150, pursuers, "best-margin", starts="uniform")
        runner.reset(0)
        assert not runner.run()["truncated"].any()
        end = runner.snapshot()
        assert end.escaping.sum() > 15
        assert (end.status[end.escaping] == "arrived").all()
        assert pursuers != "mocg" or (end.arrived <= end.arrival_ceiling).all()


def test_float32_actions_make_exactly_the_certified_drive():
    scenario = reference.scenario(reference.WALLED).replace(evaders=LIMITS[0])
    batch = ra_gym.batch_env(30, scenario=scenario, starts="winnable", autoreset_mode="disabled")
    batch.reset(seed=0)
    start, driver, plain = (
        batch.snapshot(),
        ra_gym.load_policy("best-margin", "evaders"),
        reference.PlainMap(scenario),
    )
    drives = [escapes[0] for escapes in ra_gym.certify(scenario, start.pursuers, start.evaders).escapes]
    for step in range(max(map(len, drives))):
        batch.step({"evaders": np.float32(driver.act(None, batch.snapshot(), np.full(30, step == 0)))})
        assert batch.snapshot().evaders[:, 0].tolist() == [drive[: step + 1][-1].tolist() for drive in drives]
    assert batch.snapshot().arrived.all()
    for pursuers, drive in zip(start.pursuers[:10], drives, strict=False):
        lengths, _ = plain.paths(drive[-1], pursuers)
        assert lengths - scenario.capture_radii > 1.5 * scenario.dt * len(drive)


def test_a_planned_vehicle_brakes_for_its_waypoint():
    runner = Runner.between(worlds.scenario().replace(evaders=LIMITS[0]), 1, "guard", "planned")
    runner.reset(0, [[10, 10]], [[2, 2]])
    runner.simulation.plan([[[[2, 6]]]], [[[90]]])
    runner.step(80)
    assert runner.snapshot().evaders[0, 0] == pytest.approx([2, 6], abs=1e-3)
