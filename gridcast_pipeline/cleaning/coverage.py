"""Which years have enough readings to count."""

import numpy as np
import pandas as pd

from gridcast_pipeline.timeline import ANNUAL, period_ending, years_of
from gridcast_pipeline.traces import SLOT, SLOT_HOURS

# A file kept on another clock stops an hour or two short of the year's end on the study's.
END_TOLERANCE = pd.Timedelta(hours=2)


def year_coverage(read_at: pd.DatetimeIndex, year_end_month: int, min_coverage: float) -> pd.DataFrame:
    """`year, coverage, complete, reason` for each year from the first reading to the last.

    `read_at` holds the start of each half-hour that has a usable reading, in order.
    """
    rows = []
    years = years_of(read_at, year_end_month)
    for year in range(years[0], years[-1] + 1) if len(years) else ():
        period = period_ending(ANNUAL, year, year_end_month)
        coverage = np.count_nonzero(years == year) * SLOT_HOURS / period.hours
        if read_at[0] > period.start + END_TOLERANCE:
            reason = f"readings start on {read_at[0]:%Y-%m-%d}"
        elif read_at[-1] + SLOT < period.end - END_TOLERANCE:
            reason = f"readings end on {read_at[-1]:%Y-%m-%d}"
        else:
            reason = f"readings cover {coverage:.1%} of it" if coverage < min_coverage else ""
        rows.append((year, coverage, not reason, reason))
    return pd.DataFrame(rows, columns=["year", "coverage", "complete", "reason"])
