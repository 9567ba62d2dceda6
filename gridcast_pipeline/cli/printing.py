"""How commands print."""

import codecs
import io
import logging
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from rich.console import Console

from gridcast_pipeline.core.errors import Problem
from gridcast_pipeline.core.keeping import LOG, copies_told

PIPED_WIDTH = 120
NAMED_FILES = 3
SPELLED = {"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~"}
SPELLED |= {"→": "->", "←": "<-", "√": "sqrt", "Σ": "sum", "Δ": "delta ", "°": "deg ", "½": "1/2", "²": "^2", "⁻": "^-"}
SPELLED |= {"\N{HYPHEN}": "-", "\N{NON-BREAKING HYPHEN}": "-", "“": '"', "”": '"'}
SPELLED |= {"\N{LEFT SINGLE QUOTATION MARK}": "'", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}


def spell_out_symbols() -> None:
    """Have all that is printed stay readable in an encoding that lacks some of it, as a pipe's does on Windows."""
    codecs.register_error("gridcast", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gridcast")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """A symbol in ASCII, a letter without its accent, and anything else as its escape, so that names stay distinct."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    bare = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
    return SPELLED.get(character, bare).encode("ascii", "backslashreplace").decode(), error.start + 1


@contextmanager
def copies_told_last() -> Iterator[None]:
    """Say where changed files were kept once the command has ended, so that its summary does not bury that."""
    told: list[str] = []
    LOG.addHandler(not_at_once := logging.NullHandler())
    try:
        with copies_told(told.append):
            yield
    finally:
        LOG.removeHandler(not_at_once)
        for message in told:
            print(message, flush=True)


def plain_console(soft_wrap: bool = False) -> Console:
    """Users' names stay text on it, whatever markup they look like."""
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=soft_wrap)
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    return console


def problem_lines(problems: Iterable[Problem]) -> Iterator[str]:
    """A line for each problem. One that recurs in many files, as a wrong header does, is told once."""
    alike: dict[Problem, list[Problem]] = {}
    for problem in problems:
        alike.setdefault(replace(problem, file=None), []).append(problem)
    for first, *others in alike.values():
        if len(others) <= NAMED_FILES:
            yield from map(str, (first, *others))
        else:
            named = ", ".join(str(other.file) for other in others[:NAMED_FILES])
            yield f"{first} The same goes for {len(others):,} more files: {named}, ..."
