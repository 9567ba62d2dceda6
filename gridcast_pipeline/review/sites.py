"""What the page shows of one site: its history and forecast, its response to temperature, and its peak days."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.traces import SLOTS
from gridcast_pipeline.models.peak.corrected_peaks import finished_seasons
from gridcast_pipeline.models.peak.weather_correction import DailyPeaks, correct, weather_terms
from gridcast_pipeline.review.plain import Json, numbers, records, times
from gridcast_pipeline.review.published import Published
from gridcast_pipeline.review.traces import HALF_HOUR, modelled_load, site_load
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.peak import PeakForecast, PeakHistory
from gridcast_pipeline.schemas.planning import DurationCurves, Planning
from gridcast_pipeline.schemas.weather import SiteWeather


def forecast_view(finished: FinishedRun, name: str) -> Json:
    """The yearly history and the main scenario's forecast, of peaks and of energy."""
    main = finished.study.main_scenario
    peaks, energy = finished.table(PeakForecast, name), finished.table(EnergyForecast, name)
    past = finished.table(EnergyHistory, name)
    # Both have the spot loads, as the forecast does.
    past = past.assign(
        repaired_mwh=past["metered_mwh"] + past["outage_mwh"], normal_mwh=past["normalised_mwh"] + past["spot_load_mwh"]
    )
    return {
        "peak_history": records(finished.table(PeakHistory, name)[["season", "year", "metered_mw", "poe50_mw"]]),
        "peaks": records(peaks.loc[peaks["scenario"] == main, ["season", "year", "poe", "method", "demand_mw"]]),
        "energy_history": records(past[["year", "repaired_mwh", "normal_mwh"]]),
        "energy": records(energy.loc[energy["scenario"] == main, ["year", "poe", "method", "energy_mwh"]]),
    }


def site_view(published: Published, name: str) -> Json:
    published.check_name(name)
    return forecast_view(published.finished, name) | {
        "peak_days": _peak_days(published, name),
        "ratings": _ratings(published, name),
        "duration": records(published.table(DurationCurves, name)[["season", "year", "poe", "hours", "demand_mva"]]),
    }


def _ratings(published: Published, name: str) -> list[Json]:
    """Each year's ratings, also in MW at the power factor of its POE10 peak, to be drawn beside the forecast."""
    rows = published.main(Planning, name)
    rows = rows[(rows["poe"] == 10) & (rows["firm_mva"].notna() | rows["total_mva"].notna())]
    in_mw = {f"{kind}_mw": rows[f"{kind}_mva"] * rows["power_factor"] for kind in ("firm", "total")}
    return records(rows[["season", "year", "firm_mva", "total_mva"]].assign(**in_mw))


def _peak_days(published: Published, name: str) -> list[Json]:
    load, weather = site_load(published, name), published.table(SiteWeather, name).set_index("date")
    peaks = published.table(PeakHistory, name)[["season", "year", "timestamp", "metered_mw"]]
    days = records(peaks)
    for row, day in zip(days, peaks["timestamp"].dt.floor("D"), strict=True):
        own = load.reindex(pd.date_range(day, periods=SLOTS, freq=HALF_HOUR, unit="us"))
        row |= {"demand_mw": numbers(own["corrected_mw"]), "tmax_c": numbers([weather["tmax_c"].get(day, np.nan)])[0]}
    return days


def response_view(published: Published, name: str, season: str, year: int) -> Json:
    """One season's daily peaks against temperature, with the regression that corrects its peak for weather.

    The fit is the one behind `peak_history`. It has several terms, so it gives a value for each of its days.
    """
    published.check_name(name)
    finished, site = published.finished, published.calendar_of(name)
    load = modelled_load(published, name)
    if site is None or load is None or season not in finished.timeline.seasons:
        return {"days": [], "note": "There is no finished season to show."}
    weather = published.table(SiteWeather, name).set_index("date")
    seasons, _ = finished_seasons(load, season, finished.timeline)
    if year not in seasons:
        return {"days": [], "note": f"The readings do not cover {season} {year}."}
    peaks, terms = DailyPeaks.of(load.days, load.net_mw, load.measured), weather_terms(weather, site)
    own, timeline = seasons[year], finished.timeline
    days = weather.reindex(load.days[own])[["tmax_c", "tmin_c"]].assign(
        date=times(load.days[own]), peak_mw=peaks.highest_mw[own], working=load.working[own], fitted_mw=np.nan
    )
    # Only the regression is wanted, and not the simulation that follows it.
    settings = finished.study.peak.base_plus_weather.model_copy(update={"draws": 1})
    try:
        correction = correct(peaks, seasons, terms, weather, season, timeline, settings, finished.study.seed)
        note = str(correction.levels.loc[year, "basis"]).partition(";")[0]
        if fit := correction.fits.get(year):
            days.loc[load.days[correction.fitted_days[year]], "fitted_mw"] = fit.y - fit.residuals
            note = f"Fitted on {note}. R² {fit.r_squared:.2f}, standard error {fit.sigma:.2f} MW."
    except NoModelError as error:
        note = f"There is no fit, as {error}."
    return {"days": records(days), "note": note}
