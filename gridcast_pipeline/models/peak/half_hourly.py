"""The `half_hourly` peak method: the highest half-hour of each simulated season (ACT 3.3.5 and 5.5)."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.models.adjustments import new_sites
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.peak.interface import PeakInputs, PeakMethod, PeakResult, SeasonPeaks, SiteTables
from gridcast_pipeline.models.peak.simulation import assembly, tables
from gridcast_pipeline.models.peak.simulation.levels import Levels, simulate_levels
from gridcast_pipeline.models.peak.simulation.plausibility import warn_if_above_history
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.schemas.parents import SimulatedCoincidence


def forecast(inputs: PeakInputs) -> PeakResult:
    """Each season's POE levels, as percentiles of the highest half-hour in many simulated years.

        demand MW = average level MW × shape − PV capacity MW × output per MW + other adjustments MW

    The level comes from the energy forecast, and the shape from `simulation.shape`. Shape and PV are driven by the same
    resampled weather (ACT 3.3.5 and 5.5). A group is the sum of its sites in every half-hour.
    """
    study, timeline = inputs.study, inputs.timeline
    sources = sorted(inputs.members or [SiteTables(inputs.name, inputs.site, inputs.table)], key=lambda s: s.name)
    cases = assembly.cases_of(list(timeline.seasons), study, timeline)
    members = assembly.fitted_members(sources, study, timeline, inputs.notices)
    network = assembly.network_of(members, cases, "peak", inputs.adjustments, study, timeline)
    levels = simulate_levels(network, "peak", study.seed, study.peak.half_hourly)
    baselines, contributions = tables.baseline_rows(network, cases, levels)
    warn_if_above_history(baselines, inputs.load, study.main_scenario, timeline, inputs.notices)
    seasons = {
        season: SeasonPeaks(
            tables.model_name(network),
            baselines[baselines["season"] == season].drop(columns=["season", "baseline_mw"]),
            contributions[contributions["season"] == season].drop(columns="season"),
        )
        for season in timeline.seasons
    }
    details: Details = [(ModelCandidates, tables.candidate_row(network, season)) for season in seasons]
    if inputs.members:
        details = [(SimulatedCoincidence, pd.concat(_coincidence(sources, cases, levels, inputs.adjustments)))]
    return PeakResult(seasons, details=details)


def _coincidence(
    sources: Sequence[SiteTables], cases: Sequence[assembly.Case], levels: Levels, of_group: DemandAdjustments
) -> Iterator[pd.DataFrame]:
    """Each site's demand, with its own adjustments, at the times of the group's simulated peaks."""
    keys, rows = pd.DataFrame(tables.level_keys(cases)), np.arange(len(cases))[:, None, None]
    demand_mw = levels.members_mw.astype(float)
    for number, source in enumerate(sources):
        adjustments = DemandAdjustments(source.table(AdjustmentItems), source.table(AdjustmentShapes))
        added_mw = assembly.other_than_pv_mw(adjustments, cases, "peak")[rows, levels.near_months, levels.near_slots]
        demand_mw[number] += added_mw.mean(axis=2)
    times = keys.assign(month=levels.months.ravel() + 1, slot=levels.slots.ravel())
    new_mw = of_group.at(times, "peak").get(new_sites.NAME, np.zeros(len(times))).reshape(levels.demand_mw.shape)
    # The nearest years average a little off the level itself. The sites share that gap by size.
    demand_mw += (levels.demand_mw - new_mw - demand_mw.sum(axis=0)) * np.abs(demand_mw) / np.abs(demand_mw).sum(axis=0)
    for source, own_mw in zip(sources, demand_mw, strict=True):
        yield keys.assign(member=source.name, demand_mw=own_mw.ravel())


METHOD = PeakMethod(
    "half_hourly",
    "Simulates every half-hour of many years, with PV and other adjustments, and takes each season's highest.",
    forecast,
    reads=assembly.READS,
    writes=(SimulatedCoincidence,),
    settings=assembly.SETTINGS,
    sums_sites=True,
)
