"""Where jobs run. Every executor gives the same results, in the same order."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Executor(Protocol):
    def __call__(self, function: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]: ...


def serial(function: Callable[[Item], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
    """One job after another, in this process."""
    return map(function, items)
