"""Why an entry ranks alone, and the command that gives it company."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ra_gym.benchmark.commands import named_in
from ra_gym.benchmark.comparing import paired_tracks
from ra_gym.benchmark.leaderboard.standings import Entry, Ranking
from ra_gym.benchmark.markdown import one_line
from ra_gym.benchmark.published import baselines_for, published
from ra_gym.benchmark.records import EXPLOITER, Record
from ra_gym.files import command_line
from ra_gym.policies.loading import PLANNER

COMPANIONS = {"evaders": ("best-margin", "shortest-path"), "pursuers": ("hunter", "mocg")}
OF_THE_GAMES = ("suite", "scenario", "starts", "split", "games", "opponent", "exploiter")


def advice(
    boards: Sequence[Ranking], records: Mapping[Path, Record], sources: Sequence[Path]
) -> Iterator[str]:
    """A note on each record that has nobody beside it on any track, or that played too few games to rank."""
    placed = [
        (entry, standing) for board in boards for standing in board.standings for entry in standing.entries
    ]
    for path, record in records.items():
        own = [(entry, standing) for entry, standing in placed if entry.record is record]
        if own[0][0].our_policy == PLANNER and own[0][0].is_sample:
            continue  # It is a control, and too dear to play in full.
        if all(entry.is_sample or len(standing.entries) == 1 for entry, standing in own):
            others = {each: other for each, other in records.items() if other is not record}
            reason, *commands = _mend(own[0][0], path, others, sources)
            state = "is not ranked" if own[0][0].is_sample else "ranks alone"
            yield "\n    ".join(map(one_line, [f"{record.name} {state}: {reason}", *commands]))


def _mend(entry: Entry, path: Path, others: Mapping[Path, Record], sources: Sequence[Path]) -> list[str]:
    record, track = entry.record, entry.track
    if not entry.is_sample and baselines_for({path: record}).keys() - others.keys():
        again = command_line(["ra-gym", "leaderboard", *sources], baselines=True)
        return ["no other record here played its games, but the published baselines did. Add them:", again]
    peers = [other for other in others.values() if other.side == record.side]
    for other_path, other in others.items():
        if other.side == record.side and other.suite != record.suite and any(paired_tracks(record, other)):
            test = command_line(["ra-gym", "compare", _near(path), _near(other_path)])
            return [
                f"{other.name} played the same starts under other senses or rules. --table joins them, or:",
                test,
            ]
    baselines = [
        each for each in published(record.suite.name, "validation").values() if each.side == record.side
    ]
    # Of equally near ones, a baseline: nobody should be sent to the test split for the sake of a table.
    if near := [
        other for other in baselines + peers if track in other.tracks and other.rules[0] == record.rules[0]
    ]:
        nearest = min(
            near, key=lambda other: (len(_contrasts(record, other, track)), -other.tracks[track].games)
        )
        if contrasts := _contrasts(record, nearest, track):
            reason = f"it played {' and '.join(contrasts)}. To stand beside {nearest.name}, score it again:"
            return [reason, *_as_they_played(record, _near(path), nearest)]
    companion = next(name for name in COMPANIONS[record.side] if name != entry.our_policy)
    options = _options(record, (*OF_THE_GAMES, "tracks", "seed", "side"))
    scoring = _scoring(record, [companion], options | {"out": _near(path.with_name(f"{companion}.json"))})
    return ["no other record played its games. Score a baseline on them:", scoring]


def _contrasts(ours: Record, theirs: Record, track: str) -> list[str]:
    def facts(record: Record) -> list[tuple[Any, str]]:
        suite, games = record.suite, record.tracks[track].games
        return [
            (suite.hash, f"{'suite' if suite.version else 'scenario'} {suite.name} ({suite.hash[:12]})"),
            (record.split, f"the {record.split} split"),
            (games, f"{games:,} games a track"),
        ]

    pairs = zip(facts(ours), facts(theirs), strict=True)
    found = [f"{words} rather than {theirs}" for (fact, words), (other, theirs) in pairs if fact != other]
    if ours.opponent != theirs.opponent:
        return [*found, f"against {ours.opponent} rather than {theirs.opponent}"]
    is_same = found or ours.setting(track) == theirs.setting(track)
    return found if is_same else [f"against another version of {ours.opponent}"]


def _as_they_played(record: Record, path: Path, model: Record) -> list[str]:
    """The commands that score a record's policies on the games of another."""
    policies = named_in(record.command, "") or ["POLICY"]
    options = _options(record, ("weights", "tracks", "side", "name", "description", "training-steps"))
    options |= _options(model, (*OF_THE_GAMES, "seed"))
    if record.side == "pursuers":
        options["shield"] = record.shield
    if "exploiter" not in options or record.side != "pursuers":
        return [_scoring(record, policies, options | {"out": path})]
    training = ["ra-gym", "train", "league", "--opponent", policies[0], "--out", f"runs/{EXPLOITER}"]
    options |= {"exploiter": training[-1], "tracks": list(model.tracks), "out": path}
    return [command_line(training, shield=record.shield), _scoring(record, policies, options)]


def _options(record: Record, names: Sequence[str]) -> dict[str, Any]:
    given: dict[str, Any] = {name: values for name in names if (values := named_in(record.command, name))}
    return given | ({"shield": True} if record.shield and "opponent" in names else {})


def _scoring(record: Record, policies: Sequence[str], options: dict[str, Any]) -> str:
    command = command_line(["ra-gym", "eval", *policies], **options)
    has_names = record.command.startswith("ra-gym")
    return command if has_names else f"{command}  # or `evaluate`, with your objects and these keywords"


def _near(path: Path) -> Path:
    return path.relative_to(Path.cwd().resolve()) if path.is_relative_to(Path.cwd().resolve()) else path
