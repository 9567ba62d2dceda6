"""What is learnt of a sheet before it is loaded. Rows and columns count from 0."""

from dataclasses import dataclass, field
from typing import NamedTuple

Place = tuple[int, int]
# By their codes in xls and xlsb files.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
UNKNOWN_FORMULA = "=..."
# A judgement: a sheet of fewer cells loads in a second or so, and no table leaves so much of its area empty.
SMALL_AREA = 2_000_000
AREA_PER_CELL = 32


class Merge(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Survey:
    errors: dict[Place, str] = field(default_factory=dict)
    unsaved: dict[Place, str] = field(default_factory=dict)
    """Formulas that were never worked out."""
    merges: list[Merge] = field(default_factory=list)
    filled: int = 0
    lowest: Place = (0, 0)
    widest: Place = (0, 0)

    def add(self, row: int, column: int, count: int = 1) -> None:
        """Record cells with content, the last of which is at this place."""
        self.filled += count
        if row >= self.lowest[0]:
            self.lowest = (row, column)
        if column >= self.widest[1]:
            self.widest = (row, column)

    @property
    def area(self) -> int:
        """The cells from A1 to the far corner, all of which take memory once the sheet is loaded."""
        return (self.lowest[0] + 1) * (self.widest[1] + 1)


def is_sparse(area: int, filled: int) -> bool:
    return area > max(SMALL_AREA, AREA_PER_CELL * filled)
