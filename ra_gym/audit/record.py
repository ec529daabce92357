"""What an audit tried and found. It holds no date and no count of workers: one command gives one record."""

import json
import os
from collections import Counter
from dataclasses import dataclass, field
from typing import ClassVar

from pydantic import Field, NonNegativeInt

from ra_gym.audit.failures import Failure
from ra_gym.documents import Document, Part
from ra_gym.files import write_text

MAX_FAILURES = 10  # that are kept: all are counted


class Counts(Part):
    """Games, by how they went.

    Attributes:
        starts: Starts at the edge of a certificate. Each is played many times, by different evaders.
        failed: Games that broke a promise or a rule.
        timed_out: Games that reached the step limit with an evader still in play.
        close_calls: Games in which an evader was captured within one of its steps from the goal.
        overrides: Moves of a pursuer that the shield overruled.
    """

    starts: NonNegativeInt = 0
    games: NonNegativeInt = 0
    steps: NonNegativeInt = 0
    failed: NonNegativeInt = 0
    timed_out: NonNegativeInt = 0
    close_calls: NonNegativeInt = 0
    refereed_games: NonNegativeInt = 0
    refereed_steps: NonNegativeInt = 0
    overrides: NonNegativeInt = 0


class Tightness(Part):
    """Shares of uniform starts: ceiling 0, floor above 0, and floor below ceiling."""

    scenario: str
    teams: str
    starts: NonNegativeInt
    held: float
    winnable: float
    open: float


class AuditRecord(Document):
    """The result of `audit`.

    Attributes:
        scenarios: The name and fingerprint of each scenario that was given.
        certificates: The counts for each certificate at whose edge games began.
        attacks: Games for each certificate and each kind of opponent.
        speed_ratios: For each certificate, games with one evader, by the slowest pursuer's speed ratio.
        features: Games on hard maps with each feature. A map can have several.
        pursuers: Games against each pursuit team or saboteur, other than those at the edge of an escape.
        conditions: Games under the shield, with vehicles, with bodies and so on. One can have several.
    """

    KIND: ClassVar[str] = "record of an audit"
    NEWEST: ClassVar[int] = 2

    format: str = "ra_gym audit"
    version: int = NEWEST
    ra_gym: str
    command: str | None = None
    seed: NonNegativeInt
    scenarios: list[tuple[str, str]]
    hard_maps: NonNegativeInt
    total: Counts
    certificates: dict[str, Counts]
    attacks: dict[str, dict[str, NonNegativeInt]]
    policies: list[str]
    speed_ratios: dict[str, dict[str, NonNegativeInt]]
    features: dict[str, NonNegativeInt]
    pursuers: dict[str, NonNegativeInt] = Field(default_factory=dict)
    conditions: dict[str, NonNegativeInt] = Field(default_factory=dict)
    tightness: list[Tightness]
    failures: list[Failure]

    @property
    def passed(self) -> bool:
        return self.total.failed == 0

    def to_json(self) -> str:
        return json.dumps(self.model_dump(exclude_none=True), indent=1)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_text(path, self.to_json() + "\n")


@dataclass
class AuditCounts:
    """The running counts of some part of an audit. The first three are keyed (certificate, name)."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    attacks: Counter[tuple[str, str]] = field(default_factory=Counter)
    speed_ratios: Counter[tuple[str, str]] = field(default_factory=Counter)
    features: Counter[str] = field(default_factory=Counter)
    pursuers: Counter[str] = field(default_factory=Counter)
    conditions: Counter[str] = field(default_factory=Counter)
    policies: set[str] = field(default_factory=set)
    sought: set[str] = field(default_factory=set)  # certificates
    failures: list[Failure] = field(default_factory=list)

    @property
    def games(self) -> int:
        return self.attacks.total()

    def keep(self, failure: Failure) -> None:
        """Keep a failure if there is room, but at most two of a kind, so that rare kinds are seen."""
        if self.has_room_for(failure.broken):
            self.failures.append(failure)

    def has_room_for(self, broken: str) -> bool:
        alike = sum(kept.broken == broken for kept in self.failures)
        return alike < 2 and len(self.failures) < MAX_FAILURES

    def add(self, other: "AuditCounts") -> None:
        self.counts.update(other.counts)
        self.attacks.update(other.attacks)
        self.speed_ratios.update(other.speed_ratios)
        self.features.update(other.features)
        self.pursuers.update(other.pursuers)
        self.conditions.update(other.conditions)
        self.policies |= other.policies
        self.sought |= other.sought
        for failure in other.failures:
            self.keep(failure)

    def counts_of(self, *certificates: str) -> Counts:
        names = Counts.model_fields
        return Counts(**{name: sum(self.counts[each, name] for each in certificates) for name in names})
