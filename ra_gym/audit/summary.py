"""An audit's record as Markdown, which reads well in a terminal too."""

from collections import Counter
from collections.abc import Mapping

from ra_gym.audit.record import AuditRecord, Tightness
from ra_gym.benchmark.markdown import command_block, plain, table

COLUMNS = {
    "starts": "Edge starts",
    "games": "Games",
    "close_calls": "Close calls",
    "timed_out": "Timed out",
    "refereed_steps": "Steps refereed",
    "failed": "Failed",
}


def summary(record: AuditRecord) -> str:
    rows = {**record.certificates, "total": record.total}
    counts = [[plain(name), *(f"{row[column]:,}" for column in COLUMNS)] for name, row in rows.items()]
    shares = list(map(_shares, record.tightness))
    total = record.total
    verdict = "None failed" if record.passed else f"{total.failed:,} FAILED"
    paragraphs = [
        command_block(record.command) if record.command else "",
        table(["Certificate", *COLUMNS.values()], counts),
        "\n".join("- " + plain(f"{title}: {items}") for title, items in _tried(record).items() if items),
        table(["Uniform starts", "Drawn", "Held", "Winnable", "Open"], shares) if shares else "",
        f"{total.games:,} games of {total.steps:,} steps in all. {verdict}.",
    ]
    return "\n\n".join(filter(None, paragraphs))


def _tried(record: AuditRecord) -> dict[str, str]:
    evaders = (games for name, games in record.attacks.items() if name != "escape")
    untried = (name for name, row in record.certificates.items() if row.games == 0)
    is_mocg = record.pursuers.keys() <= {"mocg"}
    return {
        "Evaders against MOCG" if is_mocg else "Evaders": _summed(*evaders),
        "Pursuers": "" if is_mocg else _summed(record.pursuers),
        "Moves that the shield overruled": f"{record.total.overrides:,}" if record.total.overrides else "",
        "Games with": _summed(record.conditions),
        "Trained policies": ", ".join(record.policies),
        "Pursuers against escapes": _summed(record.attacks.get("escape", {})),
        "Speed ratios with one evader": _summed(*record.speed_ratios.values()),
        "Hard maps with": _summed(record.features),
        "Not tried, since no start at its edge was found": ", ".join(untried),
    }


def _summed(*games: Mapping[str, int]) -> str:
    total: Counter[str] = Counter()
    for each in games:
        total.update(each)
    return "; ".join(f"{name} {count:,}" for name, count in total.items() if count)


def _shares(row: Tightness) -> list[str]:
    shares = (f"{share:.1%}" for share in (row.held, row.winnable, row.open))
    return [plain(f"{row.scenario}, {row.teams}"), f"{row.starts:,}", *shares]
