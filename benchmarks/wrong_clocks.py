"""Plants wrong clocks in the real studies' load, and counts how many the daily shape shows.

python -m benchmarks.wrong_clocks
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.clocks import DAY_MINUTES, WallClock, standard_minutes
from gridcast_pipeline.readers.intervals.assembly import Assembly
from gridcast_pipeline.readers.intervals.daily_shape import Days, moved_months, quiet_hour, summer_by_mornings
from gridcast_pipeline.readers.sources import Reader
from gridcast_pipeline.schemas.inputs import RawLoad
from gridcast_pipeline.study.files import find_inputs
from gridcast_pipeline.study.loading import load_study
from tests.support.shared import SHARED

STUDIES = ("zones", "nem", "pjm", "texas")


def loads(folder: Path) -> Iterator[tuple[pd.DataFrame, str, int]]:
    """Each site's trace, its zone, and the minutes by which the trace's clock is ahead of UTC."""
    study_file = load_study(folder)
    study, pieces = study_file.study, defaultdict(list)
    files = [file for file in find_inputs(study_file) if file.kind == "load"]
    for piece in Reader(RawLoad, study, {}, Notices()).intervals(files):
        pieces[piece.series.site].append(piece)
    for name, own in pieces.items():
        if site := study.site(name):
            assembly = Assembly("load", study.clock_minutes, study.limits.max_span_years, Notices())
            yield assembly.trace(own), site.timezone, study.clock_minutes


def findings(trace: pd.DataFrame, zone: str, clock_minutes: int) -> Iterator[tuple[str, bool]]:
    utc = trace["timestamp"].to_numpy().astype("datetime64[m]").view(np.int64) - clock_minutes
    clock, standard, mw = WallClock.covering(zone, utc), standard_minutes(zone), trace["mw"].to_numpy()
    summer = clock.offsets[np.searchsorted(clock.instants, utc)] > standard

    def days(slots: int, where: object = True) -> Days:
        return Days.of(trace.assign(mw=np.where(np.asarray(where), np.roll(mw, slots), mw)), standard - clock_minutes)

    def summers(slots: int) -> str:
        return summer_by_mornings(days(slots, summer), clock.change_starts // DAY_MINUTES, np.sign(clock.shifts))

    true = days(0).months
    yield "nothing", summers(0) in ("early", "late") or bool(quiet_hour(true) or moved_months(true))
    yield "market time as local", summers(-2) == "early"
    yield "local time as market", summers(2) == "late"
    yield "UTC as local", quiet_hour(days(-standard // 30).months) is not None
    yield "local as UTC", quiet_hour(days(standard // 30).months) is not None
    for slots in (1, 2, 20):
        moved = days(slots, np.arange(len(mw)) > len(mw) * 2 // 3)
        yield f"{slots * 30} minutes part-way", moved_months(moved.months) is not None


def main() -> None:
    sites = [list(findings(*load)) for name in STUDIES for load in loads(SHARED / "studies" / name)]
    found = Counter(planted for site in sites for planted, is_found in site if is_found)
    for planted, _ in sites[0]:
        print(f"{planted}: {found[planted]} of {len(sites)}")


if __name__ == "__main__":
    main()
