"""A speed record as Markdown: our measures, an earlier release's, the peers, and the profile."""

from collections.abc import Callable, Iterator, Sequence

from ra_gym.benchmark.markdown import command_block, plain, table
from ra_gym.speed.peers import PEERS
from ra_gym.speed.record import EVADERS, Figures, SpeedRecord
from ra_gym.speed.robots import GOALS

Lines = Iterator[list[str]]

BESIDE_RELEASE = {
    "default": "Default scenario, batch of 256",
    "8v6": "8 v 6 at 1.5, batch of 256",
    "single": "One game through `gym.make`",
    "league": '`opponent="league"` with `sensors`',
    "fog": "The same under limited, noisy sight",
    "features": "The league with `features`",
    "network": "A plain network as the opponent",
    "sets": "A set network as the opponent, against random pursuers",
}
FOOTPRINTS = {
    "cold": ("From a cold cache to the first step", 1, "CPU s"),
    "memory": ("Memory a game", 1000, "kB"),
}


def _rates(row: Figures, case: str = "", kinds: Sequence[str] = EVADERS) -> str:
    return " / ".join(_rate(row[case + kind]) for kind in kinds)


def _ratios(row: Figures, above: str, below: str, digits: int = 1, kinds: Sequence[str] = EVADERS) -> str:
    return " / ".join(f"{row[above + kind] / row[below + kind]:.{digits}f}" for kind in kinds) + " ×"


def _eight_v_six(row: Figures) -> Lines:
    yield ["8 v 6 at a speed ratio of 1.5, batch of 256", _rates(row, "1.5 ")]
    yield ["8 v 6 at 1.2", _rates(row, "1.2 ")]
    yield ["8 v 6 at 1.5, on its rare contested starts", _rates(row, "contested ")]
    yield ["Finding one such start for the pool", f"{1000 * row['seconds_a_rare_start']:.2f} ms"]


def _threads(row: Figures) -> Lines:
    for games in (256, 2560):
        results = "the same results" if row[f"{games} identical"] else "**other results**"
        gain = row[f"{games} two"] / row[f"{games} one"]
        yield [f"Two threads, batch of {games:,}", f"{gain:.2f} × one, with {results}"]


def _teams(row: Figures) -> Lines:
    for ratio in (1.5, 1.2):
        yield [
            f"From 8 v 6 to 32 v 24, at {ratio}",
            f"{_ratios(row, f'8v6 {ratio} ', f'32v24 {ratio} ')} the cost",
        ]


def _goals(row: Figures) -> Lines:
    for count in GOALS[1:]:
        yield [f"From one goal to {count}", f"{_ratios(row, '1 ', f'{count} ', 2)} the cost"]


def _controller(row: Figures) -> Lines:
    mean, worst = (f"{1000 * row[name]:.2f} ms" for name in ("seconds_a_call", "seconds_at_worst"))
    yield ["A call of the controller at 8 v 6, with bodies and noise", f"{mean}, and 99% under {worst}"]


def _map(row: Figures) -> Lines:
    size = f"{row['load_seconds']:.1f} s, {row['peak_bytes'] / 1e6:,.0f} MB"
    yield [f"Loading a map of {row['corners']:,.0f} corners", size]
    yield ["Stepping on that map, batch of 256", f"{_rates(row)}, at {_ratios(row, 'default ', '')} the cost"]


def _compared_with(row: Figures, case: str) -> tuple[str, str]:
    """The case itself, or what the other release played in its place and a note that says so."""
    if f"{case} then random" in row:
        return case, ""
    if case == "features" and "league then random" in row:
        return "league", ", with `sensors`"
    return "default", ", its default batch"


def _release(row: Figures) -> Lines:
    for case, title in BESIDE_RELEASE.items():
        if kinds := [kind for kind in EVADERS if f"{case} now {kind}" in row]:
            other, note = _compared_with(row, case)
            now, then = f"{case} now ", f"{other} then "
            yield [
                title,
                _rates(row, now, kinds),
                _rates(row, then, kinds) + note,
                _ratios(row, now, then, 2, kinds),
            ]
    for case, (title, scale, unit) in FOOTPRINTS.items():
        if f"{case} now" in row:
            ours, theirs = (row[f"{case} {when}"] / scale for when in ("now", "then"))
            yield [title, f"{ours:.1f} {unit}", f"{theirs:.1f} {unit}", f"{ours / theirs:.2f} ×"]


def _line(title: str, result: Callable[[Figures], str]) -> Callable[[Figures], Lines]:
    return lambda row: iter([[title, result(row)]])


MEASURES = {
    "default": _line("Default scenario, batch of 256", _rates),
    "8v6": _eight_v_six,
    "single": _line("One game through `gym.make`", _rates),
    "parallel": _line("PettingZoo parallel", _rates),
    "threads": _threads,
    "teams": _teams,
    "sensors": _line(
        "The same with `sensors`, at 1.5", lambda row: f"{_ratios(row, '8v6 ', '32v24 ')} the cost"
    ),
    "bodies": _line(
        "With bodies and inertia", lambda row: f"{_ratios(row, 'points ', 'bodies ', 2)} the cost"
    ),
    "goals": _goals,
    "controller": _controller,
    "guard": _line(
        "A standing guard's growth",
        lambda row: f"{row['bytes_more'] / 1000:,.0f} kB in {row['calls']:,.0f} calls",
    ),
    "batches": _line("From 256 games to 25,600", lambda row: f"{row['256'] / row['25600']:.2f} × the cost"),
    "memory": _line("Memory a game", lambda row: f"{row['bytes_a_game'] / 1000:.1f} kB"),
    "warm": _line("From `import` to the first step, warm cache", lambda row: f"{row['seconds']:.2f} s"),
    "cold": _line("From `import` to the first step, cold", lambda row: f"{row['seconds']:.1f} s"),
    "map": _map,
}


def _lines(record: SpeedRecord, writers: dict[str, Callable[[Figures], Lines]]) -> list[list[str]]:
    lines: list[list[str]] = []
    for name in [name for name in writers if name in record.rows]:
        try:
            lines += writers[name](record.rows[name])
        except (KeyError, ZeroDivisionError) as error:
            raise ValueError(f"the speed record's row {name} lacks a figure ({error})") from None
    return lines


def summary(record: SpeedRecord) -> str:
    """The measures and the peers, with what is needed to repeat the run."""
    lines, compared = _lines(record, MEASURES), _lines(record, {"release": _release})
    games = "the same games" if record.rows.get("release", {}).get("identical") else "**other games**"
    peers = [
        [peer.title, _rate(max(rates.values())), _batch_sizes(rates)]
        for name, peer in PEERS.items()
        if (rates := record.rows.get(name))
    ]
    versions = ", ".join(f"{name} {version}" for name, version in record.versions.items())
    paragraphs = [
        "Rates are game steps per CPU second. A pair is with random / playing evaders."
        if lines or compared
        else "",
        table(["Measure", "Result"], lines) if lines else "",
        table(["Beside another release", "This one", "The other", "Ratio"], compared) if compared else "",
        f"By their checksums, the two releases' batches played {games}." if compared else "",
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


def _rate(rate: float) -> str:
    return f"{float(f'{rate:.3g}'):,.0f}"


def _batch_sizes(rates: Figures) -> str:
    best = max(rates.values())
    return ", ".join(f"**{plain(size)}**" if rate == best else plain(size) for size, rate in rates.items())
