"""An audit's record as text for a terminal."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ra_gym.benchmark.audit.record import AuditRecord

COLUMNS = {
    "starts": "edge starts",
    "games": "games",
    "close_calls": "close calls",
    "timed_out": "timed out",
    "refereed_steps": "steps refereed",
    "failed": "failed",
}


def summary(record: AuditRecord) -> str:
    rows = {**record.certificates, "total": record.total}
    counts = [[name, *(f"{row[column]:,}" for column in COLUMNS)] for name, row in rows.items()]
    evaders = sum((Counter(games) for name, games in record.attacks.items() if name != "escape"), Counter())
    lines = [
        *_table(["certificate", *COLUMNS.values()], counts),
        "",
        *_listed("Evaders against MOCG", evaders),
        *([f"Trained policies: {', '.join(record.policies)}"] if record.policies else []),
        *_listed("Pursuers against escapes", record.attacks.get("escape", {})),
        *_listed("Speed ratios with one evader", sum(map(Counter, record.speed_ratios.values()), Counter())),
        *_listed("Hard maps with", record.features),
    ]
    if untried := [name for name, row in record.certificates.items() if row.games == 0]:
        lines.append(f"Not tried, since no start at its edge was found: {', '.join(untried)}")
    if record.tightness:
        shares = [
            [f"{row.scenario}, {row.teams}", f"{row.starts:,}"]
            + [f"{share:.1%}" for share in (row.held, row.winnable, row.open)]
            for row in record.tightness
        ]
        lines += ["", *_table(["uniform starts", "drawn", "held", "winnable", "open"], shares)]
    total = record.total
    verdict = "None failed" if record.passed else f"{total.failed:,} FAILED"
    return "\n".join([*lines, "", f"{total.games:,} games of {total.steps:,} steps in all. {verdict}."])


def _listed(title: str, games: Mapping[str, int]) -> list[str]:
    entries = [f"{name} {count:,}" for name, count in games.items() if count]
    return [f"{title}: {'; '.join(entries)}"] if entries else []


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return [
        "  ".join(
            [name.ljust(first), *(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))]
        )
        for name, *cells in (header, *rows)
    ]
