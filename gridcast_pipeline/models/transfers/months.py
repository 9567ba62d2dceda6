"""Brings the monthly forecast into line with what is done to the yearly one after its adjustments."""

from collections.abc import Sequence

import pandas as pd

from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.energy.monthly.spreading import spread
from gridcast_pipeline.models.transfers.moving import Ledger, energy_shares, in_shares
from gridcast_pipeline.schemas.energy import LATE

YEAR = ["site", "scenario", "year"]


def planned_months(
    yearly: pd.DataFrame, columns: Sequence[str], scope: Scope, timeline: Timeline
) -> list[pd.DataFrame]:
    """The planned sites' own loads, spread evenly, from the POE50 rows of EnergyForecast."""
    return [
        spread(own, {}, columns, timeline).assign(
            site=str(site),
            scenario=str(scenario),
            method=own["method"].iloc[0],
            spread_by="days, and the months of any givers",
        )
        for (site, scenario), own in yearly[yearly["site"].isin(scope.planned)].groupby(YEAR[:2], sort=False)
    ]


def with_late_parts(monthly: pd.DataFrame, yearly: pd.DataFrame, items: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    """MonthlyForecast, given the POE50 rows of EnergyForecast, and TransferItems.

    Netting is spread evenly over the days, and reconciliation over the energy. A transfer takes the same share of each
    of its giver's months.
    """
    monthly = monthly.reset_index(drop=True)
    late, years = monthly[YEAR].join(yearly.set_index(YEAR)[LATE], on=YEAR), [monthly[key] for key in YEAR]
    days = monthly["month"].dt.days_in_month
    netting_mwh = late["netting_mwh"] * days / days.groupby(years).transform("sum")
    energy_mwh = monthly["energy_mwh"] + netting_mwh
    scaling = (late["reconciliation_mwh"] / energy_mwh.groupby(years).transform("sum")).fillna(0.0)
    parts = {"netting_mwh": netting_mwh, "reconciliation_mwh": energy_mwh * scaling}
    scaled = monthly.assign(**parts, energy_mwh=energy_mwh * (1 + scaling))
    ledger, shares = Ledger(scaled, "energy_mwh", scope, ("scenario", "year", "month")), energy_shares(items)
    ledger.carry_out(list(shares), in_shares(shares))
    return ledger.table()
