"""One site's part of the report. It rests on that site's tables alone, so it is made and kept as a job."""

from markupsafe import Markup

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.outputs.report import (
    capacity,
    classes,
    models,
    monthly,
    network,
    outlook,
    past_peaks,
    readings,
    regressions,
    scenario_levels,
)
from gridcast_pipeline.outputs.report.forecasts import MEASURES, MINIMUM, Forecast, Read, Row, highest_peak, records
from gridcast_pipeline.outputs.report.layout import render
from gridcast_pipeline.outputs.report.loads import loads_in, named_items, planned_loads
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import Corrections, OutageCorrectedLoad
from gridcast_pipeline.schemas.load_summary import DailyLoad
from gridcast_pipeline.schemas.report import HistorySections
from gridcast_pipeline.schemas.weather import SiteWeather, StationChoices
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Site

READS: tuple[Schema, ...] = (
    *(measure.schema for measure in MEASURES),
    *outlook.READS,
    *models.READS,
    *monthly.READS,
    *network.READS,
    *capacity.READS,
    *classes.READS,
    *past_peaks.READS,
    *regressions.READS,
    DailyLoad,
    HistorySections,
)
HISTORY_READS: tuple[Schema, ...] = (DailyLoad, SiteWeather, StationChoices, Corrections, OutageCorrectedLoad)


def summary(forecasts: list[Forecast], table: Read, scenario: str) -> Row:
    """The site's row of SiteSummaries."""
    energy = forecasts[0]
    energy_mwh = [row["energy_mwh"] for row in energy.levels[scenario, 50]]
    row: Row = {
        "first_energy_mwh": energy_mwh[0],
        "last_energy_mwh": energy_mwh[-1],
        "energy_growth": energy.growth(energy_mwh),
        "energy_method": energy.levels[scenario, 50][0]["method"],
    }
    if peak := highest_peak(forecasts, scenario):
        peak_mw = peak.values(scenario)
        row |= {
            "season": peak.season,
            "first_peak_mw": peak_mw[peak.start],
            "last_peak_mw": peak_mw[-1],
            "peak_growth": peak.growth(peak_mw),
            "last_poe10_mw": peak.values(scenario, 10)[-1],
            "peak_method": peak.levels[scenario, 50][0]["method"],
            "planned_loads": planned_loads(loads_in(named_items(table), peak, scenario), peak),
            **capacity.tightest_rating(capacity.of_site(table, scenario), peak.timeline),
        }
    return row


def history(table: Read, site: Site, timeline: Timeline) -> Markup:
    """The part that no forecast changes. `table` gives the site's rows of each of HISTORY_READS."""
    load, corrections = readings.Extremes.of(table), list(records(table(Corrections)))
    return render(
        "history.html",
        history=[load.by_month(timeline), load.against_temperature(table(SiteWeather), site)] if len(load.days) else [],
        stations=readings.station_grid(list(records(table(StationChoices)))),
        repairs=readings.repair_grid(corrections),
        repair_figures=list(readings.repair_figures(corrections, table)),
    )


def section(forecasts: list[Forecast], table: Read, study: Study, timeline: Timeline) -> Markup:
    """`table` gives the site's rows of each of READS."""
    main = study.main_scenario
    view = outlook.Outlook(study, forecasts, table, readings.Extremes.of(table).minimums_mw(timeline))
    seasons = [one for one in capacity.of_site(table, main) if one.rated or one.has_power_factor]
    return render(
        "site.html",
        capacity_charts=list(capacity.figures(seasons, table, timeline)),
        capacity_grids=[*capacity.grids(seasons, timeline), capacity.first_years(seasons, timeline)] if seasons else [],
        scenario=main,
        charts=[*map(view.chart, view.shown), *monthly.forecast_figures(table, timeline, main)],
        fits=[
            *monthly.fit_figures(table, timeline),
            *classes.degree_day_figures(table, timeline),
            *regressions.figures(table, study),
        ],
        by_class=classes.figures_and_grids(table, study, timeline),
        past_peaks=list(past_peaks.grids(table, timeline)),
        day_evening=list(past_peaks.day_evening_figures(table, timeline)),
        other_charts=list(scenario_levels.figures(forecasts, study)),
        main_grid=view.grid(main),
        other_grids=[view.grid(scenario) for scenario in study.scenarios if scenario != main],
        waterfalls=[figure for forecast in view.shown if (figure := view.waterfall(forecast))],
        network=network.grids(table, timeline, main),
        history=Markup("".join(table(HistorySections)["html"])),
        baselines=models.baseline_grid(table, [one for one in forecasts if one.measure is not MINIMUM], study),
        selections=list(models.selections(table, study)),
    )
