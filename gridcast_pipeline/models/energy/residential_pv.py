"""How much of rooftop PV is on homes, and whether residential energy already includes its output."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.scenarios import for_scenario
from gridcast_pipeline.core.timeline import day_numbers
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.solar.capacity import capacity_mw_at
from gridcast_pipeline.models.energy.monthly.design import Bases, Design
from gridcast_pipeline.models.regression.ols import fit_ols
from gridcast_pipeline.study.terms import CDD, HDD, MONTH_DUMMIES

SETTING = "energy.customer_class.residential_includes_pv"


def shares_at(at: Floats, places: Floats, shares: Floats, usual: float) -> Floats:
    """Straight lines between the shares that are given, level beyond them, and `usual` if none is."""
    given = np.isfinite(shares)
    return np.asarray(np.interp(at, places[given], shares[given])) if given.any() else np.full(len(at), usual)


def site_shares(
    given: pd.DataFrame, capacity: pd.DataFrame, scenario: str, months: pd.DatetimeIndex, usual: float
) -> tuple[Floats, Floats]:
    """The residential share and the whole capacity in MW at each month's middle, from PvCapacity and SitePvCapacity."""
    middles, rows = months + pd.Timedelta(days=15), for_scenario(given, scenario, ["date"])
    dates = day_numbers(pd.DatetimeIndex(rows["date"]))
    shares = shares_at(day_numbers(middles), dates, rows["residential_share"].to_numpy(dtype=float), usual)
    return shares, capacity_mw_at(capacity, scenario, middles)


def group_shares(members: list[tuple[Floats, Floats]]) -> Floats:
    """Its sites' shares, weighted by capacity. Before any has PV, the share multiplies nothing."""
    shares, capacity_mw = np.array(members).transpose(1, 0, 2)
    weights = np.where(capacity_mw.any(axis=0), capacity_mw, 1.0)
    return np.asarray(np.average(shares, axis=0, weights=weights).clip(0, 1))


def includes_pv(design: Design, use_mwh: Floats, pv_mwh: Floats) -> bool:
    """Whether the given use per customer already holds `pv_mwh`, the output of residential PV per customer.

        use = constant + degree days + months + b × PV

    If use is net of PV, b is −1, and if it holds PV, b is 0. Adding PV twice would be forecast as growth. But use that
    rises for another reason also lifts b. So the input is overruled only if b is near 0 beside a trend too, which
    leaves PV's growing swing over the seasons to show it.
    """
    settings, notices = design.inputs.study.energy.customer_class, design.inputs.notices
    if settings.residential_includes_pv is not None:
        return settings.residential_includes_pv
    given_c = zip((settings.heating_base_c, settings.residential_cooling_base_c), design.bases_c, strict=True)
    design = replace(design, bases_c=Bases(*(usual_c if base_c == "auto" else base_c for base_c, usual_c in given_c)))
    terms = design.columns(design.varying([HDD, CDD, *MONTH_DUMMIES[1:]]))
    moved = _nearer_zero(use_mwh, terms, pv_mwh, settings.dummy_t_statistic)
    if moved is None:
        return False
    trend = {"trend": (design.past - design.past[0]).astype(float)}
    beside_trend = _nearer_zero(use_mwh, terms | trend, pv_mwh, settings.dummy_t_statistic)
    included = beside_trend is not None and abs(beside_trend) < 0.5
    seen = f"Residential energy has moved by {moved:+z.2f} MWh for each MWh of residential PV, where -1 was expected."
    if included:
        remedy = f"So it is taken to include PV already. Confirm that with {SETTING} = true, or give homes' true share."
    else:
        remedy = f"PV is added to it. If it already includes PV, set {SETTING} = true, and otherwise false."
    notices.warn("energy", f"{seen} {remedy}")
    return included


def _nearer_zero(use_mwh: Floats, terms: Mapping[str, Floats], pv_mwh: Floats, t_statistic: float) -> float | None:
    """The coefficient of PV, if it is above −½ and significantly above −1."""
    try:
        fit = fit_ols(use_mwh, {**terms, "pv": pv_mwh})
    except NoModelError:  # There is no PV, or it never changed.
        return None
    slope = fit.coefficient("pv")
    return slope if 1 + slope > max(0.5, t_statistic * fit.std_errors[-1]) else None
