"""Which results may be compared, and how they rank."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ra_gym.benchmark.records import Record, TrackResult
from ra_gym.benchmark.tracks import TRACKS
from ra_gym.documents import read_bytes

SUFFIXES = (".json", ".json.gz")
_OTHER_DOCUMENT = re.compile(rb'"format":\s*"ra_gym(?!\.record")')


@dataclass(frozen=True)
class Entry:
    """One record's result on one track. Equal scores share a rank, and no score has none."""

    name: str
    rank: int | None
    record: Record
    result: TrackResult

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
    def best_script(self) -> Entry | None:
        return next((entry for entry in self.entries if entry.is_script and entry.rank), None)


@dataclass(frozen=True)
class Ranking:
    """The tracks of one suite and split, for one side against one opponent."""

    standings: list[Standing]

    @property
    def record(self) -> Record:
        """Any of its records, for what they share."""
        return self.standings[0].entries[0].record

    @property
    def title(self) -> str:
        side, opponent = self.record.side, self.record.opponent
        return "Evaders against MOCG" if side == "evaders" else f"Pursuit teams against {opponent}"

    @property
    def games(self) -> str:
        suite, environment = (
            self.record.suite,
            self.record.versions.get("environment", "no environment named"),
        )
        source = f"Suite {suite.name} v{suite.version}" if suite.version else f"Scenario {suite.name}"
        fewest, *_, most = sorted(2 * [standing.entries[0].result.games for standing in self.standings])
        count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        return (
            f"{source} ({suite.hash[:12]}), {self.record.split} split, {count} games a track, {environment}"
        )

    @property
    def measure(self) -> str:
        if self.record.side == "evaders":
            return "The score is arrivals over the proved ceiling"
        return "The score is the share stopped of the evaders that had no proved escape"

    def rows(self) -> dict[str, list[Entry | None]]:
        """Each name's entry on each track. Their order, by total score, is for reading and is no rank."""
        rows: dict[str, list[Entry | None]] = defaultdict(lambda: [None] * len(self.standings))
        for column, standing in enumerate(self.standings):
            for entry in standing.entries:
                rows[entry.name][column] = entry
        totals = {name: sum(entry.result.score or 0 for entry in row if entry) for name, row in rows.items()}
        return {name: rows[name] for name in sorted(rows, key=lambda name: (-totals[name], name))}

    def verdicts(self) -> list[str]:
        """For each learned entry, where it beats the best script and where it does not."""
        return [verdict for name, row in self.rows().items() if (verdict := self._verdict(name, row))]

    def _verdict(self, name: str, row: list[Entry | None]) -> str:
        won, not_won = [], []
        for standing, entry in zip(self.standings, row, strict=True):
            script = standing.best_script
            if not (entry and entry.is_learned and script):
                continue
            ours, theirs = entry.result.score_interval, script.result.score_interval
            if ours is None or theirs is None:
                continue
            if ours[0] > theirs[1]:
                won.append(standing.title)
            else:
                cause = (
                    f"behind {script.name}"
                    if ours[1] < theirs[0]
                    else f"intervals overlap with {script.name}"
                )
                not_won.append(f"{standing.title} ({cause})")
        sentences = [
            f"{name} beats the best script, with intervals apart, on {_listed(won)}." if won else "",
            f"{name} does not beat the best script on {_listed(not_won)}." if not_won else "",
        ]
        return " ".join(filter(None, sentences))


def access_of(row: Iterable[Entry | None]) -> str:
    return ", ".join(sorted({entry.record.access for entry in row if entry}))


def read_records(sources: Iterable[Path]) -> dict[Path, Record]:
    """The records in some files and folders. A folder may hold our other formats too."""
    records: dict[Path, Record] = {}
    for source in sources:
        found = {}
        for path in _files_in(source) if source.is_dir() else [source]:
            content = read_bytes(path)
            if path == source or not _OTHER_DOCUMENT.search(content[:200]):
                found[path.resolve()] = Record.parse(content, str(path))
        if not found:
            raise ValueError(
                f"{source} holds no result record: `ra-gym eval POLICY --out FILE.json` makes one"
            )
        records |= found
    return records


def _files_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.name.lower().endswith(SUFFIXES)
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )


def rank(records: Mapping[Path, Record]) -> list[Ranking]:
    """Evaders come first, then suites before scenarios, and the fullest boards first."""
    boards: dict[tuple, dict[tuple, list[tuple[Path, Record, str]]]] = defaultdict(lambda: defaultdict(list))
    for path, record in sorted(records.items()):
        environment = record.versions.get("environment", "")
        shared = (record.side, record.opponent, record.suite.hash, record.split, environment)
        for track in record.tracks:
            boards[shared][record.ranking_key(track)].append((path, record, track))
    ranked = [Ranking(_standings(list(groups.values()))) for _, groups in sorted(boards.items())]
    return sorted(ranked, key=lambda b: (b.record.side, b.record.suite.version is None, -len(b.rows())))


def _standings(groups: list[list[tuple[Path, Record, str]]]) -> list[Standing]:
    order = list(dict.fromkeys([*TRACKS, *(group[0][2] for group in groups)]))
    repeats = Counter(group[0][2] for group in groups)
    standings = []
    for group in sorted(groups, key=lambda group: (order.index(group[0][2]), -len(group))):
        _, record, track = group[0]
        result = record.tracks[track]
        title = track if repeats[track] == 1 else f"{track}, {result.games:,} games"
        is_ours = track in TRACKS and record.suite.version is not None
        teams = TRACKS[track].description if is_ours else f"{result.num_pursuers} v {result.num_evaders}"
        standings.append(Standing(title, teams, _entries({path: each for path, each, _ in group}, track)))
    return standings


def _entries(records: dict[Path, Record], track: str) -> list[Entry]:
    scores = [score for record in records.values() if (score := record.tracks[track].score) is not None]
    entries = []
    for path, record in records.items():
        namesakes = [other for other in records if records[other].name == record.name]
        name = record.name if len(namesakes) == 1 else f"{record.name} ({_short_path(path, namesakes)})"
        result = record.tracks[track]
        place = None if result.score is None else 1 + sum(score > result.score for score in scores)
        entries.append(Entry(name, place, record, result))
    return sorted(entries, key=lambda entry: (entry.rank is None, entry.rank, entry.name))


def _short_path(path: Path, among: list[Path]) -> str:
    """The shortest end of a path that tells it from the others."""
    length = 1
    while sum(other.parts[-length:] == path.parts[-length:] for other in among) > 1:
        length += 1
    return "/".join(path.parts[-length:])


def _listed(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
