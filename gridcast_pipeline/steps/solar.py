"""Steps that estimate rooftop PV."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.traces import Floats, by_day, half_hours, profile_rows
from gridcast_pipeline.history import input_faults
from gridcast_pipeline.history.input_faults import InputFault
from gridcast_pipeline.history.solar.capacity import capacity_bounds_mw, capacity_mw_at, capacity_paths
from gridcast_pipeline.history.solar.estimate import estimate_pv
from gridcast_pipeline.history.solar.factors import has_twelve_months, mid_month_sky
from gridcast_pipeline.history.solar.screening import screen_output, with_sizes
from gridcast_pipeline.history.solar.weather_fit import model_rows
from gridcast_pipeline.models.adjustments.fleet_ratio import fleet_ratios
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.cleaning import InputCorrections, YearCoverage
from gridcast_pipeline.schemas.decisions import InputRulings
from gridcast_pipeline.schemas.groups import MemberYears
from gridcast_pipeline.schemas.inputs import PvCapacity, PvFleetRatios, PvOutput
from gridcast_pipeline.schemas.solar import PvClearSky, PvCoefficients, PvFactors, PvHistory, SitePvCapacity
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.study.model import Study


def _history_days(job: Job, first_year: int) -> pd.DatetimeIndex:
    return pd.date_range(job.timeline.year(first_year).start, job.timeline.history_end, inclusive="left", unit="us")


def _screened(
    job: Job, output_mw: Floats, capacity: pd.DataFrame, weather: pd.DataFrame
) -> tuple[Floats, list[InputFault]]:
    """Output that will not be used is not screened."""
    site, pv, days = job.site, job.study.pv, pd.DatetimeIndex(weather.index)
    if pv.route == "capacity_factor" or not has_twelve_months(output_mw, days):
        return output_mw, []
    sky = None
    if site.latitude is not None and site.longitude is not None:
        sky = mid_month_sky(site.latitude, site.longitude, job.study.clock_minutes)
    ruled = partial(input_faults.ruled, rulings=job.table(InputRulings))
    if pv.plant_mw is not None:
        return screen_output(output_mw, np.full(len(days), pv.plant_mw), weather, sky, ruled)
    path = capacity, job.study.main_scenario, days
    return screen_output(output_mw, capacity_mw_at(*path), weather, sky, ruled, capacity_bounds_mw(*path))


def site_pv(job: Job) -> Output:
    given, output = job.table(PvCapacity), job.timeline.known(job.table(PvOutput))
    if given.empty:
        if len(output):
            job.notices.warn("pv", "The site has PV output but no capacity to project it with, so PV is left out.")
        return
    days = _history_days(job, job.table(YearCoverage)["year"].min())
    capacity = capacity_paths(given, job.study.scenarios, days[0], job.timeline, job.study.pv, job.notices)
    capacity_mw = capacity_mw_at(capacity, job.study.main_scenario, days)
    output_mw = by_day(output, "output_mw", days)
    weather = job.table(SiteWeather).set_index("date").reindex(days)
    clock, settings = job.study.clock_minutes, job.study.pv
    ratios = fleet_ratios(rows.to_dict("records"), settings) if len(rows := job.table(PvFleetRatios)) else None
    read_mw, (output_mw, faults) = output_mw, _screened(job, output_mw, capacity, weather)
    pv = estimate_pv(weather, capacity_mw, output_mw, job.site, clock, settings, job.notices, ratios)
    if faults:
        input_faults.tell("PV output", faults, "pv", job.notices)
        # One plant's readings are not in the fleet's megawatts.
        scale = capacity_mw[:, None] * job.study.pv.fleet_ratio / plant_mw if (plant_mw := job.study.pv.plant_mw) else 1
        sized = (with_sizes(fault, read_mw * scale, pv.pv_mw, days[0]) for fault in faults)
        yield InputCorrections, input_faults.fault_rows(sized)
    yield PvHistory, pd.DataFrame({"timestamp": half_hours(days), "pv_mw": pv.pv_mw.ravel()}, copy=False)
    yield PvFactors, profile_rows(pv.factors).assign(route=pv.route)
    yield SitePvCapacity, capacity
    if pv.model:
        yield from zip((PvCoefficients, PvClearSky), model_rows(pv.model), strict=True)


def has_closed(study: Study, scope: Scope, name: str) -> bool:
    return any(name in sites for sites in scope.closed.values())


def closed_site_pv(job: Job) -> Output:
    """Its groups need only its past output, so it needs no projection, and its average output stands in for weather."""
    pv = job.study.pv.model_copy(update={"extend": "flat", "route": job.study.pv.route.replace("weather_fit", "best")})
    quiet = replace(job, study=job.study.model_copy(update={"pv": pv}), notices=Notices(job.name))
    try:
        yield from (table for table in site_pv(quiet) if isinstance(table, tuple) and table[0] is PvHistory)
    except InputError as error:
        job.notices.warn("pv", f"Its groups' history leaves out its PV. {error.problems[0].message}")


def group_pv(job: Job) -> Output:
    known = set(job.sites_in(PvHistory))
    with_pv = [member for member in (*job.members, *job.closed) if member in known]
    if not with_pv:
        return
    if without := sorted(set(job.members) - set(with_pv)):
        job.notices.note(
            "pv", f"These sites have no PV capacity, so they are taken to have none: {', '.join(without)}."
        )
    days = _history_days(job, min(job.table(YearCoverage, member)["year"].min() for member in with_pv))
    times, years = half_hours(days), job.table(MemberYears)
    lives = years[years["end"] > years["start"]].groupby("member").agg({"start": "min", "end": "max"})
    pv_mw = np.zeros(len(times))
    for member in (member for member in with_pv if member in lives.index):
        life = slice(*times.searchsorted([lives["start"][member], lives["end"][member]]))
        pv_mw[life] += by_day(job.table(PvHistory, member), "pv_mw", days, absent=0.0).ravel()[life]
    yield PvHistory, pd.DataFrame({"timestamp": times, "pv_mw": pv_mw})
