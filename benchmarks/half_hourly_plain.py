"""The half-hourly model in plain pandas and statsmodels, one regression and one simulated year at a time.

It is the yardstick for speed and the oracle of the tests. It shares only the draws and the knots' quantiles with the
product. It covers a site without PV whose demand is well above zero, with `detrend = false`.
"""

import warnings

import holidays
import numpy as np
import pandas as pd
import statsmodels.api as sm

from gridcast_pipeline.models.peak.simulation import draws as bootstrap
from gridcast_pipeline.models.peak.simulation.terms import DAILY_KNOTS, HALF_HOURLY_KNOTS, day_of_year


def calendar_frame(days, site, year_end_month):
    country, _, subdivision = site.holidays.partition("-")
    known = holidays.country_holidays(country, subdivision or None)
    holiday, before, after = (np.array([day in known for day in days + pd.Timedelta(days=step)]) for step in (0, -1, 1))
    weekday, month_day = days.day_of_week, days.strftime("%m-%d")
    working = (weekday < 5) & ~holiday
    fortnight = (month_day >= "12-22") | (month_day <= "01-04")
    saving = np.array([bool(noon.dst()) for noon in (days + pd.Timedelta(hours=12)).tz_localize(site.timezone)])
    knots, place = np.linspace(0, 364, 13), day_of_year(days, year_end_month)
    frame = pd.DataFrame({f"time{k}": np.interp(place, knots, np.arange(13) == k) for k in range(13)}, index=days)
    return frame.assign(
        monday=working & (weekday == 0),
        friday=working & (weekday == 4),
        saturday=weekday == 5,
        sunday=weekday == 6,
        holiday=holiday & (weekday < 5),
        holiday_saturday=holiday & (weekday == 5),
        bridge=working & (before | after),
        fortnight=fortnight,
        fortnight_working=fortnight & working,
        christmas=month_day == "12-25",
        saving=saving,
        saving_rest=saving & ~working,
        rest_cos=~working * np.cos(2 * np.pi * days.day_of_year / 365.25),
        rest_sin=~working * np.sin(2 * np.pi * days.day_of_year / 365.25),
    ).astype(float)


def weather_frame(weather, half_hourly_c):
    tmax, tmin = weather["tmax_c"], weather["tmin_c"]
    mean = (tmax + tmin) / 2
    frame = weather[["tmax_c", "tmin_c"]].assign(
        tmin_next_c=tmin.shift(-1).fillna(tmin),
        tmax_lag1_c=tmax.shift(1).fillna(tmax),
        mean_week_c=mean.shift(1).rolling(7, min_periods=1).mean().fillna(mean),
        tmax_next_c=tmax.shift(-1).fillna(tmax),
        tmax_lag2_c=tmax.shift(2).fillna(tmax),
        tmin_lag1_c=tmin.shift(1).fillna(tmin),
    )
    if half_hourly_c is None:
        return frame
    now = pd.Series(half_hourly_c.ravel())
    recent = now.shift(1).rolling(6, min_periods=1).mean().fillna(now)
    by_slot = [
        pd.DataFrame(values.to_numpy().reshape(-1, 48), frame.index).add_prefix(name)
        for name, values in (("now", now), ("recent", recent))
    ]
    return frame.join(by_slot)


class PlainModel:
    def __init__(self, weather, half_hourly_c, demand, site, timeline):
        """`demand` has a row for each date and a column for each half-hour."""
        self.site, self.timeline, self.past = site, timeline, demand.index
        self.weather = weather_frame(weather, half_hourly_c)
        demand = demand[(demand.count(axis=1) >= 24) & weather["tmax_c"].reindex(demand.index).notna()]
        years = pd.Series(timeline.years_of(demand.index), demand.index)
        years = years[years.map(years.value_counts()) >= years.value_counts().max() / 2]
        y, seen = np.log(demand.loc[years.index]), self.weather.loc[years.index]
        self.knots = {name: seen[name].quantile(DAILY_KNOTS.get(name, HALF_HOURLY_KNOTS)).to_numpy() for name in seen}
        self.earlier_years = pd.get_dummies(years, prefix="year", dtype=float).iloc[:, :-1]
        calendar = calendar_frame(y.index, site, timeline.year_end_month)
        x = calendar.join([self.daily_terms(seen, calendar), self.earlier_years])
        with warnings.catch_warnings():
            # Terms that never occur, such as winter dates in a record of summers, leave the design short of full rank.
            warnings.simplefilter("ignore")
            level, drift = (y - y.mean()).mean(axis=1), 0.0
            for _ in range(8):
                lasting = (level - sm.OLS(level - drift, x).fit().fittedvalues).rolling(61, 1, center=True).median()
                drift = lasting - lasting.clip(-0.03, 0.03)
            self.fits = [
                sm.OLS(y[slot] - drift, x.assign(**self.slot_terms(seen, slot)), missing="drop").fit() for slot in y
            ]
        self.residuals = pd.concat([fit.resid for fit in self.fits], axis=1, sort=True).reindex(y.index).fillna(0.0)
        self.calendar_coefficients = np.column_stack([fit.params[calendar.columns] for fit in self.fits])
        self.seen = self.parts(calendar, seen)[1]
        self.expected_mw = pd.DataFrame(np.exp(self.predict(calendar, seen)), y.index)

    def spline(self, weather, name):
        bends = {
            f"{name}>{k}": np.maximum(weather[name].to_numpy() - knot, 0) for k, knot in enumerate(self.knots[name])
        }
        return {name: weather[name].to_numpy() - self.knots[name].mean(), **bends}

    def daily_terms(self, weather, calendar):
        terms = {term: values for name in DAILY_KNOTS for term, values in self.spline(weather, name).items()}
        for term in ("tmin_c>1", "tmin_next_c>1", "tmax_lag1_c>1", "mean_week_c"):
            terms[f"{term}*heat"] = terms[term] * terms["tmax_c>2"]
        resting = calendar[["saturday", "sunday", "holiday"]].max(axis=1).to_numpy()
        terms |= {
            f"{term}*rest": terms[term] * resting for term in ("tmax_c", "tmax_c>1", "tmax_c>2", "tmax_c>3", "tmin_c")
        }
        angle = 2 * np.pi * weather.index.day_of_year.to_numpy() / 365.25
        for term in ("tmax_c", "tmax_c>2", "tmin_c"):
            terms |= {f"{term}*cos": terms[term] * np.cos(angle), f"{term}*sin": terms[term] * np.sin(angle)}
        return pd.DataFrame(terms, index=weather.index)

    def slot_terms(self, weather, slot):
        names = [name for name in (f"now{slot}", f"recent{slot}") if name in self.knots]
        return {term: values for name in names for term, values in self.spline(weather, name).items()}

    def parts(self, calendar, weather):
        """The calendar's and the weather's parts of log demand (each days × 48), with the latest year's profile."""
        earlier_years = np.zeros((len(calendar), self.earlier_years.shape[1]))
        x = np.column_stack([calendar, self.daily_terms(weather, calendar), earlier_years])
        whole = [
            fit.predict(np.column_stack([x, *self.slot_terms(weather, slot).values()]))
            for slot, fit in enumerate(self.fits)
        ]
        dated = calendar.to_numpy() @ self.calendar_coefficients
        return dated, np.column_stack(whole) - dated

    def predict(self, calendar, weather):
        dated, part = self.parts(calendar, weather)
        within = part.clip(self.seen.min(axis=0), self.seen.max(axis=0))
        return dated + within + np.sign(part - within) * 0.1 * np.log1p(np.abs(part - within) / 0.1)

    def saturation(self, settings):
        """By month: the knees, the bend, and the excess of the highest fitted day."""
        days, found = self.expected_mw.index, {}
        donors = bootstrap.residual_sources(days, self.past, self.past.isin(days), self.timeline, settings).spread(12)
        replays = [self.expected_mw * np.exp(self.residuals.loc[self.past[rows]].to_numpy()) for rows in donors.T]
        actual = self.expected_mw * np.exp(self.residuals.to_numpy())
        monthly_c = self.weather.loc[days, "tmax_c"].groupby(days.month).mean()
        for _, half in monthly_c.groupby(monthly_c > monthly_c.median()):
            inside = days.month.isin(half.index)
            count = int(np.ceil(0.05 * inside.sum()))
            replayed = pd.concat(replay[inside] for replay in replays)
            highest = replayed.apply(lambda mw, count=count: mw.nlargest(12 * count).to_numpy())
            knees = highest.min()
            excess = highest.groupby(highest.index // 12).mean() - knees
            reached = actual[inside].apply(lambda mw, count=count: mw.nlargest(count).to_numpy()) - knees
            misses = {
                bend: ((excess / (1 + bend * excess / knees) - reached) ** 2).to_numpy().sum()
                for bend in np.arange(81) / 10
            }
            found |= dict.fromkeys(half.index, (knees, np.full(48, min(misses, key=misses.get)), excess.max()))
        return found

    def years_mw(self, days, seed, settings):
        """Each simulated year's demand on the days (days × 48), at the latest fitted level."""
        known, fitted = self.weather["tmax_c"].notna().to_numpy(), self.past.isin(self.residuals.index)
        weather = bootstrap.weather_sources(days, self.weather.index, known, self.timeline, settings)
        residuals = bootstrap.residual_sources(days, self.past, fitted, self.timeline, settings)
        positions, places = np.arange(len(days)), day_of_year(days, self.timeline.year_end_month)
        calendar = calendar_frame(days, self.site, self.timeline.year_end_month)
        by_month = self.saturation(settings)
        knees, bend, most = np.array([by_month[month] for month in days.month]).transpose(1, 0, 2)
        for draws in bootstrap.chunks(seed, settings):
            weather_rows = weather.rows(draws.weather.on(places), positions)
            residual_rows = residuals.rows(draws.residuals.on(places), positions)
            noise_c = settings.noise_c * bootstrap.NOISE_STEPS[draws.weather.noise[places]]
            for year in range(draws.count):
                drawn = self.weather.iloc[weather_rows[:, year]].add(settings.warming_c + noise_c[:, year], axis=0)
                errors = self.residuals.loc[self.past[residual_rows[:, year]]].to_numpy()
                demand = np.exp(self.predict(calendar, drawn) + errors)
                excess = (demand - knees).clip(0)
                yield np.minimum(demand, knees) + excess / (1 + bend * np.minimum(excess, most) / knees)
