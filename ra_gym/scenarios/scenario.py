"""A scenario: a map, a goal and two teams, checked once and never changed."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property, partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import shapely
import yaml
from numpy.typing import ArrayLike, NDArray

from ra_gym.errors import ScenarioError
from ra_gym.files import write_text
from ra_gym.geometry.arena import Arena
from ra_gym.geometry.offsets import convex_pieces, is_convex, lies_in
from ra_gym.maps.importing import load_map
from ra_gym.maps.projection import check_projected
from ra_gym.maps.shapes import carve, tidy, to_plain
from ra_gym.reading import blaming
from ra_gym.scenarios import rules
from ra_gym.scenarios.budget import Allowances, Budget
from ra_gym.scenarios.schema import ScenarioFile, parse_fields
from ra_gym.scenarios.senses import Senses
from ra_gym.scenarios.spaces import Spaces

SIDES = ("pursuers", "evaders")

# The attributes that `replace` takes as short forms of a team's fields.
_TEAM_FIELDS = {
    "num_pursuers": ("pursuers", "count"),
    "pursuer_speeds": ("pursuers", "speed"),
    "capture_radii": ("pursuers", "capture_radius"),
    "pursuer_positions": ("pursuers", "positions"),
    "pursuer_body_radius": ("pursuers", "body_radius"),
    "pursuer_max_acceleration": ("pursuers", "max_acceleration"),
    "num_evaders": ("evaders", "count"),
    "evader_speeds": ("evaders", "speed"),
    "evader_positions": ("evaders", "positions"),
    "min_goal_distance": ("evaders", "min_goal_distance"),
    "max_acceleration": ("evaders", "max_acceleration"),
    "max_turn_rate": ("evaders", "max_turn_rate"),
    "evader_body_radius": ("evaders", "body_radius"),
}


class Scenario:
    """Takes the fields of a scenario file as keywords. Two are equal if they define the same game.

    Attributes:
        name: A label for tables and pictures.
        arena: The map. Every length and position is in its units.
        goals, goal: A tuple of shapely polygons, and their union.
        dt: Seconds a step.
        max_steps: The step at which a game is truncated.
        pursuer_speeds, capture_radii, evader_speeds: Read-only, of shape (players,).
        pursuer_positions, evader_positions: Fixed starts of shape (players, 2), or None if they are drawn.
        min_goal_distance: The least straight distance from an evader's drawn start to the goal.
        max_acceleration, max_turn_rate: The limits on every evader's motion, or None.
        pursuer_max_acceleration: The limit on every pursuer's body, or None.
        pursuer_body_radius, evader_body_radius: How far a player's centre keeps from the walls.
        certificates: "basic", or "tight" for the stronger proofs that decide more games among walls.
    """

    _allowances = Allowances()

    def __init__(self, /, **fields: Any):
        given = parse_fields(fields)
        self.name: str = given.name or "custom"
        self._given_version = given.version
        self.certificates: str = given.certificates or ("basic" if given.version == 1 else "tight")
        self.arena: Arena = _arena_of(given)
        self.goals: tuple[shapely.Polygon, ...] = rules.goals_of(given.goal, given.goals, self.arena)
        self.goal: shapely.Geometry = self.goals[0] if len(self.goals) == 1 else shapely.union_all(self.goals)
        starts = (
            given.evaders.start_region
            if given.evaders.positions is None
            else shapely.multipoints(given.evaders.positions)
        )
        self._ground = rules.part_with(self.goal, self.arena, starts)
        self._read_teams(given)
        self._read_clock(given)
        self._read_limits(given)
        self._read_starts(given)
        self._freeze()

    def _read_teams(self, given: ScenarioFile) -> None:
        self.num_pursuers: int = rules.team_size(given.pursuers, "pursuers")
        self.num_evaders: int = rules.team_size(given.evaders, "evaders")
        self.pursuer_speeds: NDArray[np.float64] = np.full(self.num_pursuers, given.pursuers.speed)
        self.capture_radii: NDArray[np.float64] = np.full(self.num_pursuers, given.pursuers.capture_radius)
        self.evader_speeds: NDArray[np.float64] = np.full(self.num_evaders, given.evaders.speed)
        self.pursuer_body_radius: float = given.pursuers.body_radius
        self.evader_body_radius: float = given.evaders.body_radius
        self.pursuer_max_acceleration: float | None = given.pursuers.max_acceleration

    def _read_clock(self, given: ScenarioFile) -> None:
        teams = self.capture_radii, self.pursuer_speeds, float(self.evader_speeds.max())
        bodies = self.pursuer_max_acceleration, self.pursuer_body_radius, self.evader_body_radius
        budget = Budget(*teams, given.dt or 1.0, *bodies, self._allowances)
        spaces_for = partial(Spaces.of, self.arena, self._ground, self.goals)
        budget = budget if given.dt else rules.with_longest_steps(budget, spaces_for)
        with blaming("dt" if given.dt else "pursuers.capture_radius: a dt of"):
            rules.check_budget(budget)
        self.dt: float = budget.dt
        for side, speeds in zip(SIDES, (self.pursuer_speeds, self.evader_speeds), strict=True):
            with blaming(f"{side}.speed"):
                rules.check_steps(speeds, self.dt, self.arena)
        self._spaces = spaces_for(budget)
        slowest_step = float(self.evader_speeds.min()) * self.dt
        self.max_steps: int = given.max_steps or rules.step_limit(self.arena, slowest_step)
        self._given_clock = {"dt": given.dt, "max_steps": given.max_steps}

    def _read_limits(self, given: ScenarioFile) -> None:
        self._senses: dict[str, Senses] = {}
        for side, team in zip(SIDES, (given.pursuers, given.evaders), strict=True):
            with blaming(f"{side}.sensor_noise"):
                self._senses[side] = rules.senses(team, self.arena)
        self.max_acceleration: float | None = given.evaders.max_acceleration
        self.max_turn_rate: float | None = given.evaders.max_turn_rate
        with blaming("evaders.max_acceleration"):
            rules.check_acceleration(self.max_acceleration, self.dt, self.arena)

    def _read_starts(self, given: ScenarioFile) -> None:
        self.pursuer_positions: NDArray[np.float64] | None = given.pursuers.positions
        self.evader_positions: NDArray[np.float64] | None = given.evaders.positions
        self.min_goal_distance: float = given.evaders.min_goal_distance
        self._start_regions: dict[str, shapely.Geometry | None] = {}
        self._start_spaces: dict[str, shapely.Geometry] = {}
        for side, team in zip(SIDES, (given.pursuers, given.evaders), strict=True):
            with blaming(f"{side}.start_region"):
                self._start_regions[side] = region = rules.start_region(team.start_region)
                self._start_spaces[side] = rules.start_space(region, self._reachable(side), self.arena)
            if team.positions is not None:
                rules.check_positions(team.positions, f"{side}.positions", self._ground, self.arena)
                self._spaces.fitted(
                    side, team.positions - self.arena.origin, f"{side}.positions", self.arena.origin
                )
        if self.evader_positions is None:
            rules.check_room(self._start_spaces["evaders"], self.goal, self.min_goal_distance)
        else:
            rules.check_outside_goal(self.evader_positions, self.goal)

    def _reachable(self, side: str) -> shapely.Geometry:
        """Where a side's players can be, in the map's coordinates."""
        space = self._spaces.pursuers if side == "pursuers" else self._spaces.bodies
        if space is self._spaces.true:
            return self._ground
        return shapely.transform(space, lambda points: points + self.arena.origin)

    def _freeze(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self)["_is_frozen"] = True

    def __setattr__(self, name: str, value: Any) -> None:
        if "_is_frozen" in vars(self):
            raise AttributeError(f"a Scenario never changes: use scenario.replace({name}=...)")
        super().__setattr__(name, value)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)
        self._freeze()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scenario":
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.num_pursuers} v {self.num_evaders} in {self.arena!r}>"

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of all that decides the game, which leaves out the name, the credit and the crs."""
        fields = {key: value for key, value in self.to_dict().items() if key not in ("name", "credit", "crs")}
        if self._allowances != Allowances():
            fields["allowances"] = asdict(self._allowances)
        return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()

    @property
    def senses(self) -> Mapping[str, Senses]:
        """What each side, "pursuers" or "evaders", can see."""
        return MappingProxyType(self._senses)

    @property
    def has_vehicles(self) -> bool:
        """Whether the evaders' acceleration or turning is limited."""
        return self.max_acceleration is not None or self.max_turn_rate is not None

    @property
    def has_bodies(self) -> bool:
        """Whether either team has a `body_radius`, or the pursuers a `max_acceleration`."""
        return bool(self.pursuer_body_radius or self.evader_body_radius or self.pursuer_max_acceleration)

    @cached_property
    def _is_classic(self) -> bool:
        """Whether it is the paper's game: points, and one convex goal in free space."""
        spaces, epsilon = self._spaces, self.arena.epsilon
        has_points = not self.has_bodies and spaces.pursuers is spaces.true
        return (
            has_points
            and len(self.goals) == 1
            and is_convex(spaces.goals[0], epsilon)
            and lies_in(spaces.goals[0], spaces.true, epsilon)
        )

    def start_space(self, side: str) -> shapely.Geometry:
        """The side's start region, or the whole map, cut to the free space that is joined to a goal."""
        if side not in SIDES:
            raise ScenarioError(f'a side is "pursuers" or "evaders", not {side!r}')
        return self._start_spaces[side]

    def goal_visible(self, point: ArrayLike) -> bool:
        """Whether every point of the goal can be seen from `point`."""
        shapes = [goal.intersection(self._ground) for goal in self.goals]
        pieces = [piece for shape in shapes for piece in convex_pieces(shape, self.arena.epsilon)]
        return all(self.arena.sees_all(point, piece) for piece in pieces)

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with other values for some of the file's fields, checked afresh.

        A team's fields are merged, so `replace(pursuers={"count": 4})` keeps their speed. Attributes such
        as `num_pursuers` and `capture_radii` are short forms of that. None removes a field. A new `arena`
        or `map` takes the place of the whole map, with its obstacles. A new `version` brings its own default
        for `certificates`.
        """
        return Scenario(**self._fields(changes))

    def _with_allowances(self, allowances: Allowances, **changes: Any) -> "Scenario":
        """The game that a controller imagines, whose spaces and radii leave room for the real world."""
        imagined = object.__new__(Scenario)
        imagined._allowances = allowances
        Scenario.__init__(imagined, **self._fields(changes))
        return imagined

    def _fields(self, changes: dict[str, Any]) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": self.name, **self._given_clock}
        if not changes.keys() & {"goal", "goals"}:
            fields["goals"] = list(self.goals)
        if "version" not in changes:
            fields |= {"version": self._given_version, "certificates": self.certificates}
        teams = self._teams()
        for attribute in _TEAM_FIELDS.keys() & changes.keys():
            side, key = _TEAM_FIELDS[attribute]
            teams[side][key] = changes.pop(attribute)
        for side in SIDES:
            if isinstance(changes.get(side), Mapping):
                teams[side] |= changes.pop(side)
        if not changes.keys() & {"arena", "map"}:
            fields |= self._map() if "obstacles" in changes else {"arena": self.arena}
        return fields | teams | changes

    def to_dict(self) -> dict[str, Any]:
        """The file's form, in plain lists and numbers. It holds the map itself, and names no other file.

        It has version 1 unless the scenario uses something that came with version 2.
        """
        has_senses = any(senses != Senses() for senses in self._senses.values())
        goals = [to_plain(goal) for goal in self.goals]
        is_new = self.certificates != "basic" or self.has_vehicles or has_senses or not self._is_classic
        return {
            **({"version": 2, "certificates": self.certificates} if is_new else {"version": 1}),
            "name": self.name,
            **({"goal": goals[0]} if len(goals) == 1 else {"goals": goals}),
            **self._teams(),
            "dt": self.dt,
            "max_steps": self.max_steps,
            **self._map(),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON if the name ends in .json, and otherwise YAML. Loading it gives an equal scenario."""
        if Path(path).suffix.lower() == ".json":
            lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in self.to_dict().items())
            text = "{\n" + ",\n".join(lines) + "\n}\n"
        else:
            text = yaml.dump(self.to_dict(), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=110)
        write_text(path, text)

    def _teams(self) -> dict[str, dict[str, Any]]:
        teams: dict[str, dict[str, Any]] = {side: {} for side in SIDES}
        for attribute, (side, key) in _TEAM_FIELDS.items():
            value = getattr(self, attribute)
            if isinstance(value, np.ndarray):
                value = value[0].item() if value.ndim == 1 and np.ptp(value) == 0 else value.tolist()
            if value:
                teams[side][key] = value
        for side, region in self._start_regions.items():
            senses = asdict(self._senses[side]).items()
            teams[side] |= {key: value for key, value in senses if value != getattr(Senses(), key)}
            if region is not None:
                teams[side]["start_region"] = to_plain(region)
        return teams

    def _map(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"credit": self.arena.credit, "crs": self.arena.crs}
        outline = tidy(self.arena.outline)
        if isinstance(outline, shapely.Polygon):
            boundary, *obstacles = (to_plain(shapely.Polygon(ring)) for ring in shapely.get_rings(outline))
            fields |= {"arena": boundary, "obstacles": obstacles}
        else:
            fields["arena"] = to_plain(outline)
        return {key: value for key, value in fields.items() if value is not None}


class _Dumper(yaml.SafeDumper):
    """Writes a list of numbers or of points on one line."""

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        is_nested = bool(data) and isinstance(data[0], list) and isinstance(data[0][0], list)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=not is_nested)


_Dumper.add_representer(list, _Dumper.represent_list)


def _arena_of(given: ScenarioFile) -> Arena:
    arena = given.arena
    if given.map is not None:
        if arena is not None or given.obstacles:
            raise ScenarioError("map: it takes the place of arena and obstacles: keep one or the other")
        if given.crs is not None:
            raise ScenarioError("crs: with a map file it belongs under map, as in map: {file: ..., crs: ...}")
        options = {key: value for key, value in given.map if key != "file"}
        options["credit"] = given.credit or given.map.credit
        with blaming("map"):
            arena = load_map(given.map.file, version=given.version, **options)
    elif arena is None:
        raise ScenarioError("arena: this key is missing: add it, or name a map file with map")
    credit, crs = given.credit, given.crs
    if crs is not None:
        with blaming("crs"):
            check_projected(crs)
    if isinstance(arena, Arena):
        credit, crs = credit or arena.credit, crs or arena.crs
        if not given.obstacles and (credit, crs) == (arena.credit, arena.crs):
            return arena
        arena = arena.outline
    with blaming("arena and obstacles" if given.obstacles else "arena"):
        return Arena(carve(arena, given.obstacles or []), credit=credit, crs=crs)
