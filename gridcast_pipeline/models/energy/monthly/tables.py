"""Sums a monthly method's months into years, and lays them out as result tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.weather.degree_days import month_starts
from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.models.energy.monthly.averages import forecast_months
from gridcast_pipeline.models.energy.monthly.design import Design
from gridcast_pipeline.models.regression.ols import Fit
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.monthly import MonthlyBaselines, MonthlyFits, YearEndBaselines

WRITES: tuple[Schema, ...] = (MonthlyBaselines, YearEndBaselines, MonthlyFits)


class Part(NamedTuple):
    """One term's share of the forecast. Arrays are scenarios × months."""

    term: str
    mwh: Floats
    coefficient: float = np.nan
    value: Floats | None = None


def whole_years(timeline: Timeline, year_ends: Sequence[int]) -> Iterator[tuple[int, int, slice]]:
    """`year_end_month, year` and the place among the forecast's months of each year that lies wholly in it."""
    start = timeline.forecast_start
    for last_month in dict.fromkeys((timeline.year_end_month, *year_ends)):
        for first in range((last_month + 1 - start.month) % 12, 12 * timeline.horizon_years - 11, 12):
            yield last_month, start.year + (start.month + first + 10) // 12, slice(first, first + 12)


def since_last_year(values: Floats, span: int = 1) -> tuple[Floats, Floats]:
    """From scenarios × `Design.future` × ...: the same month of the last year of history, and the change since."""
    monthly = np.repeat(values, span, axis=1)
    reference = monthly[:, np.arange(monthly.shape[1] - 12) % 12]
    return reference, monthly[:, 12:] - reference


def contributions(inputs: EnergyInputs, parts: Sequence[Part]) -> pd.DataFrame:
    scenarios, years = inputs.study.scenarios, inputs.timeline.forecast_years
    shape = (len(scenarios), len(years), 12)
    values = [np.full(shape, np.nan) if part.value is None else part.value.reshape(shape) for part in parts]
    terms = [part.term for part in parts]
    rows = pd.MultiIndex.from_product([scenarios, years, terms], names=["scenario", "year", "term"])
    return rows.to_frame(index=False).assign(
        coefficient=np.resize([part.coefficient for part in parts], len(rows)),
        value=np.stack(values, axis=-1).mean(axis=2).ravel(),
        contribution_mwh=np.stack([part.mwh.reshape(shape) for part in parts], axis=-1).sum(axis=2).ravel(),
    )


def baselines(inputs: EnergyInputs, columns: Mapping[str, Floats], covariance: Floats | None = None) -> Details:
    """`columns` are scenarios × months. `covariance` is that of the months' errors in each scenario, in MWh².

    standard error of a year's MWh = √(the sum of the covariances between all its months)
    """
    months = month_starts(forecast_months(inputs))
    periods = list(whole_years(inputs.timeline, inputs.study.energy.year_ends))
    summing = np.zeros((len(periods), len(months)))
    for row, (_, _, place) in enumerate(periods):
        summing[row, place] = 1
    layouts = (
        (
            MonthlyBaselines,
            pd.DataFrame({"year": inputs.timeline.years_of(months), "month": months}),
            np.eye(len(months)),
        ),
        (YearEndBaselines, pd.DataFrame([row[:2] for row in periods], columns=["year_end_month", "year"]), summing),
    )
    details: Details = []
    for schema, keys, weights in layouts:
        sums = {name: values @ weights.T for name, values in columns.items()}
        if "customers" in sums:
            sums["customers"] = sums["customers"] / weights.sum(axis=1)
        if covariance is not None:
            sums["std_error_mwh"] = np.sqrt(np.maximum((weights @ covariance * weights).sum(axis=-1), 0))
        rows = pd.DataFrame({"scenario": inputs.study.scenarios}).merge(keys, how="cross")
        details.append((schema, rows.assign(**{name: values.ravel() for name, values in sums.items()})))
    return details


def fits(design: Design, fit: Fit, target: str, unit: str) -> Details:
    actual, fitted = (np.exp(y) if fit.logged else y for y in (fit.y, fit.x @ fit.coefficients))
    rows = {"target": target, "month": month_starts(design.past), "unit": unit, "actual": actual, "fitted": fitted}
    return [(MonthlyFits, pd.DataFrame(rows))]
