"""Estimates the starting elasticities of `combined` from a panel of US states, and tests its shrinkage and its range.

python -m benchmarks.panel PANEL.csv, with the columns state, year, energy_gwh, population, gdp and price_cents_kwh.
The states of one origin are treated as one network. Sales are not corrected for weather.
"""

import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks.accuracy import show
from gridcast_pipeline.models.energy import growth, growth_range
from gridcast_pipeline.models.energy.elasticities import usual_priors
from gridcast_pipeline.study.combined import CombinedEnergy

COLUMNS = {"energy": "energy_gwh", "population": "population", "economic": "gdp", "price": "price_cents_kwh"}
# One year's change is mostly weather and timing. Three give a driver time to act.
SPAN_YEARS = 3
ERAS = {"1980 to 1999": range(1980, 2000), "2004 to 2016": range(2004, 2017)}
HORIZON = 10
SETTINGS = CombinedEnergy()


def read_panel(path: Path) -> dict[str, pd.DataFrame]:
    """Each series in logarithms, as years × states."""
    rows = pd.read_csv(path)
    return {name: np.log(rows.pivot(index="year", columns="state", values=column)) for name, column in COLUMNS.items()}


def elasticities(panel: dict[str, pd.DataFrame], roles: list[str]) -> tuple[pd.Series, pd.Series]:
    """Estimates and standard errors from changes over SPAN_YEARS, less each year's mean, clustered by state."""
    changes = pd.DataFrame({name: panel[name].diff(SPAN_YEARS).stack() for name in ("energy", *roles)}).dropna()
    changes -= changes.groupby("year").transform("mean")
    states = changes.index.get_level_values("state").factorize()[0]
    fit = sm.OLS(changes["energy"], changes[roles]).fit(cov_type="cluster", cov_kwds={"groups": states})
    return fit.params, fit.bse


def errors(panel: dict[str, pd.DataFrame], origins: range, damping: float) -> pd.DataFrame:
    """For each state, origin and horizon: the log error of the rule and of last year again, and half the range."""
    return pd.concat(table for origin in origins for table in _from_origin(panel, origin, damping)).dropna()


def _from_origin(panel: dict[str, pd.DataFrame], origin: int, damping: float) -> Iterator[pd.DataFrame]:
    # Prices are nominal, so they are left out. Output is used once it has a few years.
    roles = ["population", "economic"] if origin > 2000 else ["population"]
    priors = usual_priors({role: role for role in roles}, dict.fromkeys(roles, 1.0), {})
    years = np.arange(origin - SETTINGS.history_years + 1, origin + HORIZON + 1)
    energy = panel["energy"].diff().reindex(years).to_numpy()
    drivers = np.dstack([panel[role].diff().bfill().reindex(years).to_numpy() for role in roles])
    known, ahead = years <= origin, np.arange(1.0, HORIZON + 1)
    pasts = [growth.Past(years[known], energy[known, n], drivers[known, n], priors) for n in range(energy.shape[1])]
    network, tables = growth.fit_network(pasts), []
    for number, past in enumerate(pasts):
        fit, actual = growth.fit_growth(past, network), energy[~known, number].cumsum()
        driven = drivers[~known, number].cumsum(axis=0) @ fit.elasticities
        error = driven + fit.trend * growth.damped_years(ahead, damping) - actual
        half_width = growth_range.half_widths(growth_range.yearly_scatter(past, network, 1000), ahead)
        tables.append(np.column_stack([ahead, error, -actual, half_width]))
    yield pd.DataFrame(np.vstack(tables), columns=["ahead", "error", "naive", "half_width"])


def ratios(found: pd.DataFrame) -> list[float]:
    """Mean absolute percentage error over the naive one, in years 1 to 5 and 6 to 10."""
    sizes = np.expm1(found[["error", "naive"]]).abs().groupby(found["ahead"] > 5).mean()
    return (sizes["error"] / sizes["naive"]).tolist()


def _variant(panel: dict[str, pd.DataFrame], label: str, damping: float, **constants: float) -> list[str]:
    with patch.multiple(growth, **{"HALF_LIFE_YEARS": growth.HALF_LIFE_YEARS, **constants}):
        found = [ratio for origins in ERAS.values() for ratio in ratios(errors(panel, origins, damping))]
    return [label, *(f"{ratio:.2f}" for ratio in found), f"{np.mean(found):.3f}"]


def main(path: Path) -> None:
    panel, rows = read_panel(path), []
    for roles in (["population"], ["economic"], ["population", "economic"], ["population", "economic", "price"]):
        estimates, spread = elasticities(panel, roles)
        cells = [f"{estimates[role]:.2f} ± {spread[role]:.2f}" if role in roles else "" for role in list(COLUMNS)[1:]]
        rows.append([" and ".join(roles), *cells])
    show("Elasticities:", ["Drivers", "Population", "Output", "Price"], rows)

    damping = SETTINGS.damping
    rows = [_variant(panel, "The defaults", damping)]
    rows += [_variant(panel, f"damping = {other}", other) for other in (0.85, 1.0)]
    for name, multiple in product(("SITE_TREND_DEVIATION", "NETWORK_TREND_DEVIATION", "HALF_LIFE_YEARS"), (1 / 3, 3)):
        value = getattr(growth, name) * multiple
        rows.append(_variant(panel, f"{name} = {value:.2g}", damping, **{name: value}))
    spans = [f"{era}, years {span}" for era in ERAS for span in ("1-5", "6-10")]
    show("Error over the naive forecast's:", ["Rule", *spans, "Mean"], rows)

    found = {era: errors(panel, origins, damping) for era, origins in ERAS.items()}
    rows = []
    for era, own in (found | {"Both": pd.concat(found.values(), ignore_index=True)}).items():
        held = (own["error"].abs() <= own["half_width"]).groupby(own["ahead"]).mean()
        rows.append([era, *(f"{held[ahead]:.0%}" for ahead in (1, 3, 5, 10))])
    show("Outcomes within the 80% range:", ["Origins", "1 year ahead", "3", "5", "10"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
