"""Errors of forecasts against outcomes, as percentages of the outcome."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.evaluation.naive import NAIVE

CASE = ["measure", "site", "season", "origin", "year"]
ALL_SITES = ""
ALL_HORIZONS = 0


def case_errors(forecasts: pd.DataFrame, begun: Collection[str] = ()) -> pd.DataFrame:
    """For each row of BacktestForecasts, the figures whose means are its scores.

    `begun` are the seasons whose run in the year after the origin is not scored, so that their horizons start later.
    """
    actual, middle = forecasts["actual"], forecasts["poe50"]
    losses = []
    for poe in POE_LEVELS:
        short, quantile = 100 * (1 - forecasts[f"poe{poe}"] / actual), 1 - poe / 100
        losses.append(np.maximum(quantile * short, (quantile - 1) * short))
    # An outcome holds both weather and growth. They are independent, so their 80% spreads add in quadrature.
    above = np.hypot(forecasts["growth_high"] - middle, forecasts["poe10"] - middle)
    below = np.hypot(forecasts["growth_low"] - middle, forecasts["poe90"] - middle)

    def share(happened: "pd.Series[bool]", needs: str) -> "pd.Series[float]":
        return (100.0 * happened).where(forecasts[needs].notna())

    errors = forecasts[[*CASE, "method"]].assign(
        horizon=forecasts["year"] - forecasts["origin"] - forecasts["season"].isin(begun),
        stand_in=forecasts["used"] != forecasts["method"],
        mape_pct=100 * (middle / actual - 1).abs(),
        bias_pct=100 * (middle / actual - 1),
        pinball_pct=sum(losses) / len(losses),
        above_poe10_pct=share(actual > forecasts["poe10"], "poe10"),
        below_poe90_pct=share(actual < forecasts["poe90"], "poe90"),
        in_range_pct=share(actual.between(middle - below, middle + above), "growth_low"),
        in_growth_range_pct=share(actual.between(forecasts["growth_low"], forecasts["growth_high"]), "growth_low"),
    )
    errors["loss"] = errors["mape_pct"].where(errors["measure"] == "energy", errors["pinball_pct"])
    naive = errors[errors["method"] == NAIVE].set_index(CASE)["loss"].rename("naive_loss")
    return errors.join(naive, on=CASE)


def scores(forecasts: pd.DataFrame, begun: Collection[str] = ()) -> pd.DataFrame:
    """The rows of BacktestScores: overall, then by horizon, then by site."""
    errors = case_errors(forecasts, begun)
    cuts = [
        errors.assign(site=ALL_SITES, horizon=ALL_HORIZONS),
        errors.assign(site=ALL_SITES),
        errors.assign(horizon=ALL_HORIZONS),
    ]
    groups = pd.concat(cuts).groupby(["measure", "site", "horizon", "method"])
    means = groups[[name for name in errors if str(name).endswith(("_pct", "loss"))]].mean()
    ratio = means.pop("loss") / means.pop("naive_loss").replace(0, np.nan)
    return means.assign(cases=groups.size(), stand_ins=groups["stand_in"].sum(), ratio=ratio).reset_index()


def overall(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """From BacktestScores, a row per method, best first. Its exceedance rates are those of the first year."""
    rows = table[(table["measure"] == measure) & (table["site"] == ALL_SITES)].set_index("method")
    rates = ["above_poe10_pct", "below_poe90_pct"]
    whole = rows[rows["horizon"] == ALL_HORIZONS].drop(columns=rates).join(rows.loc[rows["horizon"] == 1, rates])
    return whole.sort_values("ratio", kind="stable").reset_index()
