"""Residential customers × their use, plus non-residential energy, by month (WA 4.6)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, NoModelError, Problem
from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.history.weather.degree_days import COOLING, HEATING, days_in, month_numbers, month_starts
from gridcast_pipeline.models.energy.interface import EnergyInputs, EnergyMethod, EnergyResult
from gridcast_pipeline.models.energy.monthly import averages, tables
from gridcast_pipeline.models.energy.monthly.design import Design, settle_bases
from gridcast_pipeline.models.energy.monthly.dummies import jumps
from gridcast_pipeline.models.energy.monthly.elimination import Model, choose
from gridcast_pipeline.models.energy.residential_pv import includes_pv
from gridcast_pipeline.models.energy.review import review
from gridcast_pipeline.models.regression.ols import fit_ols
from gridcast_pipeline.schemas.classes import MonthlyDegreeDays, ResidentialHistory, ResidentialPvShares
from gridcast_pipeline.schemas.monthly import SiteResidential
from gridcast_pipeline.schemas.solar import PvHistory
from gridcast_pipeline.study.drivers import Role
from gridcast_pipeline.study.monthly import Base
from gridcast_pipeline.study.terms import CDD, HDD, MONTH_DUMMIES, Terms, model_name, month_label

CUSTOMERS, USE, OTHER = "residential customers", "use per customer", "non-residential energy"
UNITS = {CUSTOMERS: "customers", USE: "MWh per customer", OTHER: "MWh"}
# Outside this range the likeliest cause is a wrong unit. The bounds are monthly, and a judgement: wide enough for any
# household, yet under the factor of 1,000 between kWh and MWh.
USUAL_MWH_PER_CUSTOMER = (0.02, 10.0)
# Residential energy may pass the whole load by this share. A judgement: billed months do not line up with metered ones.
TOLERATED_EXCESS = 0.05


def forecast(inputs: EnergyInputs) -> EnergyResult:
    """Monthly underlying energy as the sum of two classes of customer (WA 4.6.1 and 4.6.2).

        energy MWh = customers × use per customer + non-residential MWh
        customers = constant + coefficient × population + step dummies

    Use per customer (MWh a month) and non-residential energy each follow `_weather_model`. The forecast takes each
    month's normal degree days.
    """
    _check_inputs(inputs)
    settings = inputs.study.energy.customer_class
    design, counts, residential_mwh, other_mwh, history = _sample(inputs)
    declared = tuple(design.declared(settings.dummies))
    found = jumps(counts, design.past, settings.dummy_t_statistic, settings.max_found_dummies)
    steps = tuple(dict.fromkeys((*declared, *sorted(found))))
    people = _drivers(design, "population")
    models = (
        choose(CUSTOMERS, counts, design, [(name, *steps) for name in people] or [steps]),
        _weather_model(USE, residential_mwh / counts, design, declared, settings.residential_cooling_base_c),
        _weather_model(OTHER, other_mwh, design, declared, settings.non_residential_cooling_base_c),
    )
    (customers_0, more), (use_0, heavier), (other_0, other_effects) = (model.project() for model in models)
    customers, use, other = customers_0 + more.sum(-1), use_0 + heavier.sum(-1), other_0 + other_effects.sum(-1)
    level = f"fitted level of {inputs.timeline.last_history_year} at normal weather"
    # Valuing each change at the other factor's midpoint splits the change in their product exactly.
    parts = [
        tables.Part(f"residential energy: {level}", customers_0 * use_0),
        *models[0].parts(more, (use_0 + use) / 2),
        *models[1].parts(heavier, (customers_0 + customers) / 2),
        tables.Part(f"{OTHER}: {level}", other_0),
        *models[2].parts(other_effects, 1.0),
    ]
    contributions = tables.contributions(inputs, parts)
    doubts = [
        f"it takes the jump in customers at {term} to last"
        for term in found
        if term in set(models[0].fit.terms) - set(declared)
    ]
    if not set(people) & set(models[0].fit.terms):
        doubts.append("population does not explain residential customers, so they are held at their past average")
    projected = zip(models, (customers, use, other), strict=True)
    doubts += [f"{model.target} goes negative" for model, values in projected if values.min() < 0 <= model.fit.y.min()]
    review(inputs, METHOD.name, contributions, doubts)
    columns = {"residential_mwh": customers * use, "non_residential_mwh": other, "customers": customers}
    details = tables.baselines(inputs, {"baseline_mwh": customers * use + other, **columns})
    details += [table for model in models for table in model.details(UNITS[model.target])]
    details += [(ResidentialHistory, history), (MonthlyDegreeDays, _degree_days(models[1:]))]
    name = "; ".join(f"{model.target}: {model_name(model.fit.terms)}" for model in models)
    return EnergyResult(name, contributions, details=details)


def _check_inputs(inputs: EnergyInputs) -> None:
    study, problems = inputs.study, []
    if not study.inputs.residential:
        message = "customer_class needs monthly residential energy and customers, and the study has none."
        remedy = "Add [[inputs.residential]], with the columns site, month, residential_mwh and customers."
        problems.append(Problem(message, remedy))
    if not any(driver.role_of(name) == "population" for name, driver in study.drivers.items()):
        message = "customer_class needs a population driver, and the study has none."
        problems.append(Problem(message, 'Add [drivers.population], or give a driver role = "population".'))
    if problems:
        raise InputError(*problems)
    if not inputs.drivers.with_role("population"):
        raise NoModelError("the drivers give it no population")


def _sample(inputs: EnergyInputs) -> tuple[Design, Floats, Floats, Floats, pd.DataFrame]:
    """The months that have load, weather and residential rows; customers; each class's MWh; and ResidentialHistory.

    residential MWh = billed residential MWh + homes' share of PV capacity × PV MWh
    non-residential MWh = the site's underlying MWh − residential MWh
    """
    settings, weather = inputs.study.energy.customer_class, averages.degree_days(inputs)
    given = inputs.table(SiteResidential)
    given = given.set_axis(month_numbers(pd.DatetimeIndex(given["month"])))
    given = given.assign(own_pv_mwh=_pv_mwh(inputs, given.index.to_numpy()))
    load = averages.monthly_load(inputs, weather, settings.history_years)
    rows = load.join(given, how="inner")
    if len(rows) < averages.MIN_MONTHS:
        raise NoModelError(
            f"it needs {averages.MIN_MONTHS} months of [[inputs.residential]] with load, and has {len(rows)}"
        )
    months = rows.index.to_numpy()
    if lacking := len(load) - len(rows):
        tell = inputs.notices.warn if months[-1] < load.index[-1] else inputs.notices.note
        span = f"{month_label(months[0])} to {month_label(months[-1])}"
        tell(
            "energy",
            f"customer_class fits {span}. It leaves out {lacking} months of load that have no residential row.",
        )
    net_mw, pv_mw, metered_mwh, counts = rows[["net_mw", "pv_mw", "residential_mwh", "customers"]].to_numpy(float).T
    hours, design, own_pv_mwh = 24 * days_in(months), Design(inputs, weather, months), rows["own_pv_mwh"].to_numpy()
    included = includes_pv(design, metered_mwh / counts, own_pv_mwh / counts)
    residential_mwh = metered_mwh if included else metered_mwh + own_pv_mwh
    other_mwh = (net_mw + pv_mw) * hours - residential_mwh
    if other_mwh.sum() < -TOLERATED_EXCESS * abs(residential_mwh.sum()):
        message = (
            f"Residential energy at {inputs.name} is {metered_mwh.sum():,.0f} MWh, "
            f"above its whole load of {net_mw @ hours:,.0f} MWh in the same months."
        )
        raise InputError(
            Problem(message, "Check the site and the unit in [[inputs.residential]].", column="residential_mwh")
        )
    typical_mwh = float(np.median(residential_mwh / counts))
    if not USUAL_MWH_PER_CUSTOMER[0] <= typical_mwh <= USUAL_MWH_PER_CUSTOMER[1]:
        inputs.notices.warn(
            "energy", f"A residential customer uses {typical_mwh:.3g} MWh a month. Check the input's units."
        )
    history = given[["month", "customers"]].assign(
        energy_mwh=given["residential_mwh"] - included * given["own_pv_mwh"], pv_mwh=given["own_pv_mwh"]
    )
    return design, counts, residential_mwh, other_mwh, history


def _pv_mwh(inputs: EnergyInputs, months: Ints) -> Floats:
    """The output of residential PV in each month."""
    shares = inputs.table(ResidentialPvShares)
    shares = shares[shares["scenario"] == inputs.study.main_scenario]
    by_month = shares["share"].set_axis(month_numbers(pd.DatetimeIndex(shares["month"])))
    share = by_month.reindex(months, fill_value=inputs.study.energy.customer_class.residential_pv_share)
    pv_mw = averages.monthly_means(inputs.table(PvHistory), "pv_mw").reindex(months, fill_value=0.0)
    return np.asarray(share * pv_mw * 24 * days_in(months), dtype=float)


def _degree_days(models: Sequence[Model]) -> pd.DataFrame:
    """The rows of MonthlyDegreeDays, for each base that the models use."""
    weather, months = models[0].design.weather, models[0].design.past
    bases = {
        (kind, direction, base_c)
        for model in models
        for kind, direction, base_c in zip(
            ("heating", "cooling"), (HEATING, COOLING), model.design.bases_c, strict=True
        )
    }
    return pd.concat(
        pd.DataFrame({"kind": kind, "base_c": base_c, "month": month_starts(months)}).assign(
            actual=weather.actual(months, direction, base_c).clip(0), normal=weather.normal(months, direction, base_c)
        )
        for kind, direction, base_c in sorted(bases)
    )


def _drivers(design: Design, *roles: Role) -> list[str]:
    efficiency = design.inputs.study.energy.monthly_armax.efficiency
    return [name for name in design.inputs.drivers.with_role(*roles) if name != efficiency]


def _weather_model(target: str, y: Floats, design: Design, dummies: Terms, cooling_base_c: Base) -> Model:
    """The monthly regression of one class's use (WA 4.6.1 and 4.6.2).

        y = constant + a × HDD + b × CDD + c × growth driver + d × price + month dummies + declared dummies

    Degree days are the month's totals, in °C days. Each pairing of at most one growth driver with at most one price is
    a start for `elimination.choose`, which keeps only the terms that pass.
    """
    given = design.inputs.study.energy.customer_class.heating_base_c, cooling_base_c
    bases_c = settle_bases(design.inputs, design.weather, design.past, y / days_in(design.past), given, target)
    design = replace(design, bases_c=bases_c)
    weather = design.varying([HDD, CDD])
    # The months that need no dummy form the base, so the search starts from the most ordinary one.
    residuals = pd.Series(fit_ols(y, design.columns(weather)).residuals).groupby(design.past % 12).mean()
    ordinary = residuals.sort_values(kind="stable").index[len(residuals) // 2]
    months = [MONTH_DUMMIES[month] for month in residuals.index if month != ordinary]
    # Population already drives residential energy through customers, but may stand in for the economy elsewhere.
    growth = _drivers(design, "economic") if target == USE else _drivers(design, "economic", "population")
    economy: list[Terms] = [(), *((name,) for name in growth)]
    prices: list[Terms] = [(), *((name,) for name in _drivers(design, "price"))]
    return choose(
        target, y, design, [(*weather, *one, *other, *dummies, *months) for one, other in product(economy, prices)]
    )


METHOD = EnergyMethod(
    "customer_class",
    "Forecasts residential customers, their monthly use and non-residential energy, each by its own regression.",
    forecast,
    (*averages.READS, SiteResidential, ResidentialPvShares),
    (*tables.WRITES, ResidentialHistory, MonthlyDegreeDays),
    (*averages.SETTINGS, "inputs"),
)
