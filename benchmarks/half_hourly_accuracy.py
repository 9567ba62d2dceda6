"""Scores the half-hourly simulation and the PV model on the real studies.

python -m benchmarks.half_hourly_accuracy [seasonal] [weekly] [summers] [generated] [pv] [minimum] [--out DIR]
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, by_day, slot_label
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.history.solar.capacity import capacity_mw_at
from gridcast_pipeline.history.solar.weather_fit import fit_pv, sky_at
from gridcast_pipeline.models.peak.interface import SiteTables
from gridcast_pipeline.models.peak.simulation.draws import chunks
from gridcast_pipeline.models.peak.simulation.fitting import History, fit_simulator
from gridcast_pipeline.models.peak.simulation.terms import Temperatures
from gridcast_pipeline.models.peak.simulation.training import history_of
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.inputs import PvOutput
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from gridcast_pipeline.schemas.solar import SitePvCapacity
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.study.peak import HalfHourly
from gridcast_pipeline.study.sites import Site
from tests.models.peak.simulation.planted import peak_errors
from tests.support.runs import run_study
from tests.support.shared import SHARED

ADELAIDE = Site(timezone="Australia/Adelaide", holidays="AU-SA", stations={"adelaide": 1.0})
SUMMERS = Timeline(6, {"summer": (10, 11, 12, 1, 2, 3)}, 2014, 1)


def run_from(study, origin, out, until="adjusted_forecast"):
    return run_study(SHARED / "studies" / study, out, f"last_history_year={origin}", until=[until, "annual_energy"])


def weeks_outside(simulator, settings, level_mw, capacity_mw, actual_mw):
    """For each whole week with readings, whether its maximum is above the 10% level and below the 90% level."""
    draws, outside = next(chunks(0, settings)), []
    offset_mw = simulator.offset_mw
    for week in np.arange(len(actual_mw) // 7 * 7).reshape(-1, 7):
        if np.isfinite(actual_mw[week]).mean() < 0.9:
            continue
        shape, pv = simulator.layers(week, draws)
        out = np.empty((7, draws.count, SLOTS), np.float32)
        demand_mw = (level_mw + offset_mw) * shape.fill(slice(None), out) - offset_mw
        if pv:
            demand_mw -= capacity_mw[week, None, None] * pv.fill(slice(None), out)
        low_mw, high_mw = np.percentile(demand_mw.max(axis=(0, 2)), [10, 90])
        outside.append((np.nanmax(actual_mw[week]) > high_mw, np.nanmax(actual_mw[week]) < low_mw))
    return outside


def weekly_maxima(fitted, actual, years, forecast_level=False):
    """The weeks of `years` in the run `actual`, against the simulation fitted in the run `fitted`."""
    rows, study = [], fitted.study
    for name in fitted.scope.sites:
        source = SiteTables(name, study.site(name), partial(fitted.table, site=name))
        history = history_of(source, study, fitted.timeline, Notices())
        load = load_history(partial(actual.table, site=name), source.site)
        past = actual.table(EnergyHistory, name).set_index("year")
        energy_mwh = past["normalised_mwh"] + past["pv_mwh"]
        if forecast_level:
            ahead = fitted.table(AdjustedForecast, name).query("scenario == 'central'")
            energy_mwh = ahead.set_index("year")["underlying_mwh"]
        for period in map(fitted.timeline.year, years):
            simulator = fit_simulator(history, period.days, study.peak.half_hourly)
            capacity_mw = capacity_mw_at(fitted.table(SitePvCapacity, name), "central", period.days)
            actual_mw = pd.DataFrame(load.metered_mw, index=load.days).reindex(period.days).to_numpy()
            level_mw = energy_mwh[period.year] / period.hours
            weeks = weeks_outside(simulator, study.peak.half_hourly, level_mw, capacity_mw, actual_mw)
            rows += [(name, period.year, *week) for week in weeks]
    return pd.DataFrame(rows, columns=["site", "year", "above", "below"])


def read_summers():
    """South Australia's summers: non-industrial demand and the mean of two stations, each days × 48."""
    rows = pd.read_parquet(SHARED / "data/mefm/sa_summers.parquet")
    rows["temperature_c"] = (rows["temp1_c"] + rows["temp2_c"]) / 2
    days = pd.date_range(SUMMERS.year(2000).start, SUMMERS.history_end, inclusive="left", unit="us")
    return days, by_day(rows, "non_industrial_mw", days), by_day(rows, "temperature_c", days)


def summers_history(days, demand_mw, temperature_c, origin, years):
    timeline = Timeline(6, SUMMERS.seasons, origin, 1)
    known = days < timeline.history_end
    weather = pd.DataFrame({"tmax_c": temperature_c.max(axis=1), "tmin_c": temperature_c.min(axis=1)}, index=days)
    fitted = known & (timeline.years_of(days) > origin - years)
    temperatures = Temperatures.of(weather[known], temperature_c[known])
    return History(ADELAIDE, 600, timeline, temperatures, demand_mw[fitted])


def summer_maxima(origin, years):
    """As `weekly_maxima`, with each summer's own average as its level."""
    days, demand_mw, temperature_c = read_summers()
    settings = HalfHourly(weather_years=origin - 1999)
    history, rows = summers_history(days, demand_mw, temperature_c, origin, settings.history_years), []
    for year in years:
        summer = SUMMERS.season("summer", year).days
        actual_mw = demand_mw[days.isin(summer)]
        simulator = fit_simulator(history, summer, settings)
        level_mw = np.nanmean(actual_mw) / simulator.normal_shape[np.isfinite(actual_mw)].mean()
        rows += [("SA", year, *week) for week in weeks_outside(simulator, settings, level_mw, None, actual_mw)]
    return pd.DataFrame(rows, columns=["site", "year", "above", "below"])


def pv_errors(finished):
    """Each region's mean absolute error in monthly PV energy for 2021 and 2022, from a fit to 2018 to 2020."""
    weather = pd.read_csv(SHARED / "data/au_weather.csv", parse_dates=["date"]).assign(solar_mj_m2=np.nan)
    days = pd.date_range("2018-01-01", "2022-12-31", unit="us")
    past, errors = days.year <= 2020, {}
    for name, site in finished.study.sites.items():
        daily = weather[weather["station"].isin(site.named_stations)].set_index("date").reindex(days)
        daily = daily[list(finished.table(SiteWeather, name).columns.intersection(daily.columns))].interpolate()
        output_mw = by_day(finished.table(PvOutput, name), "output_mw", days)
        capacity_mw = capacity_mw_at(finished.table(SitePvCapacity, name), "central", days)[:, None]
        sky = sky_at(site.latitude, site.longitude, finished.study.clock_minutes)
        model = fit_pv((output_mw / capacity_mw)[past], daily[past], sky)
        modelled_mw = np.where(np.isnan(output_mw), np.nan, model.per_mw(daily) * capacity_mw)
        both = pd.DataFrame({"model": np.nansum(modelled_mw, axis=1), "actual": np.nansum(output_mw, axis=1)}, days)
        monthly = both[~past].resample("MS").sum()
        errors[name] = (monthly["model"] / monthly["actual"] - 1).abs().mean()
    return errors


def metered_minimums(finished):
    """`demand_mw, time_of_day` of each year's minimum in `sa`, without repairs or the blackout."""
    load = load_history(partial(finished.table, site="SA1"), finished.study.site("SA1"))
    years, rows = finished.timeline.years_of(load.days), {}
    for year in np.unique(years):
        metered_mw = load.metered_mw[years == year]
        rows[year] = np.nanmin(metered_mw), slot_label(np.nanargmin(metered_mw) % SLOTS)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["demand_mw", "time_of_day"])


def annual_minimums(origin, poe, out):
    rows = run_from("sa", origin, out, "minimum_forecast").table(MinimumForecast, "SA1")
    return rows.query(f"scenario == 'central' and season == 'annual' and poe == {poe}").set_index("year")


def _show(title, weeks):
    shares = {name: rows[["above", "below"]].mean() for name, rows in [*weeks.groupby("site"), ("all", weeks)]}
    print(f"\n{title} ({len(weeks)} weeks)\n{pd.DataFrame(shares).T.to_string(float_format='{:.1%}'.format)}")


def next_peaks(study, origin, out):
    """The filed POE levels of the next year's seasons, beside each site's actual peak."""
    path = SHARED / "studies" / study
    run = run_study(path, out, f"last_history_year={origin}", "peak.method=half_hourly", until=["poe_tables"])
    rows = run.table(PeakForecast).query(f"scenario == 'central' and year == {origin + 1} and site != 'total'")
    levels = rows.pivot(index=["site", "season", "year"], columns="poe", values="demand_mw").reset_index()
    actual = pd.read_csv(path / "actuals.csv")
    return levels.merge(actual.assign(season=actual["measure"].str.removesuffix("_peak_mw")))


def seasonal(out):
    for study, origins in (("nem", range(2011, 2020, 2)), ("pjm", range(2011, 2016, 2))):
        rows = pd.concat(next_peaks(study, origin, out) for origin in origins)
        actual_mw = rows["value"]
        rows = rows.assign(bias=rows[50] / actual_mw - 1, above=actual_mw > rows[10], below=actual_mw < rows[90])
        scores = rows.groupby("season").agg({"value": "count", "bias": "mean", "above": "sum", "below": "sum"})
        print(f"\n{study}, next year's seasonal peaks\n{scores.round(3).rename(columns={'value': 'peaks'})}")


def generated(out):
    for years in (150, 30):
        errors = np.abs([[peak_errors(number, years, seed) for number in range(3)] for seed in range(4)])
        print(
            f"\nGenerated data, {years} years of weather: {np.sum(errors <= 0.02)} of {errors.size} levels within 2%; "
            f"mean error {errors.mean():.1%}, worst {errors.max():.1%}; worst of the tests' seed {errors[0].max():.1%}"
        )


def weekly(out):
    latest = run_from("nem", 2021, out)
    _show("nem, in sample", weekly_maxima(latest, latest, range(2018, 2022)))
    runs = {origin: run_from("nem", origin, out) for origin in range(2016, 2021)}
    for title, forecast_level in (("its actual level", False), ("the forecast level", True)):
        weeks = [weekly_maxima(run, latest, [origin + 1], forecast_level) for origin, run in runs.items()]
        _show(f"nem, the year after the fit, at {title}", pd.concat(weeks))


def summers(out):
    _show(
        "summers, in sample", pd.concat(summer_maxima(last, range(last - 3, last + 1)) for last in (2006, 2010, 2014))
    )
    _show("summers, the one after the fit", pd.concat(summer_maxima(last, [last + 1]) for last in range(2006, 2014)))


def pv(out):
    print(
        "\nPV, monthly energy:", {name: f"{error:.1%}" for name, error in pv_errors(run_from("nem", 2021, out)).items()}
    )


def minimum(out):
    actual = metered_minimums(run_from("sa", 2022, out))
    print("\nTime of the POE50 minimum from 2011:", annual_minimums(2011, 50, out)["time_of_day"].head(4).to_dict())
    print("POE90 minimum from 2018:", annual_minimums(2018, 90, out)["demand_mw"].head(7).round().to_dict())
    table = actual.loc[2017:].assign(last_year_mw=actual["demand_mw"].shift(1))
    table["poe50_mw"] = [annual_minimums(year - 1, 50, out)["demand_mw"][year] for year in table.index]
    errors_mw = table[["poe50_mw", "last_year_mw"]].sub(table["demand_mw"], axis=0).abs().mean()
    print(table.round().to_string(), "\nMean absolute error:", errors_mw.round().to_dict())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (seasonal, weekly, summers, generated, pv, minimum)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of {', '.join(parts)}. By default, all.")
    parser.add_argument("--out", type=Path, help="A folder that keeps the runs for next time.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts or parts:
            parts[name](arguments.out or Path(scratch))
