"""Sums half-hourly load into each complete year's energy."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOT_HOURS, Floats


def yearly_mwh(times: pd.DatetimeIndex, traces: Mapping[str, Floats], timeline: Timeline) -> pd.DataFrame:
    """`year`, and each trace's energy in it. The traces have a value or a row of values for each time, in order.

    energy in MWh = Σ demand in MW × 0.5 h,  where an unknown half-hour adds nothing
    """
    first, last = timeline.years_of(times[[0, -1]])
    years = range(first, last + 1)
    starts = times.searchsorted(pd.DatetimeIndex([timeline.year(year).start for year in years]).as_unit(times.unit))
    sums = {name: [_sum(year_mw) for year_mw in np.split(mw, starts[1:])] for name, mw in traces.items()}
    return pd.DataFrame({"year": years} | {name: np.multiply(own, SLOT_HOURS) for name, own in sums.items()})


def _sum(values: Floats) -> float:
    return float(np.nansum(values) if np.isnan(total := values.sum()) else total)


def energy_history(
    corrected: pd.DataFrame, normalised: pd.DataFrame, years: Sequence[int], timeline: Timeline
) -> pd.DataFrame:
    """One site's rows of EnergyHistory, from its rows of OutageCorrectedLoad and NormalisedEnergy.

        outage_mwh     = corrected − metered
        spot_load_mwh  = corrected − stripped
        weather_mwh    = stripped at normal weather − stripped
        normalised_mwh = metered + outage − spot_load + weather

    The order is that of NT 3.2.1 to 3.2.3. `outage_mwh` holds every repair, and the declared transfers that
    `transfer_mwh` also shows on their own. `normalised_mwh` is net of PV, so underlying energy is it plus `pv_mwh`.
    """
    traces = {name: corrected[name].to_numpy() for name in ("raw_mw", "demand_mw", "transfer_mw")}
    mwh = {
        name: column.to_numpy()[np.searchsorted(table["year"].to_numpy(), years)]
        for table in (yearly_mwh(pd.DatetimeIndex(corrected["timestamp"]), traces, timeline), normalised)
        for name, column in table.items()
    }
    return pd.DataFrame(
        {
            "year": years,
            "metered_mwh": mwh["raw_mw"],
            "outage_mwh": mwh["demand_mw"] - mwh["raw_mw"],
            "spot_load_mwh": mwh["demand_mw"] - mwh["stripped_mwh"],
            "weather_mwh": mwh["at_normal_mwh"] - mwh["stripped_mwh"],
            "normalised_mwh": mwh["at_normal_mwh"],
            "pv_mwh": mwh["pv_mwh"],
            "transfer_mwh": mwh["transfer_mw"],
        }
    )
