"""Steps that net new loads against growth, if the study asks."""

import pandas as pd

from gridcast_pipeline.models import netting
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes, NettedGrowth
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast


def of_peaks_and_energy(job: Job) -> Output:
    settings, rows = job.study.adjustments.spot_load, []
    for site in job.scope.sites if settings.net_of_growth else ():
        if len(items := netting.new_loads(job.table(AdjustmentItems, site), settings.net_up_to_mw)):
            peaks, energy, shapes = (
                job.table(table, site) for table in (PeakForecast, EnergyForecast, AdjustmentShapes)
            )
            rows += [row | {"site": site} for row in netting.netted_rows(peaks, energy, items, shapes, job.timeline)]
    if rows:
        yield NettedGrowth, (netted := pd.DataFrame(rows))
        yield PeakForecast, netting.netted_forecast(job.table(PeakForecast), netted, "peak", job.scope)
        yield EnergyForecast, netting.netted_forecast(job.table(EnergyForecast), netted, "energy", job.scope)


def of_minimums(job: Job) -> Output:
    if len(netted := job.table(NettedGrowth)):
        yield MinimumForecast, netting.netted_minimums(job.table(MinimumForecast), netted, job.scope, job.timeline)
