"""The 80% range for growth, from the scatter of a site's years and of its network's."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.energy.growth import Network, Past, scatter
from gridcast_pipeline.models.energy.outlook import Outlook

# The normal quantile that has 80% within it.
DEVIATIONS = 1.2816
# How far growth turns out from the forecast rate, on average over many years: a part that every network has, and a
# share of the site's yearly scatter. From `benchmarks/panel.py`.
TREND_DOUBT = 0.005
TREND_DOUBT_PER_SCATTER = 0.25
# The scatter expected of a site that has no network to go by. Small sites have more, as one customer matters more.
USUAL_SCATTER_AT_1000_MW = 0.015
SIZE_POWER = -0.2
# The high end is at most this many times the low. A wider range would be of no use.
MAX_RATIO = 4


def yearly_scatter(past: Past | None, network: Network, size_mw: float) -> float:
    """The scatter of the site's own changes beyond the drivers' usual effect, but no less than its network's.

    The network's holds the small steps of its median site, so switching counts but one site's transfer does not.
    """
    usual = network.scatter or USUAL_SCATTER_AT_1000_MW * (np.clip(size_mw, 1, 10_000) / 1000) ** SIZE_POWER
    own = usual if past is None else scatter(past.changes - past.drivers @ past.priors.mean, usual)
    return float(max(own, network.whole_scatter))


def half_widths(yearly: float, ahead: Floats, gap: Floats | float = 0.0) -> Floats:
    """Half the range, in logarithms, h years ahead.

        DEVIATIONS × √(scatter² × h + (TREND_DOUBT² + (TREND_DOUBT_PER_SCATTER × scatter)²) × h² + gap²)

    Chance builds up as a random walk does, while a wrong trend stays wrong.
    """
    trend = np.hypot(TREND_DOUBT, TREND_DOUBT_PER_SCATTER * yearly)
    deviation = np.maximum.accumulate(np.sqrt(yearly**2 * ahead + (trend * ahead) ** 2 + gap**2))
    return np.asarray(np.minimum(DEVIATIONS * deviation, np.log(MAX_RATIO) / 2), dtype=float)


def growth_range(
    levels_mwh: Mapping[int, float], outlook: Outlook | None, gap: Floats, network: Network, timeline: Timeline
) -> pd.DataFrame:
    """One site's rows of GrowthRange. `gap` is how far the filed forecast is from that of `combined`, in logarithms."""
    base_year, past = max(levels_mwh, default=timeline.last_history_year), outlook.past if outlook else None
    yearly = yearly_scatter(past, network, abs(levels_mwh.get(base_year, 0.0)) / 24)
    years = np.array(timeline.forecast_years)
    half_width = half_widths(yearly, years - float(base_year), gap)
    shares = {"low_share": np.expm1(-half_width), "high_share": np.expm1(half_width), "method_gap": np.expm1(gap)}
    evidence = {"first_year_error": yearly, "past_origins": len(past.years) if past else 0}
    return pd.DataFrame({"year": years, **shares, **evidence})


def method_gap(
    outlook: Outlook, late_change: float, base_daily_mwh: float, filed_mwh: Floats, timeline: Timeline
) -> Floats:
    """The logarithm of the filed underlying energy over that of `combined`, for each forecast year."""
    days = np.array([timeline.year(year).hours / 24 for year in timeline.forecast_years])
    growth = outlook.values(timeline.last_forecast_year)[-len(days) :] @ outlook.coefficients + late_change
    return np.log(np.maximum(filed_mwh / (base_daily_mwh * days * np.exp(growth)), 1 / MAX_RATIO))


def with_range(
    forecast: pd.DataFrame, ranges: pd.DataFrame, keys: Iterable[tuple[str, int]], baseline: str, total: str
) -> pd.DataFrame:
    """The forecast with `growth_low` and `growth_high`, given the site and year of each row.

    The range moves the baseline, not the adjustments.
    """
    shares = dict(zip(tuples(ranges, "site", "year"), tuples(ranges, "low_share", "high_share"), strict=True))
    own = np.reshape([shares[key] for key in keys], (-1, 2)).T
    low, high = forecast[total].to_numpy() + np.abs(forecast[baseline].to_numpy()) * own
    return forecast.assign(growth_low=low, growth_high=high)


def reporting_years(forecast: pd.DataFrame, timeline: Timeline) -> list[int]:
    """For each row of a peak forecast, the forecast year that holds the middle of its season.

    It is never later than the season's own year, so that a longer horizon changes no earlier row.
    """
    seasons = list(tuples(forecast, "season", "year"))
    distinct = list(dict.fromkeys(seasons))
    years = timeline.years_of(pd.DatetimeIndex([timeline.season(*season).midpoint for season in distinct]))
    years = np.maximum(np.minimum(years, [year for _, year in distinct]), timeline.forecast_years[0])
    nearest = dict(zip(distinct, years.tolist(), strict=True))
    return [nearest[season] for season in seasons]
