"""Moves the real studies' weather to wrong days, and counts the sites whose load shows it.

python -m benchmarks.misdated_weather
"""

import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.wrong_clocks import STUDIES
from gridcast_pipeline.core.traces import days_spanned
from gridcast_pipeline.history import station_dating as dating
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.schemas.inputs import RawLoad
from gridcast_pipeline.schemas.weather import SiteWeather
from tests.support.runs import run_study
from tests.support.shared import SHARED

PART_DAYS = 400


def findings(run: FinishedRun, name: str) -> Iterator[tuple[str, bool]]:
    """Each site is judged alone, where a run has up to four."""
    readings, site = run.table(RawLoad, name), run.study.site(name)
    days = pd.date_range(days_spanned(readings)[0], run.timeline.last_day, unit="us")
    true_c = run.table(SiteWeather, name).set_index("date")[["tmax_c", "tmin_c"]].reindex(days).to_numpy()
    changes = dating.Changes.of([dating.afternoons(readings, days, site, run.study.clock_minutes)], days, site)

    def lateness(temperatures_c: np.ndarray) -> set[int]:
        return {stretch.lateness for stretch in dating.misdated(temperatures_c, changes)} if changes else set()

    late_c, part = dating.moved(true_c, -1), np.abs(np.arange(len(days)) - len(days) // 2) < PART_DAYS // 2
    yield "nothing", bool(lateness(true_c))
    yield "a day late", lateness(late_c) == {1}
    yield "a day early", lateness(dating.moved(true_c, 1)) == {-1}
    yield f"the middle {PART_DAYS} days a day late", lateness(np.where(part[:, None], late_c, true_c)) == {1}


def main() -> None:
    sites = []
    for study in STUDIES:
        with tempfile.TemporaryDirectory() as out:
            run = run_study(SHARED / "studies" / study, Path(out), until=["site_weather"])
            sites += [list(findings(run, name)) for name in run.scope.sites]
    found = Counter(planted for site in sites for planted, is_found in site if is_found)
    for planted, _ in sites[0]:
        print(f"{planted}: {found[planted]} of {len(sites)}")


if __name__ == "__main__":
    main()
