"""The part of peak demand that weather adds, regressed on the stock of air-conditioners (QLD)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import Period
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.peaks import level_rows
from gridcast_pipeline.models.peak.interface import PeakInputs
from gridcast_pipeline.models.regression.ols import Fit, fit_ols
from gridcast_pipeline.models.regression.tables import Details, describe
from gridcast_pipeline.schemas.models import ModelCandidates

# As many as the regression of the base needs years.
MIN_SEASONS = 5
# A judgement: enough to even out one season's error of correction, and few enough to show today's level.
RECENT_SEASONS = 3
HELD = "recent mean held"


@dataclass(frozen=True)
class WeatherPart:
    model: str
    stock: "pd.Series[float]"
    """Population × air-conditioner share, by past year."""
    fitted_mw: pd.DataFrame
    """A row per past year and a column per POE level."""
    contributions: pd.DataFrame
    details: Details


def forecast_weather_part(parts_mw: pd.DataFrame, inputs: PeakInputs, season: str) -> WeatherPart:
    """The weather part of a season's peak, by a least-squares line for each POE level.

        weather part MW = constant + slope × population × air-conditioner share

    This is the weather-dependent demand of QLD (summer and winter maximum demand regressions). Drivers are taken at the
    season's midpoint. With too few seasons, or a POE50 slope that is not positive, the recent mean is held. `parts_mw`
    has a row per past year and a column per POE level.
    """
    rows, target = level_rows(inputs.study.scenarios, season, inputs.timeline), f"{season} weather part"
    names = _stock_drivers(inputs)
    model = " × ".join(names) or "population"
    past = [inputs.timeline.season(season, year) for year in parts_mw.index]
    stock = pd.Series(_stock(inputs, names, past) if names else np.nan, parts_mw.index)
    try:
        years, fits = _fit(parts_mw, np.asarray(stock, dtype=float), names, model)
    except NoModelError as error:
        recent_mw = parts_mw.iloc[-RECENT_SEASONS:].mean()
        inputs.notices.warn("peak", f"base_plus_weather holds the {target} at its recent mean, as {error}.")
        verdicts = {"model": [model, HELD], "verdict": ["rejected", "chosen"], "reason": [str(error), "no fit passed"]}
        return WeatherPart(
            HELD,
            stock,
            pd.DataFrame(recent_mw.to_dict(), parts_mw.index),
            rows.assign(term=f"weather part: {HELD}", contribution_mw=rows["poe"].map(recent_mw)),
            [(ModelCandidates, pd.DataFrame(verdicts).assign(target=target, terms=[model, ""], observations=0))],
        )
    periods = inputs.timeline.forecast_periods(season)
    values = np.repeat([_stock(inputs, names, periods, scenario) for scenario in inputs.study.scenarios], len(fits))
    constants_mw, slopes = np.array([fits[poe].coefficients for poe in rows["poe"]]).T
    contributions = [
        rows.assign(term="weather part: constant", coefficient=constants_mw, value=1.0, contribution_mw=constants_mw),
        rows.assign(term=f"weather part: {model}", coefficient=slopes, value=values, contribution_mw=slopes * values),
    ]
    details: Details = []
    for poe, fit in fits.items():
        row = {"model": model, "terms": model, "observations": len(years), "r_squared": fit.r_squared}
        row |= {"max_p_value": fit.p_value(model), "verdict": "chosen", "reason": "the method's one model"}
        details.append((ModelCandidates, pd.DataFrame([row | {"target": f"{target} POE{poe}"}])))
        details += describe(fit, f"{target} POE{poe}", model)
    fitted_mw = pd.DataFrame({poe: fit.x @ fit.coefficients for poe, fit in fits.items()}, years)
    return WeatherPart(model, stock, fitted_mw, pd.concat(contributions), details)


def _stock_drivers(inputs: PeakInputs) -> list[str]:
    population, share = (inputs.drivers.with_role(role)[:1] for role in ("population", "air_conditioning"))
    if population and not share:
        inputs.notices.note("peak", "There is no air-conditioner share, so base_plus_weather uses population alone.")
    return population + share if population else []


def _stock(inputs: PeakInputs, names: list[str], periods: list[Period], scenario: str | None = None) -> Floats:
    midpoints = [period.midpoint for period in periods]
    return np.asarray(np.prod([inputs.drivers.at(name, midpoints, scenario) for name in names], axis=0), dtype=float)


def _fit(parts_mw: pd.DataFrame, stock: Floats, names: list[str], model: str) -> tuple[list[int], dict[int, Fit]]:
    if not names:
        raise NoModelError("the site has no population")
    known = np.isfinite(stock)
    if known.sum() < MIN_SEASONS:
        raise NoModelError(f"a regression needs {MIN_SEASONS} seasons, and there are {known.sum()}")
    fits = {poe: fit_ols(parts_mw[poe].to_numpy()[known], {model: stock[known]}) for poe in POE_LEVELS}
    if fits[50].coefficient(model) <= 0:
        raise NoModelError(f"it has not risen with {model}")
    return parts_mw.index[known].tolist(), fits
