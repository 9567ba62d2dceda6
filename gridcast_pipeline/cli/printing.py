"""How commands print."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from rich.console import Console

from gridcast_pipeline.core.errors import Problem

PIPED_WIDTH = 120
NAMED_FILES = 3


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
