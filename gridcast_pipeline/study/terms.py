"""The notation for a monthly model's terms. It is parsed, and never evaluated as code."""

import re
from typing import NamedTuple

Terms = tuple[str, ...]
ARMA_TERM = re.compile(r"(S?AR|S?MA)\(([1-9]\d?)\)")
"""As in EViews: AR and SAR terms form two polynomials that multiply, as do MA and SMA. Lags count periods."""

HDD, CDD, WORKING_DAYS, TREND = "hdd", "cdd", "working_days", "trend"
MONTH_DUMMIES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_BUILT_IN = ("constant", HDD, CDD, WORKING_DAYS, TREND, *MONTH_DUMMIES)
_DUMMY = re.compile(r"(step|outlier)\((\d{4})-(0[1-9]|1[0-2])\)")
_DRIVER = re.compile(r"(log\()?(.+?)(?:\(-(\d{1,2})\))?(?(1)\))")


class Factor(NamedTuple):
    """One of the things that a term multiplies together."""

    kind: str
    """`driver`, `step`, `outlier`, or the name of a built-in series."""
    driver: str = ""
    logged: bool = False
    months: int = 0
    """A driver's lag, or a dummy's month counted from January 1970."""


def factors(term: str) -> list[Factor]:
    """`log(gsp)`, `price(-3)*efficiency` and `step(2016-07)*trend` are terms."""
    found = []
    for text in map(str.strip, term.split("*")):
        if text in _BUILT_IN:
            found.append(Factor(text))
        elif dummy := _DUMMY.fullmatch(text):
            found.append(Factor(dummy[1], months=(int(dummy[2]) - 1970) * 12 + int(dummy[3]) - 1))
        elif driver := _DRIVER.fullmatch(text):
            found.append(Factor("driver", driver[2], bool(driver[1]), int(driver[3] or 0)))
        else:
            raise ValueError(f"'{term}' is not a term. Write it like log(population) or price(-3)*efficiency.")
    return found


def drivers_in(term: str) -> list[str]:
    return [factor.driver for factor in factors(term) if factor.driver]


def model_name(terms: Terms) -> str:
    return " + ".join(term for term in terms if term != "constant") or "constant"


def month_label(month: int) -> str:
    return f"{1970 + month // 12}-{month % 12 + 1:02d}"
