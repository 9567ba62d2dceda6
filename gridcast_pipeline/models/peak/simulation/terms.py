"""The calendar and temperature terms of the shape model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, Ints
from gridcast_pipeline.study.daytypes import christmas_fortnight, local_shift_slots, public_holidays
from gridcast_pipeline.study.sites import Site

YEAR_DAYS = 365
# One knot a month, with both ends of the year.
SEASON_KNOTS = 13
# Each variable's spline bends at these quantiles of the fitted days. They are judgements, made with the in-sample
# coverage of benchmarks/half_hourly_accuracy.py in view. The day's own temperatures get the most, and knots are closest
# at the hot end, where the response bends most.
DAILY_KNOTS = {
    "tmax_c": (0.1, 0.3, 0.5, 0.7, 0.85, 0.95),
    "tmin_c": (0.15, 0.5, 0.75, 0.92),
    "tmin_next_c": (0.3, 0.7, 0.92),
    "tmax_lag1_c": (0.3, 0.7, 0.92),
    "mean_week_c": (0.3, 0.7),
    "tmax_next_c": (0.5, 0.85),
    "tmax_lag2_c": (0.5, 0.85),
    "tmin_lag1_c": (0.5,),
}
KNOT_VARIABLES = np.repeat(np.arange(len(DAILY_KNOTS)), [len(shares) for shares in DAILY_KNOTS.values()])
# Quantiles too, and a judgement of the same kind.
HALF_HOURLY_KNOTS = (0.2, 0.5, 0.75, 0.92)
# The last of the daily terms, which apply only on days of rest.
AT_REST_TERMS = 5
# Buildings answer to heat with a delay. Three hours is a judgement.
RECENT_SLOTS = 6
# A judgement: over fewer years, a run of warm or cool ones passes for a trend.
MIN_TREND_YEARS = 15


def day_of_year(days: pd.DatetimeIndex, year_end_month: int) -> Ints:
    """Each day's place in the reporting year, from 0 to 364. 29 February shares that of the 28th."""
    month_starts = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    month, day = days.month.to_numpy(), days.day.to_numpy()
    in_calendar_year = np.minimum(month_starts[month - 1] + day, month_starts[month]) - 1
    return np.asarray((in_calendar_year - month_starts[year_end_month]) % YEAR_DAYS, dtype=np.int64)


def _annual_wave(days: pd.DatetimeIndex) -> Floats:
    angle = 2 * np.pi * days.day_of_year.to_numpy() / 365.25
    return np.column_stack([np.cos(angle), np.sin(angle)])


def calendar_terms(days: pd.DatetimeIndex, site: Site, clock_minutes: int, year_end_month: int) -> Floats:
    """Days × terms, for consecutive days. The first SEASON_KNOTS terms add up to one, so there is no constant.

    Those are a piecewise-linear spline of the time of year. Then come dummies for a working Monday and Friday,
    Saturday, Sunday, a holiday on a weekday and on a Saturday, a working day beside a holiday, the Christmas fortnight
    and its working days, Christmas Day, and daylight saving and its days of rest. The last two are a yearly cosine and
    sine on days of rest.
    """
    # The spline of the time of year does not join up at the year's end, and so carries growth within a year.
    place = day_of_year(days, year_end_month) * (SEASON_KNOTS - 1) / (YEAR_DAYS - 1)
    time_of_year = np.maximum(1 - np.abs(place[:, None] - np.arange(SEASON_KNOTS)), 0)
    around = public_holidays(pd.date_range(days[0] - pd.Timedelta(days=1), periods=len(days) + 2), site)
    weekday, holiday = days.day_of_week.to_numpy(), around[1:-1]
    working = (weekday < 5) & ~holiday
    midyear = pd.DatetimeIndex([f"{year}-{month}-15" for year in np.unique(days.year) for month in ("01", "07")])
    saving = local_shift_slots(days, site, clock_minutes) > local_shift_slots(midyear, site, clock_minutes).min()
    return np.column_stack(
        [
            time_of_year,
            *(working & (weekday == day) for day in (0, 4)),
            *(weekday == day for day in (5, 6)),
            *(holiday & chosen for chosen in (weekday < 5, weekday == 5)),
            working & (around[:-2] | around[2:]),
            christmas_fortnight(days),
            christmas_fortnight(days) & working,
            (days.month == 12) & (days.day == 25),
            saving,
            saving & ~working,
            _annual_wave(days) * ~working[:, None],
        ]
    )


@dataclass(frozen=True)
class Temperatures:
    """A site's temperature variables on consecutive days."""

    days: pd.DatetimeIndex
    daily_c: Floats
    """Days × the variables of DAILY_KNOTS."""
    half_hourly_c: Floats
    """Days × 48 × variables: the current temperature and that of the last three hours, or none."""
    wave: Floats
    """The cosine and sine of the time of year."""

    @classmethod
    def of(cls, weather: pd.DataFrame, half_hourly_c: Floats | None = None) -> "Temperatures":
        """From `tmax_c` and `tmin_c` indexed by date, and any half-hourly readings on the same days (days × 48)."""
        days = pd.DatetimeIndex(weather.index)
        tmax_c, tmin_c = weather["tmax_c"], weather["tmin_c"]
        mean_c = (tmax_c + tmin_c) / 2
        # Tomorrow's readings tell how warm this evening was, and whether a change came through.
        # An absent neighbour is replaced by the day itself.
        daily_c = np.column_stack(
            [
                tmax_c,
                tmin_c,
                tmin_c.shift(-1).fillna(tmin_c),
                tmax_c.shift(1).fillna(tmax_c),
                mean_c.shift(1).rolling(7, min_periods=1).mean().fillna(mean_c),
                tmax_c.shift(-1).fillna(tmax_c),
                tmax_c.shift(2).fillna(tmax_c),
                tmin_c.shift(1).fillna(tmin_c),
            ]
        )
        wave = _annual_wave(days)
        if half_hourly_c is None:
            return cls(days, daily_c, np.empty((len(days), SLOTS, 0)), wave)
        now_c = pd.Series(_completed(half_hourly_c, np.column_stack([np.ones(len(days)), daily_c, wave])).ravel())
        recent_c = now_c.shift(1).rolling(RECENT_SLOTS, min_periods=1).mean().fillna(now_c)
        return cls(days, daily_c, np.column_stack([now_c, recent_c]).reshape(len(days), SLOTS, 2), wave)

    def daily(self, variable: str) -> Floats:
        """One of the variables of DAILY_KNOTS, on every day."""
        return self.daily_c[:, list(DAILY_KNOTS).index(variable)]

    @property
    def known(self) -> Bools:
        return np.asarray(np.isfinite(self.daily_c).all(axis=1))

    def detrended(self) -> tuple["Temperatures", float]:
        """Every day restated at the climate of the record's last year, and the trend that was used, in °C a year.

            trend = slope × max(1 − (2 × its standard error / slope)², 0)
            restated °C = recorded °C + trend × years before the middle of the last year

        The slope is that of yearly mean temperature, over years that have 97% of their days: a longer gap in one season
        would shift the mean. This step is ours, and keeps old, cooler summers from lowering the peak.
        """
        years_ago = np.arange(len(self.days))[::-1] / 365.25
        by_day_c = pd.Series((self.daily("tmax_c") + self.daily("tmin_c")) / 2)
        mean_c = by_day_c.groupby(years_ago.astype(int)).agg(["mean", "count"])
        yearly_c = mean_c.loc[mean_c["count"] >= 0.97 * YEAR_DAYS, "mean"]
        if len(yearly_c) < MIN_TREND_YEARS:
            return self, 0.0
        (slope, _), covariance = np.polyfit(-yearly_c.index.to_numpy(), yearly_c.to_numpy(), 1, cov=True)
        # A trend within two standard errors of none is left alone, and a stronger one is trusted by degrees.
        trend = float(slope * (1 - 4 * covariance[0, 0] / slope**2)) if slope**2 > 4 * covariance[0, 0] else 0.0
        shift_c = trend * (years_ago[:, None] - 0.5)
        restated = replace(self, daily_c=self.daily_c + shift_c, half_hourly_c=self.half_hourly_c + shift_c[:, None])
        return restated, trend


def _completed(half_hourly_c: Floats, daily_terms: Floats) -> Floats:
    """Estimate absent half-hours from the daily record, which is usually far longer."""
    whole = np.isfinite(half_hourly_c).all(axis=1) & np.isfinite(daily_terms).all(axis=1)
    coefficients = np.linalg.lstsq(daily_terms[whole], half_hourly_c[whole])[0]
    return np.where(np.isnan(half_hourly_c), daily_terms @ coefficients, half_hourly_c)


@dataclass(frozen=True)
class Splines:
    """Straight lines that bend at knots, and run straight on beyond the temperatures that were fitted.

    f(T) = a × T + Σ b × max(T − knot, 0),  for each temperature variable T in °C
    """

    daily_knots_c: Floats
    """Those of all the variables, one after another."""
    half_hourly_knots_c: Floats
    """Knots × 48 × variables."""

    @classmethod
    def over(cls, temperatures: Temperatures, rows: Ints) -> "Splines":
        daily = zip(temperatures.daily_c[rows].T, DAILY_KNOTS.values(), strict=True)
        half_hourly_c = temperatures.half_hourly_c[rows]
        return cls(
            np.concatenate([np.quantile(values_c, shares) for values_c, shares in daily]),
            np.quantile(half_hourly_c, HALF_HOURLY_KNOTS, axis=0) if half_hourly_c.size else np.empty((0, SLOTS, 0)),
        )

    def daily_terms(
        self, temperatures: Temperatures, rows: Ints, resting: Bools, warmer_c: Floats | float = 0.0
    ) -> Floats:
        """Rows × terms, for the weather of each row on a working day or a day of rest."""
        values_c = np.add(temperatures.daily_c.take(rows, axis=0).T, warmer_c, order="C")
        knots_c: Floats = self.daily_knots_c[:, None]
        centres_c = np.bincount(KNOT_VARIABLES, self.daily_knots_c) / np.bincount(KNOT_VARIABLES)
        lines, all_bends = values_c - centres_c[:, None], values_c.take(KNOT_VARIABLES, axis=0)
        np.maximum(all_bends, knots_c, out=all_bends)
        all_bends -= knots_c
        line = dict(zip(DAILY_KNOTS, lines, strict=True))
        bends = {name: all_bends[KNOT_VARIABLES.searchsorted(number) :] for number, name in enumerate(DAILY_KNOTS)}
        heat = bends["tmax_c"][2]
        # A hot day counts differently after warm nights and earlier heat.
        spell = [bends["tmin_c"][1], bends["tmin_next_c"][1], bends["tmax_lag1_c"][1], line["mean_week_c"]]
        # Weather is a larger share of a quiet day's demand, and acts at other hours.
        at_rest = [line["tmax_c"], *bends["tmax_c"][1:4], line["tmin_c"]]
        # The same temperature draws a different response in spring than in autumn.
        seasonal = np.array([line["tmax_c"], heat, line["tmin_c"]])
        wave: Floats = temperatures.wave.take(rows, axis=0).T.copy()
        return np.concatenate([lines, all_bends, spell * heat, *(seasonal[:, None] * wave), at_rest * resting]).T

    def half_hourly_terms(self, temperatures: Temperatures, rows: Ints, warmer_c: Floats | float = 0.0) -> Floats:
        """48 × rows × terms."""
        above_c = temperatures.half_hourly_c[rows].transpose(1, 2, 0)[:, None] + warmer_c
        above_c = above_c - self.half_hourly_knots_c.transpose(1, 0, 2)[..., None]
        terms = np.concatenate([above_c[:, :1], np.maximum(above_c, 0)], axis=1)
        return terms.reshape(SLOTS, terms.shape[1] * terms.shape[2], len(rows)).transpose(0, 2, 1)
