"""The result record: what was played, how each game ended, and the figures that follow from that.

A record holds no date, path of its own or count of workers, so the same command gives the same bytes.
"""

import gzip
import json
import os
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from ra_gym.choices import one_of
from ra_gym.documents import Document, Extended, Part
from ra_gym.files import replacing
from ra_gym.policies.loading import digest_of_ours, label_of
from ra_gym.policies.policy import other_side
from ra_gym.sim import checks

if TYPE_CHECKING:
    from ra_gym.benchmark.recordings import ScoredGame

Side = Literal["evaders", "pursuers"]
Access = Literal["observation", "state", "simulator"]
Execution = Literal["independent", "linked", "central"]
Split = Literal["train", "validation", "test"]
Interval = tuple[float, float]
Point = tuple[float, float]
Counts = Annotated[list[NonNegativeInt], Field(repr=False)]

TRACK_MARK = "{track}"
EXPLOITER, AND_AN_EXPLOITER = "exploiter", " and an exploiter "


class SuiteId(Part):
    """Which games were played. For a user's own scenario, `version` is None."""

    name: str
    version: int | None
    hash: str


class Frame(Extended):
    """One instant of a sample game. `status` has a letter an evader: free, held, captured or arrived."""

    ADDED = ("twins",)

    step: NonNegativeInt
    pursuers: list[Point]
    evaders: list[Point]
    status: str = Field(pattern="^[fhca]+$")
    twins: list[Point] = Field(default=[])  # Only where the pursuers' bodies lag behind them.


class SampleGame(Extended):
    """A game to watch, thinned and rounded.

    The even-odd rule fills `walls` to give the free space, and `goal` with `more_goals` to give the goals.
    """

    ADDED = ("more_goals", "pursuer_body_radius", "evader_body_radius")

    game: NonNegativeInt
    walls: list[list[Point]]
    goal: list[Point]
    more_goals: list[list[Point]] = Field(default=[])
    capture_radii: list[float]
    pursuer_body_radius: float = 0.0
    evader_body_radius: float = 0.0
    dt: float
    frames: list[Frame] = Field(min_length=1)


class Outcomes(Extended):
    """How games ended, one entry a game.

    `escaped` counts the arrivals that had a certified escape, and `overrides` the pursuers' moves that the
    shield overruled, if they wore it.
    """

    ADDED = ("overrides",)

    arrived: Counts
    captured: Counts
    escaped: Counts
    steps: Counts
    overrides: list[NonNegativeInt] | None = Field(default=None, repr=False)


class Run(Extended):
    """One policy, which is one training seed, on one track."""

    ADDED = ("trained_on",)

    policy: str
    score: float | None
    training_steps: NonNegativeInt | None = None
    learning_curve: list[tuple[int, float]] = Field(default=[], repr=False)  # (game steps, training score)
    trained_on: str | None = None  # The maps and opponents of that curve.
    outcomes: Outcomes = Field(repr=False)


class OpponentResult(Part):
    """The figures of one track against one of several opponents, which `policy` names."""

    policy: str
    score: float | None
    score_interval: Interval | None
    arrivals: float
    arrivals_interval: Interval
    escapes_taken: float | None
    override_rate: float | None
    runs: list[Run] = Field(min_length=1, repr=False)
    samples: list[SampleGame] = Field(default=[], repr=False)


class TrackResult(Extended):
    """The figures of one track. Arrivals, floor and ceiling are means a game, and intervals are 95%.

    Over several runs, `score`, `arrivals` and `escapes_taken` are interquartile means. Against several
    `opponents`, the figures and the runs are those against the `worst_opponent`.
    """

    ADDED = (
        "override_rate",
        "limited_sight",
        "limited_radio",
        "worst_opponent",
        "mean_score",
        "mean_score_interval",
        "opponents",
    )

    games: PositiveInt
    num_pursuers: PositiveInt
    num_evaders: PositiveInt
    score: float | None
    score_interval: Interval | None
    arrivals: float
    arrivals_interval: Interval
    floor: float
    floor_interval: Interval
    ceiling: float
    ceiling_interval: Interval
    escapes_taken: float | None
    override_rate: float | None = None  # The share of the pursuers' moves that the shield overruled.
    limited_sight: bool = False
    limited_radio: bool = False
    worst_opponent: str | None = None
    mean_score: float | None = None
    mean_score_interval: Interval | None = None
    runs: list[Run] = Field(min_length=1, repr=False)
    floors: Counts
    ceilings: Counts
    maps: Counts
    samples: list[SampleGame] = Field(default=[], repr=False)
    opponents: dict[str, OpponentResult] = Field(default={}, repr=False)

    @property
    def escapes(self) -> str:
        """The proved escapes that were taken, as in "3 of 4". Over several seeds it may be a fraction."""
        total = sum(self.floors)
        return "" if self.escapes_taken is None else f"{round(self.escapes_taken * total, 1):g} of {total}"

    @model_validator(mode="after")
    def _has_every_game(self) -> "TrackResult":
        columns = [self.floors, self.ceilings, self.maps]
        runs = [*self.runs, *(run for against in self.opponents.values() for run in against.runs)]
        columns += [column for run in runs for _, column in run.outcomes if column is not None]
        if any(len(column) != self.games for column in columns):
            raise ValueError(f"each list of outcomes must have {self.games} entries, one a game")
        if self.worst_opponent not in (self.opponents or [None]):
            raise ValueError("worst_opponent must be one of the opponents")
        return self


class Digests(Extended):
    """Who played a track, and from where. A policy that failed its trial games has None."""

    ADDED = ("starts",)

    runs: list[str | None] = Field(min_length=1)
    opponents: dict[str, str | None]
    starts: str | None = None


class Record(Document, Extended):
    """What `evaluate` returns and `ra-gym eval` writes. `record.score` and `record["score"]` both work.

    Higher scores are better on both sides. The evaders' score is arrivals over ceilings. The pursuers'
    is the evaders stopped over those that could be stopped.
    """

    KIND = "result record"
    NEWEST = 3
    ADDED = ("description", "shield", "has_ceiling", "digests", "execution", "scenarios")

    format: Literal["ra_gym.record"] = "ra_gym.record"
    name: str
    description: str | None = None
    score: float | None
    score_interval: Interval | None
    side: Side
    access: Access
    execution: Execution | None = None  # As declared, and tested. From version 3 on.
    opponent: str
    shield: bool = False  # Whether it was asked for. A team may also wear it by itself.
    has_ceiling: bool | None = None  # Whether the ceiling binds a pursuit team. Version 1 does not say.
    suite: SuiteId
    split: Split
    seed: NonNegativeInt
    training_seeds: PositiveInt
    provisional: bool
    training_steps: NonNegativeInt | None  # The most that one run had. 0: not trained. None: not known.
    command: str
    versions: dict[str, str]
    skipped: dict[str, str] = Field(default={})  # Why the policy did not play a track.
    digests: dict[str, Digests] = Field(default={}, repr=False)  # By track, from version 3 on.
    scenarios: list[dict[str, Any]] = Field(default=[], repr=False)  # The user's own, from version 3 on.
    tracks: dict[str, TrackResult] = Field(min_length=1)

    @model_validator(mode="after")
    def _knows_every_player(self) -> "Record":
        for track in self.tracks if self.digests else ():
            known, runs = self.digests.get(track), self.runs_against(track)
            if not known or runs.keys() - known.opponents.keys():
                raise ValueError(f"digests: they must name each opponent of {track}")
        return self

    def rows(self) -> list[dict[str, Any]]:
        """A dict for each track, opponent, run and game, as `pandas.DataFrame` takes them."""
        return [
            {"track": track, "opponent": opponent, "run": index, "game": game}
            | {"floor": result.floors[game], "ceiling": result.ceilings[game]}
            | {name: getattr(run.outcomes, name)[game] for name in ("arrived", "captured", "steps")}
            for track, result in self.tracks.items()
            for opponent, runs in self.runs_against(track).items()
            for index, run in enumerate(runs)
            for game in range(result.games)
        ]

    def recording(
        self,
        track: str,
        game: int,
        opponent: Any = None,
        run: int = 0,
        *,
        policy: Any = None,
        suite: Any = None,
        scenario: Any = None,
    ) -> "ScoredGame":
        """Play a game again, exactly, or raise a `ValueError` that says why it cannot be.

        This loads the policies that the record names, and `module:function` runs that module's code.

        Args:
            opponent: Its name, or the opponent itself if the record cannot name it. By default the worst.
            run: Which training seed.
            policy, suite, scenario: What was given to `evaluate`, if the record cannot name it or it moved.
        """
        from ra_gym.benchmark.recordings import play_again

        return play_again(self, track, game, opponent, run, policy, suite, scenario)

    def worst_game(self, track: str, opponent: Any = None, run: int = 0) -> int:
        """The first game that is furthest under its ceiling, or for pursuers furthest over its floor."""
        arrived, result = self.run_of(track, opponent, run)[1].outcomes.arrived, self.tracks[track]
        if self.side == "evaders":
            return int(np.argmax(np.subtract(result.ceilings, arrived)))
        return int(np.argmax(np.subtract(arrived, result.floors)))

    def runs_against(self, track: str) -> dict[str, list[Run]]:
        result = self.tracks[one_of("track", track, self.tracks)]
        return {name: each.runs for name, each in result.opponents.items()} or {self.opponent: result.runs}

    def run_of(self, track: str, opponent: Any, run: int) -> tuple[str, Run]:
        """The opponent's name, which is the worst one's by default, and a run against it."""
        against, side = self.runs_against(track), other_side(self.side)
        names = {policy: name for name, policy in self.rivals(track).items()} | {
            each: each for each in against
        }
        label = self.tracks[track].worst_opponent or self.opponent if opponent is None else label_of(opponent)
        own = [name for name, policy in self.rivals(track).items() if not digest_of_ours(policy, side)]
        if label not in names and len(own) == 1 and not digest_of_ours(label, side):
            label = own[0]  # The user's own opponent has moved. Playing it will tell whether it is the same.
        name = names[one_of("opponent", label, names)]
        return name, against[name][checked_index("run", run, len(against[name]))]

    def ranking_key(self, track: str) -> tuple[str | int, ...]:
        """Results on a track may be ranked together only if their keys are equal."""
        return (*self.setting(track), track, self.tracks[track].games, bool(self.why_apart(track)))

    def table_key(self, track: str) -> tuple[tuple[str, ...], str, int]:
        """Against several opponents, an entry with fewer games stands beside the others as a sample."""
        return self.setting(track), track, 0 if self.tracks[track].opponents else self.tracks[track].games

    def setting(self, track: str, with_suite: bool = True) -> tuple[str, ...]:
        """The side, the suite, the rules and who the opponents were. An exploiter stands for its budget."""
        known = self.digests[track].opponents if track in self.digests else {}
        # Before version 3 only our own policies have a digest, and any other's name has to serve.
        rivals = {
            name: known.get(name) or digest_of_ours(policy, other_side(self.side)) or policy
            for name, policy in self.rivals(track).items()
        }
        if budget := self.opponent.partition(AND_AN_EXPLOITER)[2]:
            rivals[EXPLOITER] = budget
        how = "the worst of" if self.tracks[track].opponents else "only"
        return (self.side, self.suite.hash * with_suite, self.split, *self.rules, how, *rivals.values())

    def rivals(self, track: str) -> dict[str, str]:
        """For each opponent's name, the policy that it was loaded from."""
        panel = {name: each.policy for name, each in self.tracks[track].opponents.items()}
        return panel or {self.opponent: self.opponent.replace(TRACK_MARK, track)}

    @property
    def rules(self) -> tuple[str, ...]:
        """The version of the environment, and of the league if it played."""
        league = [f"league v{self.versions['league']}"] if "league" in self.versions else []
        return (self.versions.get("environment", ""), *league)

    def why_apart(self, track: str) -> str:
        """Why the entry does not rank with those that keep to a track's limits. Empty if it does."""
        if self.tracks[track].limited_sight and self.access != "observation":
            return "sees the state where sight is limited"
        if self.tracks[track].limited_radio and self.execution not in ("independent", "linked"):
            return "is not declared independent or linked where the radio has a range"
        return ""

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        return _laid_out(self.to_dict()) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, gzipped if the name ends in .gz."""
        content = self.to_json().encode()
        with replacing(path) as draft:
            draft.write_bytes(gzip.compress(content, mtime=0) if draft.suffix.lower() == ".gz" else content)


def is_win(side: Side, arrived: Any, floor: Any, ceiling: Any) -> Any:
    """Whether a side got all that the proofs allow it, in one game or in arrays of them."""
    return (arrived >= ceiling) & (arrived > 0) if side == "evaders" else arrived <= floor


def checked_index(name: str, value: int, count: int) -> int:
    if (index := checks.whole_number(name, value, 0)) >= count:
        raise ValueError(f"the record has no {name} {index}: its {name}s are 0 to {count - 1}")
    return index


def _laid_out(value: Any, indent: str = "", key: str = "") -> str:
    """JSON with a line for each figure, and one line for each long list."""
    inner = indent + " "
    if value and isinstance(value, dict):
        lines = [f"{inner}{json.dumps(name)}: {_laid_out(item, inner, name)}" for name, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if value and isinstance(value, list) and key in ("runs", "samples"):
        return "[" + ", ".join(_laid_out(item, indent) for item in value) + "]"
    return json.dumps(value, separators=(",", ":"))
