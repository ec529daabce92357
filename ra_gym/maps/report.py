"""The account of an import: what was guessed, repaired and left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

MAX_VALUES_SHOWN = 4
MAX_LETTERS_SHOWN = 40

Kind = tuple[str, str]
"""A tag's key and value, or a noun and nothing."""


@dataclass
class Report:
    """Sentences. `losses` are those of the notes that a caller must hear without asking."""

    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        self.notes.append(sentence)
        self.losses.append(sentence)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(text: str) -> str:
    """A file's own words, made fit for one line of a terminal."""
    short = text if len(text) <= MAX_LETTERS_SHOWN else text[:MAX_LETTERS_SHOWN] + "..."
    return "".join(letter if letter.isprintable() else "?" for letter in short)


def listed(words: Iterable[str], most: int = MAX_VALUES_SHOWN) -> str:
    words = list(words)
    return ", ".join([*map(shown, words[:most]), *["..."] * (len(words) > most)])


def tally(kinds: Iterable[Kind]) -> str:
    """Such as "12 × leisure (park, pitch), 3 × Point", with the commonest first."""
    values: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for key, value in kinds:
        values[key][value] += 1
    entries = []
    for key, counts in sorted(values.items(), key=lambda item: -item[1].total()):
        names = listed(value for value, _ in counts.most_common() if value not in ("", "yes"))
        is_partial = "yes" in counts  # The few that say more would seem to stand for all.
        entries.append(f"{counts.total():,} × {key}" + (f" ({names})" if names and not is_partial else ""))
    return ", ".join(entries)
