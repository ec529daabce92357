"""Which results may be compared, and how they rank."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ra_gym.benchmark.leaderboard.descriptions import BLIND, line_on
from ra_gym.benchmark.records import EXPLOITER, Record, Side, TrackResult
from ra_gym.benchmark.tracks import ALL_TRACKS
from ra_gym.policies.loading import PLANNER, digest_of_ours
from ra_gym.policies.policy import other_side


@dataclass(frozen=True)
class Entry:
    """One record's result on one track. Equal scores share a rank, and no score or a sample has none."""

    name: str
    rank: int | None
    record: Record
    track: str
    is_sample: bool

    @property
    def result(self) -> TrackResult:
        return self.record.tracks[self.track]

    @property
    def is_apart(self) -> bool:
        return bool(self.record.why_apart(self.track))

    @property
    def our_policy(self) -> str:
        """The name of the policy, unless it is only the namesake of one that ra_gym ships."""
        name, digests = self.result.runs[0].policy, self.record.digests.get(self.track)
        return name if not digests or digests.runs[0] == digest_of_ours(name, self.record.side) else ""

    @property
    def other_opponents(self) -> list[str]:
        """Who the opponents were that a name does not tell."""
        digests, side = self.record.digests.get(self.track), other_side(self.record.side)
        met = digests.opponents if digests else {}
        return [
            f"{name} was {digest}"
            for name, digest in met.items()
            if name != EXPLOITER and digest != digest_of_ours(name, side)
        ]

    @property
    def marks(self) -> str:
        return "†" * self.record.provisional + "‡" * self.is_apart + "*" * self.is_sample

    @property
    def tier(self) -> int:
        """0 in the ranking, 1 if it ranks apart, and 2 if it has no rank."""
        return 2 if self.rank is None else int(self.is_apart)

    @property
    def line(self) -> str:
        return self.record.description or line_on(self.our_policy, self.record.side)

    @property
    def is_blind_control(self) -> bool:
        return bool(re.fullmatch(BLIND, self.our_policy))

    @property
    def is_script(self) -> bool:
        return self.record.training_steps == 0 and self.record.access != "simulator"

    @property
    def is_learned(self) -> bool:
        return bool(self.record.training_steps)


@dataclass(frozen=True)
class Standing:
    """The entries that played the same games, best first."""

    title: str
    description: str
    entries: list[Entry]

    @property
    def best(self) -> list[Entry]:
        """Those that hold the best known score."""
        return [entry for entry in self.entries if (entry.tier, entry.rank) == (0, 1)]

    @property
    def best_script(self) -> Entry | None:
        scripts = [entry for entry in self.entries if entry.is_script and entry.rank]
        return max(scripts, key=lambda entry: entry.result.score or 0, default=None)

    @property
    def blind_control(self) -> Entry | None:
        return next((entry for entry in self.entries if entry.is_blind_control), None)

    @property
    def planner(self) -> Entry | None:
        return next((entry for entry in self.entries if entry.our_policy == PLANNER), None)

    @property
    def whole(self) -> TrackResult:
        """A result on all of the games, for what the entries share."""
        return next(entry.result for entry in self.entries if not entry.is_sample)


@dataclass(frozen=True)
class Ranking:
    """The tracks of one suite and split, for one side against the same opponents."""

    standings: list[Standing]

    @property
    def record(self) -> Record:
        """Any of its records, for what they share."""
        return self.standings[0].entries[0].record

    @property
    def title(self) -> str:
        side, opponent = self.record.side, self.record.opponent
        if side == "pursuers":
            return "Pursuit teams at their worst" if self.is_panel else f"Pursuit teams against {opponent}"
        return f"Evaders against { {'mocg': 'MOCG', 'league': 'the league'}.get(opponent, opponent) }"

    @property
    def entries(self) -> list[Entry]:
        return [entry for standing in self.standings for entry in standing.entries]

    @property
    def is_panel(self) -> bool:
        """Whether each start was played against several opponents."""
        return bool(self.standings[0].whole.opponents)

    @cached_property
    def is_contested(self) -> bool:
        return len({entry.name for entry in self.entries}) > 1

    def is_led_by(self, entry: Entry) -> bool:
        """An entry that is alone on its board leads nobody."""
        return (entry.tier, entry.rank) == (0, 1) and self.is_contested

    @property
    def warning(self) -> str:
        if self.is_panel:
            return ""
        if (self.record.side, self.record.opponent) == ("evaders", "mocg"):
            return "A score against MOCG alone can be had without seeing the pursuers. Go by the league."
        return "A score against one opponent can be had by learning its habits. Go by the worst of several."

    @property
    def knows_ceilings(self) -> bool:
        return any(entry.record.has_ceiling is not None for entry in self.entries)

    @property
    def footnotes(self) -> list[str]:
        sizes = sorted({entry.result.games for entry in self.entries if entry.is_sample})
        reasons = sorted({entry.record.why_apart(entry.track) for entry in self.entries} - {""})
        notes = {
            "†": "Provisional: fewer than five training seeds.",
            "‡": f"{', or '.join(reasons).capitalize()}, and so ranks apart.",
            "*": f"Played a sample of {' or '.join(map(str, sizes))} starts, and is not ranked.",
        }
        marks = "".join(entry.marks for entry in self.entries)
        return [f"{mark} {note}" for mark, note in notes.items() if mark in marks]

    @property
    def opponents(self) -> dict[str, str]:
        """A line on each, where there are several."""
        side: Side = "pursuers" if self.record.side == "evaders" else "evaders"
        against = self.standings[0].whole.opponents
        return {name: line_on(each.policy, side) for name, each in against.items()}

    @property
    def games(self) -> str:
        suite, environment = (
            self.record.suite,
            self.record.versions.get("environment", "no environment named"),
        )
        source = f"Suite {suite.name} v{suite.version}" if suite.version else f"Scenario {suite.name}"
        version = suite.hash[:12] or "the same starts under different senses or rules"
        fewest, *_, most = sorted(2 * [standing.whole.games for standing in self.standings])
        unit = "starts" if self.is_panel else "games"
        count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        played = f"{source} ({version}), {self.record.split} split, {count} {unit} a track"
        return ", ".join([played, environment, *self.entries[0].other_opponents])

    @property
    def measure(self) -> str:
        if self.record.side == "evaders":
            worst = " against the entry's worst opponent" * self.is_panel
            return f"The score is arrivals over the proved ceiling{worst}"
        worst = f", against the worst of {self.record.opponent}" * self.is_panel
        return f"The score is the share stopped of the evaders that had no proved escape{worst}"

    def rows(self) -> dict[str, list[Entry | None]]:
        """Each name's entry on each track. Their order, by total score, is for reading and is no rank."""
        rows: dict[str, list[Entry | None]] = defaultdict(lambda: [None] * len(self.standings))
        for column, standing in enumerate(self.standings):
            for entry in standing.entries:
                rows[entry.name][column] = entry
        totals = {name: sum(entry.result.score or 0 for entry in row if entry) for name, row in rows.items()}
        tiers = {name: min(entry.tier for entry in row if entry) for name, row in rows.items()}
        return {
            name: rows[name] for name in sorted(rows, key=lambda name: (tiers[name], -totals[name], name))
        }


def rank(records: Mapping[Path, Record]) -> list[Ranking]:
    """The league comes first, then evaders, then suites before scenarios, the test split, and the fullest."""
    boards: dict[tuple, dict[tuple, list[tuple[Path, Record, str]]]] = defaultdict(lambda: defaultdict(list))
    for path, record in sorted(records.items()):
        for track in record.tracks:
            setting, *table = record.table_key(track)
            boards[setting][tuple(table)].append((path, record, track))
    ranked = [Ranking(_standings(list(groups.values()))) for _, groups in sorted(boards.items())]
    ranked.sort(key=lambda board: board.record.opponent)
    return sorted(ranked, key=_prominence)


def _prominence(board: Ranking) -> tuple:
    record, games = board.record, board.standings[0].whole.games
    is_scenario = record.suite.version is None
    return not board.is_panel, record.side, is_scenario, record.split != "test", -len(board.rows()), -games


def _standings(groups: list[list[tuple[Path, Record, str]]]) -> list[Standing]:
    order = list(dict.fromkeys([*ALL_TRACKS, *(group[0][2] for group in groups)]))
    repeats = Counter(group[0][2] for group in groups)
    standings = []
    for group in sorted(groups, key=lambda group: (order.index(group[0][2]), -len(group))):
        _, record, track = group[0]
        result = record.tracks[track]
        title = track if repeats[track] == 1 else f"{track}, {result.games:,} games"
        is_ours = track in ALL_TRACKS and record.suite.version is not None
        teams = ALL_TRACKS[track].description if is_ours else f"{result.num_pursuers} v {result.num_evaders}"
        standings.append(Standing(title, teams, _entries({path: each for path, each, _ in group}, track)))
    return standings


def _entries(records: dict[Path, Record], track: str) -> list[Entry]:
    most_games = max(record.tracks[track].games for record in records.values())
    keys = {path: record.ranking_key(track) for path, record in records.items()}
    entries = []
    for path, record in records.items():
        namesakes = [other for other in records if records[other].name == record.name]
        name = record.name if len(namesakes) == 1 else f"{record.name} ({_short_path(path, namesakes)})"
        result = record.tracks[track]
        rivals = [records[other].tracks[track].score or 0 for other in records if keys[other] == keys[path]]
        is_sample = result.games < most_games
        place = (
            None if result.score is None or is_sample else 1 + sum(score > result.score for score in rivals)
        )
        entries.append(Entry(name, place, record, track, is_sample))
    return sorted(entries, key=lambda entry: (entry.tier, entry.rank or 0, entry.name))


def _short_path(path: Path, among: list[Path]) -> str:
    """The shortest end of a path that tells it from the others."""
    length = 1
    while sum(other.parts[-length:] == path.parts[-length:] for other in among) > 1:
        length += 1
    return "/".join(path.parts[-length:])
