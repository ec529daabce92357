"""A speed record as Markdown: each measure beside its target, the peers, and the profile."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ra_gym.benchmark.markdown import command_block, plain, table
from ra_gym.speed.peers import PEERS
from ra_gym.speed.record import SpeedRecord

Figures = dict[str, float]

SAME_COST = 1.1  # "the same", within what two runs of one measure differ by


@dataclass(frozen=True)
class Check:
    """`met` is None where the peer that the target names was not measured."""

    target: str
    met: bool | None
    figure: str = ""


@dataclass(frozen=True)
class Line:
    measure: str
    result: str
    checks: list[Check] = field(default_factory=list)


class Lines:
    """The table's lines. Where both kinds of evader played, a target is judged on the worse result."""

    def __init__(self, record: SpeedRecord):
        self._rows = record.rows

    def __iter__(self) -> Iterator[Line]:
        writers: dict[str, Callable[[Figures], Iterator[Line]]] = {
            "default": self._default,
            "8v6": self._eight_v_six,
            "single": lambda row: self._rates("One game through `gym.make`", row, mpe2=25),
            "parallel": lambda row: self._rates("PettingZoo parallel", row, mpe2=12),
            "threads": self._threads,
            "teams": self._teams,
            "batches": self._batches,
            "memory": self._memory,
            "warm": self._warm,
            "cold": self._cold,
            "map": self._map,
        }
        for name, write in writers.items():
            if name in self._rows:
                try:
                    yield from write(self._rows[name])
                except (KeyError, ZeroDivisionError) as error:
                    raise ValueError(f"the speed record's row {name} lacks a figure ({error})") from None

    def _rates(self, measure: str, row: Figures, case: str = "", **multiples: float) -> Iterator[Line]:
        random, decoy = row[f"{case}random"], row[f"{case}decoy"]
        checks = [self._beside(peer, min(random, decoy), multiple) for peer, multiple in multiples.items()]
        yield Line(measure, f"{_rate(random)} / {_rate(decoy)}", checks)

    def _beside(self, peer: str, rate: float, multiple: float) -> Check:
        name = PEERS[peer].title.split()[0]
        target = f"ahead of {name}" if multiple == 1 else f"{multiple} × {name}"
        if not self._rows.get(peer):
            return Check(target, None)
        times = rate / max(self._rows[peer].values())
        return Check(target, times >= multiple, f"{times:.3g} ×" if times < 100 else f"{times:,.0f} ×")

    def _default(self, row: Figures) -> Iterator[Line]:
        return self._rates("Default scenario, batch of 256", row, mpe2=150, vmas=4, jaxmarl=1)

    def _eight_v_six(self, row: Figures) -> Iterator[Line]:
        yield from self._rates("8 v 6 at a speed ratio of 1.5, batch of 256", row, "1.5 ", mpe2=45)
        yield from self._rates("8 v 6 at 1.2", row, "1.2 ")
        yield from self._rates("8 v 6 at 1.5, on its rare contested starts", row, "contested ")
        yield Line("Finding one such start for the pool", f"{1000 * row['seconds_a_rare_start']:.2f} ms")

    def _threads(self, row: Figures) -> Iterator[Line]:
        for games in (256, 2560):
            gain = row[f"{games} two"] / row[f"{games} one"]
            checks = [
                Check("1.7 ×", gain >= 1.7),
                Check("identical results", bool(row[f"{games} identical"])),
            ]
            yield Line(f"Two threads, batch of {games:,}", f"{gain:.2f} × one", checks)

    def _teams(self, row: Figures) -> Iterator[Line]:
        for ratio in (1.5, 1.2):
            costs = [
                row[f"8v6 {ratio} {kind}"] / row[f"32v24 {ratio} {kind}"] for kind in ("random", "decoy")
            ]
            checks = [Check("16 × or less", max(costs) <= 16)] if ratio == 1.5 else []
            yield Line(
                f"From 8 v 6 to 32 v 24, at {ratio}", "{:.1f} / {:.1f} × the cost".format(*costs), checks
            )

    def _batches(self, row: Figures) -> Iterator[Line]:
        cost = row["256"] / row["25600"]
        yield Line(
            "From 256 games to 25,600",
            f"{cost:.2f} × the cost",
            [Check("the same, or up to 10% more", cost <= SAME_COST)],
        )

    def _memory(self, row: Figures) -> Iterator[Line]:
        size = row["bytes_a_game"] / 1000
        yield Line("Memory a game", f"{size:.1f} kB", [Check("under 20 kB", size < 20)])

    def _warm(self, row: Figures) -> Iterator[Line]:
        checks = [Check("2 s", row["seconds"] <= 2)]
        yield Line("From `import` to the first step, warm cache", f"{row['seconds']:.2f} s", checks)

    def _cold(self, row: Figures) -> Iterator[Line]:
        checks = [Check("45 s", row["seconds"] <= 45), Check("says that it compiles", bool(row["announced"]))]
        yield Line("From `import` to the first step, cold", f"{row['seconds']:.1f} s", checks)

    def _map(self, row: Figures) -> Iterator[Line]:
        name, seconds, size = (
            f"a map of {row['corners']:,.0f} corners",
            row["load_seconds"],
            row["peak_bytes"],
        )
        checks = [Check("10 s", seconds <= 10), Check("1 GB", size <= 1e9)]
        yield Line(f"Loading {name}", f"{seconds:.1f} s, {size / 1e6:,.0f} MB", checks)
        cost = max(row[f"default {kind}"] / row[kind] for kind in ("random", "decoy"))
        checks = [Check("10 × the default's cost or less", cost <= 10, f"{cost:.1f} ×")]
        yield Line(
            "Stepping on that map, batch of 256", f"{_rate(row['random'])} / {_rate(row['decoy'])}", checks
        )


def summary(record: SpeedRecord) -> str:
    """The targets and the peers, with what is needed to repeat the run."""
    lines = [[line.measure, line.result, "; ".join(map(_verdict, line.checks))] for line in Lines(record)]
    peers = [
        [peer.title, _rate(max(rates.values())), _batch_sizes(rates)]
        for name, peer in PEERS.items()
        if (rates := record.rows.get(name))
    ]
    versions = ", ".join(f"{name} {version}" for name, version in record.versions.items())
    paragraphs = [
        "Rates are game steps per CPU second. A pair is with random / playing evaders." if lines else "",
        table(["Measure", "Result", "Target"], lines) if lines else "",
        table(["Peer", "Best rate", "Batch sizes tried, the best in bold"], peers) if peers else "",
        *(f"Not measured: {plain(name)} ({plain(reason)})." for name, reason in record.skipped.items()),
        plain(f"Measured on {record.machine}, with {versions}, by"),
        command_block(record.command),
    ]
    return "\n\n".join(filter(None, paragraphs))


def profile(record: SpeedRecord) -> str:
    """Microseconds a game step in each part, with a column for each scenario."""
    columns: dict[str, Figures] = {}
    for name, cost in record.rows.get("profile", {}).items():
        case, _, part = name.removesuffix(" (µs)").partition(": ")
        columns.setdefault(case, {})[part] = cost
    if not columns:
        return ""
    for costs in columns.values():
        costs["Whole step"] = sum(costs.values())

    def cell(costs: Figures, part: str) -> str:
        return f"{costs.get(part, 0):.2f} µs, {costs.get(part, 0) / (costs['Whole step'] or 1):.0%}"

    parts = next(iter(columns.values()))
    rows = [[plain(part), *(cell(costs, part) for costs in columns.values())] for part in parts]
    return table(["Part of a step", *map(plain, columns)], rows)


def _verdict(check: Check) -> str:
    outcome = {True: "met", False: "**missed**", None: "peer not measured"}[check.met]
    return f"{check.target}: {outcome}" + (f" ({check.figure})" if check.figure else "")


def _rate(rate: float) -> str:
    return f"{float(f'{rate:.3g}'):,.0f}"


def _batch_sizes(rates: Figures) -> str:
    best = max(rates.values())
    return ", ".join(f"**{plain(size)}**" if rate == best else plain(size) for size, rate in rates.items())
