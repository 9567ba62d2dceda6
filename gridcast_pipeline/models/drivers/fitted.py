"""Drivers that are projected by a regression on others (NT 3.2.4). Each is fitted once, on the main scenario."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.models.drivers.operands import Paths
from gridcast_pipeline.models.regression.ols import Fit, fit_ols
from gridcast_pipeline.study.built_drivers import Connections, PvUptake


class Projected(NamedTuple):
    fit: Fit
    by_scenario: dict[str, "pd.Series[float]"]


def _fit(observed: "pd.Series[float]", terms: pd.DataFrame) -> Fit:
    years = observed.index.intersection(terms.index)
    return fit_ols(
        np.asarray(observed[years], dtype=float), {name: terms[name][years].to_numpy() for name in terms.columns}
    )


def _predict(fit: Fit, terms: pd.DataFrame) -> "pd.Series[float]":
    return pd.Series(fit.coefficients[0] + terms.to_numpy() @ fit.coefficients[1:], terms.index)


def connections(history: "pd.Series[float]", settings: Connections, paths: Mapping[str, Paths], main: str) -> Projected:
    """The history, with the years before and after it filled in. The fit is shifted to meet each end, with no jump.

        connections = constant + Σ coefficient × driver + the residual of the nearest end of history

    The regression and the back-cast follow NT 3.2.4; the shift is ours. A gap within history takes an interpolated
    residual, and no value goes below zero.
    """
    terms = {name: pd.DataFrame({on: own[on] for on in settings.on}).dropna() for name, own in paths.items()}
    fit = _fit(history, terms[main])
    errors = (history - _predict(fit, terms[main])).dropna()
    filled = {}
    for scenario, values in terms.items():
        shifted = _predict(fit, values) + np.interp(values.index, errors.index, errors.to_numpy())
        filled[scenario] = history.combine_first(shifted.clip(lower=0))
    return Projected(fit, filled)


def pv_uptake(history_mw: "pd.Series[float]", settings: PvUptake, paths: Mapping[str, Paths], main: str) -> Projected:
    """Capacity: the history, and then each year's fitted installations on top of it.

        MW installed in a year = max(constant + slope × return on investment, 0)  (NT 3.2.4)

    The line is fitted to the last `history_years` of changes in capacity. Capacity stops at `max_mw`.
    """
    column = settings.return_on_investment
    added_mw = history_mw.reindex(range(history_mw.index[0], history_mw.index[-1] + 1)).diff().dropna()
    fit = _fit(added_mw.iloc[-settings.history_years :], paths[main][column].to_frame(column))
    if fit.coefficient(column) <= 0:
        raise NoModelError(f"installations have not risen with {column}")
    last_mw, capacity_mw = float(history_mw.iloc[-1]), {}
    ceiling_mw = max(last_mw, settings.max_mw or np.inf)
    for scenario, own in paths.items():
        ahead = own[column].loc[history_mw.index[-1] + 1 :].to_frame(column)
        later_mw = last_mw + _predict(fit, ahead).clip(lower=0).cumsum()
        capacity_mw[scenario] = pd.concat([history_mw, later_mw.clip(upper=ceiling_mw)])
    return Projected(fit, capacity_mw)
