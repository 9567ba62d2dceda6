"""Faults in inputs other than load: how one is described, overruled and told."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from math import nan

import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.study.decisions import finding_kind

KEPT, REPORTED, RESTORED, ESTIMATED, INTERPOLATED = "kept", "reported", "restored", "estimated", "interpolated"
DAY = pd.Timedelta(days=1)
# A message gives this many faults, and leaves the rest to corrections.csv.
TOLD = 3


@dataclass(frozen=True)
class InputFault:
    """A row of InputCorrections."""

    input: str
    series: str
    start: pd.Timestamp
    end: pd.Timestamp
    reason: str
    method: str
    detail: str
    excess_mwh: float = nan
    highest_mw: float = nan


def ruled(fault: InputFault, rulings: pd.DataFrame, sites: Collection[str] | None = None) -> InputFault:
    """The fault as kept, if a row of InputRulings covers all of it at one of the sites. None stands for any site."""
    if rulings.empty:
        return fault
    names = {"", fault.input, fault.series.casefold(), finding_kind(fault.input)}
    for site, about, start, end, reason in tuples(rulings, "site", "value", "start", "end", "reason"):
        if about in names and (sites is None or site in ("", *sites)) and start <= fault.start and fault.end <= end:
            return replace(fault, method=KEPT, detail=reason)
    return fault


def fault_rows(faults: Iterable[InputFault]) -> pd.DataFrame:
    ordered = sorted(faults, key=lambda fault: (fault.start, fault.series, fault.reason, fault.detail))
    return pd.DataFrame(map(asdict, ordered), columns=[field.name for field in fields(InputFault)])


def when(start: pd.Timestamp, end: pd.Timestamp) -> str:
    if end - start < DAY:
        return f"at {start:%Y-%m-%d %H:%M}"
    return f"on {start:%Y-%m-%d}" if end - start == DAY else f"from {start:%Y-%m-%d} to {end - DAY / 48:%Y-%m-%d}"


def tell(subject: str, faults: Sequence[InputFault], topic: str, notices: Notices, site: str | None = None) -> None:
    """One warning for the faults of one series, the longest first. Only the user can mend the file, or vouch for it."""
    faults = sorted((one for one in faults if one.method != KEPT), key=lambda one: (one.start - one.end, one.start))
    if not faults:
        return
    listed = "; ".join(f"{when(one.start, one.end)}, {one.detail}" for one in faults[:TOLD])
    more = f"; and {len(faults) - TOLD:,} more" if len(faults) > TOLD else ""
    notices.warn(
        topic,
        f"{subject} looks wrong: {listed}{more}. See corrections.csv. Mend the file or, if it is right, record a "
        f"decision to keep those dates, with the value {faults[0].input}.",
        site,
    )
