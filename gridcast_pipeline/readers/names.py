"""Matches names that files spell in different ways."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.wording import first_few

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


def tidy(text: str) -> str:
    """The text without stray spaces and invisible characters."""
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())


def name_key(name: str) -> str:
    """Equal for names that differ only in case or spacing, or in the leading zeros that Excel drops."""
    key = tidy(unicodedata.normalize("NFKC", name)).casefold()
    number = re.fullmatch(r"0*(\d+)(?:\.0)?", key)
    return number[1] if number else key


def commonest_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """For each spelling, the most used spelling of the same name."""
    chosen: dict[str, str] = {}
    for spelling in sorted(counts, key=lambda spelling: (-counts[spelling], spelling)):
        chosen.setdefault(name_key(spelling), spelling)
    return {spelling: chosen[name_key(spelling)] for spelling in counts}


def listed(names: Iterable[str], most: int = 8) -> str:
    """The names in quotes, cut short if there are many."""
    return first_few([f"'{name}'" for name in sorted(set(names))], most)


class Names:
    """The sites, scenarios or stations that a study knows, and what became of each name met in its files."""

    def __init__(self, what: str, known: Iterable[str], *, keep_others: bool) -> None:
        self.what = what
        self.known = frozenset(known)
        self.keep_others = keep_others
        self.met: dict[str, str | None] = {}
        self._by_key = {name_key(name): name for name in sorted(self.known)}

    def resolve(self, written: str) -> str | None:
        """The study's spelling of the name, or None if its rows are to be ignored. A blank stays blank."""
        if written not in self.met:
            other = written if self.keep_others else None
            exact = not written or written in self.known
            self.met[written] = written if exact else self._by_key.get(name_key(written), other)
        return self.met[written]

    def tell(self, notices: Notices, kind: str) -> None:
        """Say which names were respelled or ignored. Ignoring what looks like a slip is a warning."""
        respelled = sorted((written, name) for written, name in self.met.items() if name and name != written)
        tell_respelled(notices, kind, self.what, respelled)
        if ignored := [written for written, name in self.met.items() if name is None]:
            message = f"Rows of {kind} were ignored whose {self.what} is not in the study: {listed(ignored)}."
            if slips := [f"'{written}' meant to be '{near}'" for written in ignored if (near := self.near(written))]:
                notices.warn("inputs", f"{message} Is {min(slips)}?")
            elif len(ignored) == len(self.met):
                notices.warn("inputs", f"{message} No row is left.")
            else:
                notices.note("inputs", message)

    def near(self, written: str) -> str | None:
        """The known name for which this may be a slip."""
        key = name_key(written)
        # "Zone 1" and "Zone 2" are close, but neither is a slip for the other.
        alike = [known for known in self._by_key if re.findall(r"\d+", known) == re.findall(r"\d+", key)]
        return next((self._by_key[near] for near in get_close_matches(key, alike, n=1, cutoff=0.8)), None)


def tell_respelled(notices: Notices, kind: str, what: str, pairs: Iterable[tuple[str, str]]) -> None:
    """Note the (written, read as) pairs that differ."""
    if changes := sorted({f"{written}' as '{name}" for written, name in pairs if written != name}):
        notices.note("inputs", f"In {kind}, a {what} is spelled in more than one way. Read {listed(changes)}.")


def unify(notices: Notices, kind: str, what: str, counts: Counter[str]) -> dict[str, str]:
    """The commonest spelling for each spelling, with a note of those that change."""
    spellings = commonest_spellings(counts)
    tell_respelled(notices, kind, what, spellings.items())
    return spellings
