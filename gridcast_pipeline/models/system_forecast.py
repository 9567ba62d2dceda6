"""The factors that bring gridcast's forecast of a system to one that the user supplies."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.models.adjustments.interface import Row
from gridcast_pipeline.models.adjustments.rows import applying, checked, given, grouped, refusal
from gridcast_pipeline.models.peak.parents import TOLERATED_SCALING, scaled
from gridcast_pipeline.study.base import TOTAL

TOPIC = "system forecast"
COLUMNS = {"energy": "energy_mwh", "peak": "peak_mw"}
OUTCOMES = {"energy": "energy_mwh", "peak": "demand_mw"}
SUPPLIED = "supplied"
# Two forecasts of one network do not differ by this multiple, so it is another unit or another network. A judgement.
MAX_FACTOR = 2.0
Series = tuple[str, str, int]
"""A scenario, a season and a POE level."""


def usable_rows(table: pd.DataFrame, scope: Scope, timeline: Timeline, reconcile_to: Sequence[str]) -> list[Row]:
    """The rows of SystemForecast for forecast years, each with its system named. Refuses what cannot be met."""
    rows = [row | {"site": row["site"] or TOTAL} for row in table.to_dict("records")]
    # One row may hold a season's peak beside the year's energy.
    energy = [row | {"season": "", "peak_mw": np.nan} for row in rows if given(row, "energy_mwh")]
    peaks = [row | {"energy_mwh": np.nan} for row in rows if given(row, "peak_mw") or not given(row, "energy_mwh")]
    peaks = [row | {"season": ""} if row["season"].casefold() == ANNUAL else row for row in peaks]
    rows = checked(energy + peaks, list(COLUMNS.values()), timeline)
    first = {season: timeline.forecast_periods(season or ANNUAL)[0].year for season in ("", *timeline.seasons)}
    for site, own in grouped(rows, "site").items():
        if site not in (*scope.sites, *scope.groups):
            raise refusal(own[0], "site", f"{site} has no forecast of its own.", "Leave it blank for the whole study.")
        if above := [name for name in scope.above(site) if name in reconcile_to or name in grouped(rows, "site")]:
            message = f"{site} is under {above[0]}, to which it is reconciled already."
            raise refusal(own[0], "site", message, "Give a forecast for one of the two.")
        for column in COLUMNS.values():
            _check_levels([row for row in own if given(row, column)], column)
    usable = [row for row in rows if first[row["season"]] <= row["year"] <= timeline.last_forecast_year]
    if rows and not usable:
        years = f"{timeline.forecast_years[0]} to {timeline.last_forecast_year}"
        raise refusal(rows[0], "year", "No row of the system forecast is for a forecast year.", f"Give {years}.")
    return usable


def _check_levels(rows: Sequence[Row], column: str) -> None:
    periods: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        if row["poe"] not in POE_LEVELS:
            raise refusal(row, "poe", f"{row['poe']} is not a POE level of the forecast.", "Give 10, 50 or 90.")
        periods.setdefault((row["scenario"], row["season"], row["year"]), []).append(row)
    for one, other in (pair for own in periods.values() for pair in permutations(own, 2)):
        if one["poe"] == other["poe"] and one[column] != other[column]:
            message = f"It gives {one[column]:g}, but row {other['source_row']} gives {other[column]:g}."
            raise refusal(one, column, message, "Give each year one figure.")
        if one["poe"] < other["poe"] and one[column] < other[column]:
            message = f"POE{one['poe']} is below the POE{other['poe']} of row {other['source_row']}."
            raise refusal(one, column, message, "POE10 is the highest level. Mend the figure or its level.")


def system_factors(
    forecast: pd.DataFrame, rows: Sequence[Row], measure: str, main_scenario: str, notices: Notices
) -> pd.DataFrame:
    """The rows of SystemFactors for one measure, given its forecast table and the `usable_rows`.

        factor = the supplied figure / gridcast's own forecast of the system

    Between given years the factor is interpolated, and beyond them it is held. A POE level or scenario with no figure
    takes the factors of the nearest level and of the main scenario, which keeps gridcast's own spread around them.
    """
    found = []
    for site, own in grouped((row for row in rows if given(row, COLUMNS[measure])), "site").items():
        table = forecast[forecast["site"] == site]
        table = table if "season" in table else table.assign(season=ANNUAL)
        levels = dict(zip(tuples(table, "scenario", "season", "poe", "year"), table[OUTCOMES[measure]], strict=True))
        known = _supplied(levels, own, COLUMNS[measure])
        made = [
            {"site": site, "measure": measure, "own": value, **dict(zip(KEYS, key, strict=True)), **factor}
            for key, value in levels.items()
            if (factor := _factor(known, key[:3], key[3], main_scenario))
        ]
        for message in _doubts(made, own, measure, {season for _, season, _, _ in levels}):
            notices.warn(TOPIC, message, site)
        found += made
    return pd.DataFrame(found)


KEYS = ("scenario", "season", "poe", "year")


def _supplied(
    levels: Mapping[tuple[str, str, int, int], float], rows: Sequence[Row], column: str
) -> dict[Series, dict[int, tuple[float, float]]]:
    """By series and year, the factor and the figure behind it. The year's highest peak sets every season's factor."""
    known: dict[Series, dict[int, tuple[float, float]]] = {}
    scenarios, seasons = dict.fromkeys(key[0] for key in levels), dict.fromkeys(key[1] for key in levels)
    for scenario in scenarios:
        own = applying(rows, scenario, "season", "poe", "year")
        for row in sorted(own, key=lambda row: (row["scenario"] != "", row["season"] != "")):
            keys = [(scenario, season, row["poe"], row["year"]) for season in seasons if row["season"] in ("", season)]
            if not (keys := [key for key in keys if key in levels]):
                continue
            highest = max(keys, key=levels.__getitem__)
            if not row[column] / MAX_FACTOR <= levels[highest] <= row[column] * MAX_FACTOR:
                raise _too_far(row, column, levels[highest])
            for key in keys:
                figure = row[column] if key == highest else np.nan
                known.setdefault(key[:3], {})[row["year"]] = row[column] / levels[highest], figure
    return known


def _too_far(row: Row, column: str, own: float) -> InputError:
    message = f"It gives {row[column]:,.6g}, but gridcast's own forecast for {row['site']} is {own:,.1f}."
    return refusal(row, column, message, "Check its unit, and that it is of the same sites as the study.")


def _factor(known: Mapping[Series, Mapping[int, tuple[float, float]]], own: Series, year: int, main: str) -> Row | None:
    scenario, season, poe = own
    if not (others := [series for series in known if series[1] == season]):
        return None
    used = min(others, key=lambda one: (one[0] != scenario, one[0] != main, abs(one[2] - poe), one))
    years = sorted(known[used])
    factor = float(np.interp(year, years, [known[used][one][0] for one in years]))
    borrowed = [f"scenario {used[0]}"] * (used[0] != scenario) + [f"POE{used[2]}"] * (used[2] != poe)
    if year not in years:
        nearest = min(max(year, years[0]), years[-1])
        borrowed.append("the years on either side" if nearest == year else str(nearest))
    elif np.isnan(known[used][year][1]):
        borrowed.append("the highest season")
    basis = f"the factor of {', '.join(borrowed)}" if borrowed else SUPPLIED
    supplied = np.nan if borrowed else known[used][year][1]
    return {"supplied": supplied, "factor": factor, "from_poe": used[2], "basis": basis}


def _doubts(made: Sequence[Row], rows: Sequence[Row], measure: str, seasons: set[str]) -> Iterator[str]:
    file, factors = rows[0]["source_file"], [row["factor"] for row in made]
    if max((abs(factor - 1) for factor in factors), default=0) > TOLERATED_SCALING:
        yield (
            f"{file} scales its {measure} by {min(factors):.2f} to {max(factors):.2f}. Check that both forecasts are "
            "net of PV and without losses, and hold the same large loads. See system_factors.csv."
        )
    if left := sorted(seasons - {row["season"] for row in made}):
        yield f"{file} has no {measure} for {' or '.join(left)}, which is therefore not reconciled."
    if (last := max(row["year"] for row in rows)) < max((row["year"] for row in made), default=last):
        yield f"The {measure} in {file} ends in {last}, so later years keep that year's factor."
    if len({row["scenario"] for row in made}) > 1 and not any(row["scenario"] for row in rows):
        yield f"{file} names no scenario, so all get the same {measure}. Name one, and the others keep their spread."


def factor_of(forecast: pd.DataFrame, factors: pd.DataFrame, systems: "pd.Series[str]") -> "pd.Series[float]":
    """Each row's factor, given the system that it is to take it from. NaN where there is none."""
    keys = ["site", *(key for key in KEYS if key in forecast)]
    return forecast[keys].assign(site=systems).join(factors.set_index(keys)["factor"], on=keys)["factor"]


def at_supplied_levels(diversity: pd.DataFrame, factors: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    """One parent's rows of Diversity, where a POE level that was not supplied has the factor of one that was.

    A system's band is narrower than its sites', so agreeing with gridcast's own band for it would shrink theirs.
    """
    parent = diversity["site"].iloc[0]
    own = factors[factors["site"].isin([parent, *scope.above(parent)])].set_index(list(KEYS))
    levels = diversity[list(KEYS)].join(own["from_poe"], on=list(KEYS))
    levels["poe"] = levels["from_poe"].fillna(levels["poe"]).astype(int)
    taken = levels.join(diversity.set_index(list(KEYS))["reconciliation_factor"], on=list(KEYS))
    return diversity.assign(reconciliation_factor=taken["reconciliation_factor"])


def reconciled_energy(forecast: pd.DataFrame, factors: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    """EnergyForecast with each system and all under it scaled alike, so that groups stay the sums of their sites.

    reconciliation MWh = energy MWh × (factor − 1)
    """
    systems = set(factors["site"])
    under = {name: min(systems & {name, *scope.above(name)}, default="") for name in forecast["site"].unique()}
    factor = factor_of(forecast, factors, forecast["site"].map(under))
    return carried_up(scaled(forecast.assign(reconciliation_factor=factor), "energy_mwh"), systems, "energy_mwh", scope)


def carried_up(forecast: pd.DataFrame, systems: set[str], outcome: str, scope: Scope) -> pd.DataFrame:
    """The forecast with each system's change added to the groups and metered sites above it."""
    forecast, column = forecast.copy(), f"reconciliation_{outcome.rpartition('_')[2]}"
    keys = [key for key in KEYS if key in forecast]
    for system in sorted(systems):
        changes = forecast[forecast["site"] == system].set_index(keys)[column]
        above = forecast["site"].isin(scope.above(system))
        change = forecast.loc[above, keys].join(changes, on=keys)[column].fillna(0.0)
        for name in (column, outcome, "growth_low", "growth_high"):
            forecast.loc[above, name] += change
        before = forecast.loc[above, outcome] - forecast.loc[above, column]
        forecast.loc[above, "reconciliation_factor"] = forecast.loc[above, outcome] / before.where(before != 0)
    return forecast
