"""Weather-corrected peaks, split into a base and a weather part that are forecast apart (QLD)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, NoModelError, Problem
from gridcast_pipeline.core.poe import POE_LEVELS, monte_carlo_error
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, Ints, LoadHistory
from gridcast_pipeline.history.peaks import PeakTime, level_rows, recent_peak_time
from gridcast_pipeline.models.peak.base_load import Base, forecast_base, paired_year
from gridcast_pipeline.models.peak.corrected_peaks import finished_seasons
from gridcast_pipeline.models.peak.interface import PeakInputs, PeakMethod, PeakResult, SeasonPeaks
from gridcast_pipeline.models.peak.timing import warn_if_peak_moves
from gridcast_pipeline.models.peak.weather_correction import LEVELS, Correction, DailyPeaks, correct, weather_terms
from gridcast_pipeline.models.peak.weather_part import RECENT_SEASONS, WeatherPart, forecast_weather_part
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.schemas.peak import PeakComponents
from gridcast_pipeline.study.daytypes import local_shift_slots

NAME = "base_plus_weather"
# As many as QLD replays (weather correction methodology).
MIN_WEATHER_YEARS = 20
# The gap between two POE levels is doubted once it is under this share of its first forecast value. A judgement: lines
# that are fitted apart always drift a little, but not by half.
MIN_BAND_SHARE = 0.5
# Yearly growth that sets off a warning. A judgement, equal to the default limit of annual_regression's sense check.
DOUBTFUL_GROWTH = 0.05


@dataclass(frozen=True)
class Restated:
    """History as it would have been with the PV of the first forecast year, over the whole day or the evening."""

    load: LoadHistory
    pv_mw: Floats
    """That PV by month and half-hour."""
    peaks: DailyPeaks
    base: Base


def forecast(inputs: PeakInputs) -> PeakResult:
    """Each season's peak as a base plus a weather part (QLD, summer and winter maximum demand regressions).

        peak MW(POE) = base MW + weather part MW(POE) + PV MW at the time of the peak

    In history, the weather part is the peak from `weather_correction.correct` less the base of the nearest mild month.
    `forecast_base` and `forecast_weather_part` project the two. Both are net of the first forecast year's PV, so that
    is added back here, and the PV adjustment then takes off each year's own.
    """
    if not any(driver.role_of(name) == "population" for name, driver in inputs.study.drivers.items()):
        remedy = 'Add it to [[inputs.drivers]], with [drivers.population] or role = "population".'
        raise InputError(Problem(f"{NAME} needs a population driver, and the study has none.", remedy))
    result, terms = PeakResult(), weather_terms(inputs.weather, inputs.site)
    histories: dict[bool, Restated] = {}
    for season in inputs.timeline.seasons:
        evening = season in inputs.study.peak.base_plus_weather.evening_seasons
        try:
            if evening not in histories:
                histories[evening] = _restate(inputs, evening)
                result.details.extend(histories[evening].base.details)
            result.seasons[season], details = _season(inputs, season, histories[evening], terms)
        except NoModelError as error:
            result.failures[season] = str(error)
        else:
            result.details.extend(details)
    return result


def evening_slots(shifts: Ints, evening_hour: int) -> Bools:
    """Days × 48: whether each half-hour is in the evening, given each day's `local_shift_slots`."""
    return np.asarray((np.arange(SLOTS) + shifts[:, None]) % SLOTS >= 2 * evening_hour)


def _restate(inputs: PeakInputs, evening: bool) -> Restated:
    """PV moves the peak later as it grows. With one capacity in every year, a trend in the peak is one of demand.

    restated MW = underlying MW − the first forecast year's PV MW in that month and half-hour
    """
    load, study = inputs.load, inputs.study
    profiles = inputs.adjustments.profiles_mw(study.main_scenario, "minimum", ANNUAL, inputs.timeline.forecast_years[0])
    pv_mw = -profiles.get("pv", np.zeros((12, SLOTS)))
    demand_mw = load.underlying_mw - pv_mw[load.days.month.to_numpy() - 1]
    if evening:
        shifts = local_shift_slots(load.days, inputs.site, study.clock_minutes)
        demand_mw[~evening_slots(shifts, study.peak.base_plus_weather.evening_hour)] = np.nan
    peaks = DailyPeaks.of(load.days, demand_mw, load.measured)
    base = forecast_base(peaks, inputs, "evening base" if evening else "base")
    return Restated(replace(load, net_mw=demand_mw), pv_mw, peaks, base)


def _season(inputs: PeakInputs, season: str, history: Restated, terms: pd.DataFrame) -> tuple[SeasonPeaks, Details]:
    timeline, base = inputs.timeline, history.base
    correction = _correct(inputs, season, history.peaks, terms)
    levels = correction.levels.dropna()
    base_years = pd.Series(
        {year: paired_year(timeline.season(season, year), base.month, timeline) for year in levels.index}
    )
    if timeline.extra_months:
        # The latest season is not lost for want of a base month that comes after the end of history.
        is_over = (base.month - timeline.year_end_month - 1) % 12 < timeline.extra_months
        base_years = base_years.clip(upper=timeline.last_history_year + is_over)
    past = levels.assign(base_year=base_years, base_mw=base_years.map(base.history_mw)).dropna()
    past = past.iloc[-(inputs.study.peak.base_plus_weather.base.history_years or len(past)) :]
    if past.empty:
        raise NoModelError("no season that could be corrected for weather has readings in the base month beside it")
    parts_mw = past[LEVELS].sub(past["base_mw"], axis=0).set_axis(list(POE_LEVELS), axis=1)
    part = forecast_weather_part(parts_mw, inputs, season)
    _check_level(inputs, season, past, base, part)
    # Days are ranked without spot loads, as in the fit.
    unspotted = replace(history.load, spot_load_mw=np.zeros_like(history.load.spot_load_mw))
    time = recent_peak_time(unspotted, season, timeline)
    if season not in inputs.study.peak.base_plus_weather.evening_seasons:
        warn_if_peak_moves(inputs, season, time, NAME)
    rows = level_rows(inputs.study.scenarios, season, timeline)
    errors_mw = np.resize(monte_carlo_error(correction.maxima_mw), len(rows))
    peaks = SeasonPeaks(
        f"base: {base.model}; weather part: {part.model}",
        rows.assign(month=time.month, slot=time.slot, mc_error_mw=errors_mw),
        _contributions(inputs, season, rows, history, part, time),
    )
    components = [
        past[["observed_mw", "base_mw"]].assign(
            poe=poe,
            corrected_mw=past[level],
            weather_mw=parts_mw[poe],
            stock=part.stock,
            fitted_weather_mw=part.fitted_mw[poe],
        )
        for poe, level in zip(POE_LEVELS, LEVELS, strict=True)
    ]
    table = pd.concat(components).sort_index(kind="stable").rename_axis("year").reset_index().assign(season=season)
    return peaks, [*part.details, (PeakComponents, table)]


def _correct(inputs: PeakInputs, season: str, peaks: DailyPeaks, terms: pd.DataFrame) -> Correction:
    settings = inputs.study.peak.base_plus_weather
    whole, _ = finished_seasons(inputs.load, season, inputs.timeline)
    if not whole:
        raise NoModelError(f"no {season} is both over and well covered by readings")
    seasons = {year: days[~np.isnan(peaks.highest_mw[days])] for year, days in whole.items()}
    correction = correct(peaks, seasons, terms, inputs.weather, season, inputs.timeline, settings, inputs.study.seed)
    if not correction.fits:
        raise NoModelError(f"its peaks were {correction.levels['basis'].iloc[-1]}")
    if (years := correction.maxima_mw.shape[1]) < MIN_WEATHER_YEARS:
        inputs.notices.warn("peak", f"{NAME} replays {years} years of {season} weather, and should have at least 20.")
    return correction


def _contributions(
    inputs: PeakInputs, season: str, rows: pd.DataFrame, history: Restated, part: WeatherPart, time: PeakTime
) -> pd.DataFrame:
    timeline, base = inputs.timeline, history.base
    paired = {period.year: paired_year(period, base.month, timeline) for period in timeline.forecast_periods(season)}
    of_base = base.contributions.rename(columns={"year": "base_year"}).assign(
        term=lambda terms: "base: " + terms["term"]
    )
    tables = [
        rows.assign(base_year=rows["year"].map(paired)).merge(of_base).drop(columns="base_year"),
        part.contributions,
    ]
    if pv_mw := history.pv_mw[time.month - 1, time.slot]:
        tables.append(rows.assign(term="PV at the time of the peak, added back", contribution_mw=pv_mw))
    sums_mw = rows.join(pd.concat(tables).groupby(list(rows.columns))["contribution_mw"].sum(), on=list(rows.columns))
    levels_mw = sums_mw["contribution_mw"].to_numpy().reshape(len(inputs.study.scenarios), -1, len(POE_LEVELS))
    # Each level has a line of its own, and lines that converge will cross.
    ordered_mw = levels_mw.copy()
    ordered_mw[..., 0], ordered_mw[..., 2] = levels_mw[..., :2].max(axis=-1), levels_mw[..., 1:].min(axis=-1)
    if (ordered_mw != levels_mw).any():
        tables.append(
            rows.assign(term="keeping the POE levels in order", contribution_mw=(ordered_mw - levels_mw).ravel())
        )
    _check_path(inputs, season, ordered_mw)
    return pd.concat(tables).sort_values(list(rows.columns), kind="stable")


def _check_path(inputs: PeakInputs, season: str, levels_mw: Floats) -> None:
    """`levels_mw` is scenarios × years × POE."""
    gaps_mw = -np.diff(levels_mw, axis=-1)
    if (gaps_mw[:, -1] <= MIN_BAND_SHARE * gaps_mw[:, 0]).any():
        inputs.notices.warn("peak", f"The {season} POE levels of {NAME} converge, so late years understate the risk.")
    main_mw = levels_mw[inputs.study.scenarios.index(inputs.study.main_scenario), :, 1]
    if len(main_mw) > 1 and main_mw.min() > 0:
        growth = (main_mw[-1] / main_mw[0]) ** (1 / (len(main_mw) - 1)) - 1
        if abs(growth) > DOUBTFUL_GROWTH:
            message = f"{NAME} moves the {season} peak by {growth:+.1%} a year. It may be reading a transfer as growth."
            inputs.notices.warn("peak", message)


def _check_level(inputs: PeakInputs, season: str, past: pd.DataFrame, base: Base, part: WeatherPart) -> None:
    """A line through many years can pass well above or below the latest ones, and the forecast starts from the line."""
    fitted_mw = (past["base_year"].map(base.fitted_mw) + part.fitted_mw[50]).dropna().iloc[-RECENT_SEASONS:]
    corrected_mw = past["poe50_mw"].reindex(fitted_mw.index)
    for count in (1, RECENT_SEASONS) if len(fitted_mw) else ():
        miss_mw, level_mw = (fitted_mw - corrected_mw).iloc[-count:].mean(), corrected_mw.iloc[-count:].mean()
        if abs(miss_mw) > inputs.study.peak.base_plus_weather.max_level_error * abs(level_mw):
            inputs.notices.warn(
                "peak",
                f"{NAME} fits recent {season} peaks at {level_mw + miss_mw:,.1f} MW, but corrected for weather they "
                f"were {level_mw:,.1f} MW. The forecast starts with that step; fewer base.history_years may remove it.",
            )
            return


METHOD = PeakMethod(
    NAME,
    "Corrects past peaks for weather, then forecasts a base on the economy and a weather part on air-conditioners.",
    forecast,
    writes=(PeakComponents,),
)
