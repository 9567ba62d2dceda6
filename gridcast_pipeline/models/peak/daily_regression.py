"""A regression of each season's daily peaks on weather and one driver (WA 5.4 to 5.8)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.poe import monte_carlo_error, poe_levels
from gridcast_pipeline.core.ranking import best_of
from gridcast_pipeline.core.traces import SLOTS, Floats, Ints, slot_label
from gridcast_pipeline.history.peaks import MIN_SEASON_COVERAGE, PeakTime, daily_maximum, level_rows, recent_peak_time
from gridcast_pipeline.models.peak.daily_simulation import daily_terms, month_term, simulate_maxima, weather_seasons
from gridcast_pipeline.models.peak.interface import PeakInputs, PeakMethod, PeakResult, SeasonPeaks
from gridcast_pipeline.models.peak.threshold import Threshold, find_threshold
from gridcast_pipeline.models.peak.timing import warn_if_peak_moves, warn_if_pin_misses
from gridcast_pipeline.models.regression.ols import CONSTANT, Fit, fit_ols
from gridcast_pipeline.models.regression.tables import Details, describe
from gridcast_pipeline.schemas.models import ModelCandidates

# A judgement: about three days for each of the ten or so coefficients.
MIN_DAYS = 30
# A judgement: a dummy on one or two days would only fit their noise.
MIN_DAYS_PER_TERM = 3
# A driver has one value a season, and any driver that changes fits the levels of two seasons exactly.
MIN_SEASONS_FOR_DRIVER = 3
HELD = "latest level held"
WEATHER_TERMS = ["tmax_c", "tmin_c", "tmax_lag1_c", "tmax_lag2_c"]


@dataclass(frozen=True)
class Sample:
    """The days that are fitted."""

    peak_mw: Floats
    terms: dict[str, Floats]
    years: Ints
    threshold: Threshold
    time: PeakTime
    latest_year: int
    """The latest season that shows the site's level."""


def forecast(inputs: PeakInputs) -> PeakResult:
    """Each season's POE levels of peak demand, from a regression of its daily peaks (WA 5.5 and 5.7).

        daily peak MW = constant + a × driver + b × Tmax + c × Tmin + d × Tmax[t−1] + e × Tmax[t−2]
                        + Friday + month + normal error

    Temperatures are in °C, and the driver is taken at the season's midpoint. Only working days that are not mild are
    fitted (WA 5.4.2), without spot loads. With PV, the daily peak is replaced by underlying demand at the half-hour of
    recent metered peaks (WA 5.5). `peak_time` pins that half-hour, with PV or without.
    """
    terms = daily_terms(inputs.weather, inputs.site)
    result = PeakResult()
    for season in inputs.timeline.seasons:
        try:
            sample = _sample(inputs, season, terms)
            driver, fit, details = _choose(inputs, season, sample)
            result.seasons[season] = _project(inputs, season, terms, sample, driver, fit)
        except NoModelError as error:
            result.failures[season] = str(error)
        else:
            result.details.extend(details)
    return result


def _sample(inputs: PeakInputs, season: str, terms: pd.DataFrame) -> Sample:
    settings, load = inputs.study.peak.daily_regression, inputs.load
    time = recent_peak_time(load, season, inputs.timeline)
    time = replace(time, month=settings.peak_month.get(season, time.month))
    if pinned := settings.peak_time.get(season):
        time = replace(time, slot=[slot_label(slot) for slot in range(SLOTS)].index(pinned))
    if pinned or load.pv_mw.any():
        # PV hides the underlying peak, so model the half-hour at which the network now peaks (WA 5.8.1).
        peak_mw = np.where(load.measured[:, time.slot], load.underlying_mw[:, time.slot], np.nan)
        why = "as the study says" if pinned else "for PV"
        inputs.notices.note("peak", f"daily_regression models {season} demand at {slot_label(time.slot)}, {why}.")
    else:
        # A day whose highest value is a repair has no known peak.
        peak_mw = daily_maximum(load.net_mw)
        peak_mw[daily_maximum(np.where(load.measured, load.net_mw, np.nan)) != peak_mw] = np.nan
    years = inputs.timeline.season_years_of(season, load.days)
    days = terms.reindex(load.days).assign(peak_mw=peak_mw, year=years)[years > 0].dropna()
    days = days[days["year"].isin(days["year"].unique()[-settings.history_years :])]
    if len(days) < MIN_DAYS:
        raise NoModelError(f"it needs {MIN_DAYS} working days with load and weather, and there are {len(days)}")
    mean_c = (days["tmax_c"] + days["tmin_c"]).to_numpy() / 2
    cools = {"cooling": True, "heating": False}.get(settings.response.get(season, ""))
    threshold = find_threshold(mean_c, days["peak_mw"].to_numpy(), days["year"].to_numpy(), cools)
    if np.isfinite(threshold.mean_c):
        threshold = Threshold(threshold.cools, settings.threshold_c.get(season, threshold.mean_c))
    read_years, days = days["year"], days[threshold.keeps(mean_c)]
    if len(days) < MIN_DAYS:
        raise NoModelError(f"it needs {MIN_DAYS} working days with {threshold}, and there are {len(days)}")
    # The commonest month is the base. A month with hardly any days joins it.
    counts = days[[month_term(month) for month in inputs.timeline.seasons[season]] + ["friday"]].sum()
    base_month = counts.drop("friday").idxmax()
    # A site that does not respond to weather is given one steady temperature.
    names = [name for name in WEATHER_TERMS if np.ptp(days[name]) > 0]
    names += [str(name) for name in counts[counts >= MIN_DAYS_PER_TERM].index if name != base_month]
    columns = {name: days[name].to_numpy() for name in names}
    latest_year = _latest_year(read_years.value_counts(), days["year"].value_counts())
    return Sample(days["peak_mw"].to_numpy(), columns, days["year"].to_numpy(), threshold, time, latest_year)


def _latest_year(read_days: "pd.Series[int]", fitted_days: "pd.Series[int]") -> int:
    """The first weeks of a season say little about its level at the peak. A whole season does, even a mild one.

    A season counts if it has half the usual number of fitted days, a judgement, or if it is nearly whole.
    """
    whole = read_days.reindex(fitted_days.index) >= MIN_SEASON_COVERAGE * read_days.median()
    telling = (fitted_days >= fitted_days.median() / 2) | (whole & (fitted_days >= MIN_DAYS_PER_TERM))
    return int(fitted_days.index[telling].max())


def _choose(inputs: PeakInputs, season: str, sample: Sample) -> tuple[str, Fit, Details]:
    """The best driver that passes, or else a level for each past season with the latest one held."""
    settings = inputs.study.peak.daily_regression
    drivers = [settings.driver] if settings.driver else inputs.drivers.with_role("economic", "population")
    fits: dict[str, Fit] = {}
    faults: dict[str, str] = {}
    for driver in drivers:
        try:
            fits[driver], faults[driver] = _fit_driver(inputs, season, sample, driver)
        except NoModelError as error:
            faults[driver] = f"cannot be fitted: {error}"
    passed = [driver for driver in fits if settings.driver or not faults[driver]]
    winner = best_of(passed, lambda driver: fits[driver].r_squared) if passed else HELD
    if winner == HELD:
        earlier = [year for year in np.unique(sample.years) if year != sample.latest_year]
        levels = {f"level of {year}": (sample.years == year).astype(float) for year in earlier}
        fits[HELD], faults[HELD] = _fit_levels(sample, levels), ""
        why = "No driver passed" if drivers else "There is no economic driver"
        inputs.notices.warn("peak", f"{why}, so daily_regression holds {season} at its {sample.latest_year} level.")
    elif faults[winner]:
        inputs.notices.warn("peak", f"daily_regression uses {winner} for {season} as asked, despite: {faults[winner]}.")
    chosen = (
        "no driver passed" if winner == HELD else "set in the study" if settings.driver else "the highest R-squared"
    )
    rows = [
        {
            "model": name,
            "terms": ", ".join(fits[name].terms[1:]) if name in fits else name,
            "observations": len(fits[name].y) if name in fits else len(sample.years),
            "r_squared": fits[name].r_squared if name in fits else np.nan,
            "max_p_value": fits[name].p_value(name) if name in fits and name != HELD else np.nan,
            "verdict": "chosen" if name == winner else "rejected" if fault else "passed",
            "reason": f"{chosen}; {sample.threshold}" if name == winner else fault or "a lower R-squared",
        }
        for name, fault in faults.items()
    ]
    candidates = pd.DataFrame(rows).assign(target=season, window_years=settings.history_years)
    return winner, fits[winner], [(ModelCandidates, candidates), *describe(fits[winner], season, winner)]


def _fit_levels(sample: Sample, levels: dict[str, Floats]) -> Fit:
    try:
        return fit_ols(sample.peak_mw, sample.terms | levels)
    except NoModelError:
        if len(levels) != 1:
            raise
        # One year of history holds the end of one winter and the start of the next, which its months already part.
        return fit_ols(sample.peak_mw, sample.terms)


def _fit_driver(inputs: PeakInputs, season: str, sample: Sample, driver: str) -> tuple[Fit, str]:
    """The fit, and the rules that it breaks.

    The driver needs the right sign and a p-value within `max_p_value`. The mean residual of the latest season must be
    within `max_level_error` of that season's mean peak, or the forecast would start with a step.
    """
    settings = inputs.study.peak.daily_regression
    years, position = np.unique(sample.years, return_inverse=True)
    if driver not in inputs.drivers.settings:
        raise NoModelError("the site has no values of it")
    values = inputs.drivers.at(driver, [inputs.timeline.season(season, int(year)).midpoint for year in years])
    if np.isfinite(values).sum() < MIN_SEASONS_FOR_DRIVER:
        raise NoModelError(f"a driver needs {MIN_SEASONS_FOR_DRIVER} seasons")
    # A driver that starts later than the load is fitted on the seasons that it has.
    known = np.isfinite(values)[position]
    columns = {driver: values[position], **sample.terms}
    fit = fit_ols(sample.peak_mw[known], {name: column[known] for name, column in columns.items()})
    latest = sample.years[known] == sample.latest_year
    miss = -fit.residuals[latest].mean() / (np.abs(fit.y[latest]).mean() or 1)
    broken = {
        "wrong sign": not inputs.drivers.settings[driver].allows(fit.coefficient(driver)),
        f"p-value {fit.p_value(driver):.3f} is above {settings.max_p_value:g}": fit.p_value(driver)
        > settings.max_p_value,
        f"it is {miss:+.1%} from the level of {sample.latest_year}": abs(miss) > settings.max_level_error,
    }
    return fit, "; ".join(fault for fault, found in broken.items() if found)


def _project(
    inputs: PeakInputs, season: str, terms: pd.DataFrame, sample: Sample, driver: str, fit: Fit
) -> SeasonPeaks:
    """The POE levels in every scenario and year (WA 5.7).

        level MW = constant + coefficient × driver + the (100 − POE)th percentile of the simulated maxima

    A maximum is the highest, over one past season's working days, of the weather and calendar terms plus error.
    """
    settings, scenarios = inputs.study.peak.daily_regression, inputs.study.scenarios
    replayed = weather_seasons(inputs.weather, season, inputs.timeline, settings.weather_years)
    expected_mw = terms[list(sample.terms)] @ np.array([fit.coefficient(name) for name in sample.terms])
    # The driver only shifts the distribution, so one simulation serves every year and scenario.
    maxima_mw = simulate_maxima(pd.Series(expected_mw), replayed, fit.sigma, settings.draws, inputs.study.seed)
    rows = level_rows(scenarios, season, inputs.timeline)
    constant_mw = fit.coefficient(CONSTANT)
    simulated_mw = np.resize(poe_levels(maxima_mw.ravel()), len(rows))
    contributions = [
        rows.assign(term=CONSTANT, coefficient=constant_mw, value=1.0, contribution_mw=constant_mw),
        rows.assign(term=f"weather, calendar and error over {len(replayed)} seasons", contribution_mw=simulated_mw),
    ]
    if driver != HELD:
        midpoints = [period.midpoint for period in inputs.timeline.forecast_periods(season)]
        values = np.repeat([inputs.drivers.at(driver, midpoints, scenario) for scenario in scenarios], 3)
        slope = fit.coefficient(driver)
        contributions.append(rows.assign(term=driver, coefficient=slope, value=values, contribution_mw=slope * values))
    if not (season in settings.peak_time and warn_if_pin_misses(inputs, season, sample.time)):
        warn_if_peak_moves(inputs, season, sample.time, METHOD.name)
    errors_mw = np.resize(monte_carlo_error(maxima_mw), len(rows))
    times = rows.assign(month=sample.time.month, slot=sample.time.slot, mc_error_mw=errors_mw)
    return SeasonPeaks(driver, times, pd.concat(contributions).sort_index(kind="stable"))


METHOD = PeakMethod(
    "daily_regression",
    "Regresses each season's daily peaks on weather and one driver, then replays 30 years of weather with error.",
    forecast,
)
