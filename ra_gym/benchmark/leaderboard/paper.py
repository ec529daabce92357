"""Tables for a paper: LaTeX, CSV and Markdown."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ra_gym.benchmark.comparing import paired_tracks
from ra_gym.benchmark.leaderboard.standings import Entry, Ranking
from ra_gym.benchmark.leaderboard.tables import caption_of, markdown_table, notes_on_rows
from ra_gym.benchmark.markdown import one_line, plain
from ra_gym.benchmark.records import Record, SuiteId

_IN_LATEX = {sign: f"\\{sign}" for sign in "#%&_{}"} | {
    "\\": r"\textbackslash",
    "~": r"\textasciitilde",
    "^": r"\textasciicircum",
    "<": r"\textless",
    ">": r"\textgreater",
    "|": r"\textbar",
    '"': r'\texttt{"}',
    "`": r"\textasciigrave",
    "$": r"$\$$",  # These three are bitmaps in the text fonts of a plain TeX installation.
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_GREEK = re.compile(
    r"GREEK SMALL LETTER (?!OMICRON)(\w+)|GREEK CAPITAL LETTER (GAMMA|DELTA|THETA|LAMDA|PI|SIGMA|PHI|OMEGA)"
)
_NOT_TEXT_IN_A_SPREADSHEET = re.compile(r"[=+\-@].*|[\d .,:/%]+(e[+-]?\d+)?|[\d-]+|true|false", re.IGNORECASE)


def with_ablations_joined(records: Mapping[Path, Record]) -> dict[Path, Record]:
    """Records whose scenarios differ but whose starts and opponents do not, as if they had one scenario."""
    groups: list[dict[Path, Record]] = []
    for path, record in sorted(records.items()):
        group = next((each for each in groups if _is_ablation(record, next(iter(each.values())))), None)
        if group is None:
            groups.append(group := {})
        group[path] = record
    joined = dict(records)
    for group in [each for each in groups if len({record.suite.hash for record in each.values()}) > 1]:
        name = " / ".join(dict.fromkeys(record.suite.name for record in group.values()))
        for path, record in group.items():
            suite = SuiteId(name=name, version=record.suite.version, hash="")
            renamed = {
                field: {track if suite.version else name: each for track, each in record[field].items()}
                for field in ("tracks", "digests")
            }
            joined[path] = record.model_copy(update={"suite": suite, **renamed})
    return joined


def _is_ablation(ours: Record, theirs: Record) -> bool:
    pairs = dict(paired_tracks(ours, theirs))
    return bool(pairs) and all(
        ours.setting(track, with_suite=False) == theirs.setting(other, with_suite=False)
        for track, other in pairs.items()
    )


def table_for(path: Path, boards: Sequence[Ranking]) -> str:
    """The text of a file of this name. Each kind has a first line of its own, so no other file is lost."""
    label = re.sub("[^A-Za-z0-9]", "-", path.stem)
    writers = {".tex": lambda boards: _as_latex(boards, label), ".csv": _as_csv, ".md": _as_markdown}
    if path.suffix.lower() not in writers:
        raise ValueError(f"{path}: a table's name must end in .tex, .csv or .md")
    text = writers[path.suffix.lower()](boards)
    earlier = path.read_text("utf-8-sig", "replace") if path.is_file() else ""
    if earlier and not earlier.startswith(text.lstrip("\ufeff")[:20]):
        raise ValueError(f"{path} is a file of another kind, so it is not replaced: choose another name")
    return text


def _as_markdown(boards: Sequence[Ranking]) -> str:
    parts = ([plain(caption_of(each)), markdown_table(each), *map(plain, each.footnotes)] for each in boards)
    return "<!-- ra-gym leaderboard --table -->\n" + "\n\n".join(map("\n\n".join, parts)) + "\n"


def _as_latex(boards: Sequence[Ranking], label: str) -> str:
    tables = "\n".join(
        _latex_table(board, label + f"-{index + 1}" * bool(index)) for index, board in enumerate(boards)
    )
    return "% ra-gym leaderboard --table. It needs \\usepackage{booktabs,graphicx}.\n" + tables


def _latex_table(board: Ranking, label: str) -> str:
    notes = notes_on_rows(board)
    header = ["Entry", *notes, *(standing.title for standing in board.standings)]
    rows = [
        [
            _latex(name),
            *(_latex(note(row)) for note in notes.values()),
            *(_latex_cell(board, each) for each in row),
        ]
        for name, row in board.rows().items()
    ]
    heading, *lines = (f"    {' & '.join(row)} \\\\" for row in [list(map(_latex, header)), *rows])
    columns = "l" * (1 + len(notes)) + "c" * len(board.standings)
    return "\n".join(
        [
            r"\begin{table}[t]",
            r"  \centering",
            rf"  \caption{{{_latex(' '.join([caption_of(board), *board.footnotes]))}}}",
            rf"  \label{{tab:{label}}}\medskip",
            r"  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"  \begin{{tabular}}{{{columns}}}",
            *(r"    \toprule", heading, r"    \midrule", *lines, r"    \bottomrule"),
            r"  \end{tabular}}",
            "\\end{table}\n",
        ]
    )


def _latex_cell(board: Ranking, entry: Entry | None) -> str:
    if entry is None or entry.result.score is None or entry.result.score_interval is None:
        return "--"
    score = rf"\textbf{{{entry.result.score:.2f}}}" if board.is_led_by(entry) else f"{entry.result.score:.2f}"
    marks = rf"\rlap{{\textsuperscript{{{_latex(entry.marks)}}}}}" if entry.marks else ""
    interval = r"\scriptsize {:.2f}--{:.2f}".format(*entry.result.score_interval)
    return rf"\begin{{tabular}}[t]{{@{{}}c@{{}}}}{score}{marks}\\[-3pt]{interval}\end{{tabular}}"


def _latex(text: str) -> str:
    """Braces keep signs from joining into ligatures, and from passing for the arguments of a line break."""
    return re.sub(
        r"[^\w .,:;()/+=–-]|[^\x00-\x7f]|_|(?<=-)-",
        lambda sign: f"{{{_latex_sign(sign[0])}}}",
        one_line(text),
    )


def _latex_sign(sign: str) -> str:
    if sign in _IN_LATEX or sign.isascii() or sign in "–—×±°µ…‘’“”":
        return _IN_LATEX.get(sign, sign)
    if greek := _GREEK.fullmatch(unicodedata.name(sign, "")):
        name = greek[1].lower() if greek[1] else greek[2].title()
        return f"$\\{name.replace('amda', 'ambda')}$"
    letter, *accents = list(unicodedata.normalize("NFD", sign))
    if sign in "ßøØæÆłŁ" or (letter.isascii() and accents and sign < "ƀ" and "\u0328" not in accents):
        return sign
    # pdfTeX stops at a letter that its fonts lack, so there it is spelt by its number.
    return rf"\ifdefined\Umathchar {sign}\else [U+{ord(sign):04X}]\fi"


def _as_csv(boards: Sequence[Ranking]) -> str:
    rows = [_csv_row(board, entry) for board in boards for entry in board.entries]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {key: _as_text(value) if isinstance(value, str) else value for key, value in row.items()}
        for row in rows
    )
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()  # Excel needs the mark to read UTF-8.


def _csv_row(board: Ranking, entry: Entry) -> dict[str, Any]:
    record, result = entry.record, entry.result
    low, high = result.score_interval or (None, None)
    return (
        {"entry": entry.name, "track": entry.track, "score": result.score, "low": low, "high": high}
        | {"rank": entry.rank, "ranks_apart": entry.is_apart}
        | {name: result[name] for name in ("worst_opponent", "mean_score", "games")}
        | {name: record[name] for name in ("training_seeds", "training_steps", "access", "execution", "side")}
        | {"opponent": board.record.opponent, "suite": record.suite.name, "split": record.split}
    )


def _as_text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from reading a name as a formula, a number or a date."""
    return "'" * bool(_NOT_TEXT_IN_A_SPREADSHEET.fullmatch(one_line(cell))) + one_line(cell)
