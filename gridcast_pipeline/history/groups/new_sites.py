"""A whole year's load for a site that is open, but too new to be forecast."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, by_day
from gridcast_pipeline.history.groups.changes import restating_factors
from gridcast_pipeline.history.groups.gaps import following
from gridcast_pipeline.history.peaks import HIGH_DAYS

# A judgement: enough days to show its share, and few enough to leave out the months in which it was filling up.
LATEST_DAYS = 56
# A judgement: two of each month, so that one odd season or a gap does not set the shape.
SHAPE_YEARS = 2


def new_site_load(site: pd.DataFrame, group: pd.DataFrame, changes: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """The site's rows of NewSiteLoad, from its SpotStrippedLoad and its group's. Empty without a whole day of both.

        load(t) = its latest share × the rest of the group(t) + its latest offset(half-hour), in MW

    Share and offset are those of `gaps.following` on its last LATEST_DAYS days. The rest of the group's last
    SHAPE_YEARS years supply the seasons that the site has not yet seen. The rule is gridcast's own.
    """
    days = pd.date_range(end=timeline.history_end - pd.Timedelta(days=1), periods=365 * SHAPE_YEARS, unit="us")
    site_mw = by_day(site, "demand_mw", days) + by_day(site, "spot_load_mw", days)
    others_mw = by_day(group, "demand_mw", days) * restating_factors(changes, days)[:, None]
    known = np.flatnonzero(np.isfinite(others_mw).all(axis=1))
    fitted = known[np.isfinite(site_mw[known]).all(axis=1) & site_mw[known].any(axis=1)][-LATEST_DAYS:]
    if not len(fitted):
        return pd.DataFrame()
    load_mw = following(site_mw, others_mw, np.zeros(len(days), dtype=np.int64), fitted, known)
    months = days.month.to_numpy()[known]
    profiles_mw = [_profiles_mw(load_mw[months == month] if month in months else load_mw) for month in range(1, 13)]
    month, slot = np.indices((12, SLOTS))
    columns = dict(zip(("mean_mw", "high_mw", "low_mw"), np.hstack(profiles_mw), strict=True))
    return pd.DataFrame({"month": month.ravel() + 1, "slot": slot.ravel(), **columns, "days": len(fitted)})


def _profiles_mw(load_mw: Floats) -> Floats:
    """The average day, and the averages of the highest and the lowest days (3 × 48)."""
    high, low = np.argsort(-load_mw.max(axis=1), kind="stable"), np.argsort(load_mw.min(axis=1), kind="stable")
    return np.array(
        [days_mw.mean(axis=0) for days_mw in (load_mw, load_mw[high[:HIGH_DAYS]], load_mw[low[:HIGH_DAYS]])]
    )
