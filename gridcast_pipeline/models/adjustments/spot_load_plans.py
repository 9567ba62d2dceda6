"""Reads the rows of the spot load forecast that count in one scenario (QLD step 1)."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.wording import place_of
from gridcast_pipeline.models.adjustments.interface import HOURS_PER_YEAR, AdjustmentInputs, Measure, Row
from gridcast_pipeline.models.adjustments.rows import applying, given, refusal
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.schemas.decisions import NewLoadRulings
from gridcast_pipeline.schemas.inputs import SpotLoadForecast
from gridcast_pipeline.study.load_types import LoadType, all_types, type_key, unknown_type_remedy


@dataclass(frozen=True)
class Plan:
    """One row of SpotLoadForecast with its defaults filled in. NaN means not given."""

    year: int
    capacity_mw: float
    is_level: bool
    load_factor: float
    diversity: float
    energy_mwh: float
    peak_mw: float
    probability: float = 1.0
    ramp_years: float = 1.0
    type: str = ""
    shape: tuple[float, ...] = ()
    """Its type's demand through the day, with 1 at the highest. Empty if it is flat."""
    timed_peak: bool = False
    """Whether the diversity is its type's, and so is for the load's own highest hour and not the site's."""

    def weight(self, year: int) -> tuple[float, str]:
        """How much of the plan counts in a year, and why if not all.

        weight = probability × min(1, (year − its first year + 1) / ramp years)
        """
        ramp = min(1.0, (year - self.year + 1) / max(self.ramp_years, 1))
        reasons = [f"; a {100 * self.probability:.4g}% chance"] * (self.probability < 1)
        reasons += [f"; year {year - self.year + 1} of a ramp of {self.ramp_years:g}"] * (ramp < 1)
        return self.probability * ramp, "".join(reasons)

    def own_forecast(self, measure: Measure) -> tuple[float, str, float] | None:
        """The quantity, unit and factor of the customer's own figure for the whole load, if it gave one."""
        if measure == "peak":
            return None if np.isnan(self.peak_mw) else (self.peak_mw, "MW", 1.0)
        return (
            None
            if np.isnan(self.energy_mwh)
            else (self.energy_mwh, "MWh a year", 1 if measure == "energy" else 1 / HOURS_PER_YEAR)
        )

    def factor(self, measure: Measure) -> tuple[float, str, str]:
        """Demand over capacity, its name, and the shape that it is multiplied by.

        At the minimum a load has an average day. One whose load factor is too high for its shape is flat.
        """
        kind, shape = f"{self.type}, " if self.type else "", shape_name(self.type) if self.shape else ""
        if measure == "peak":
            return self.diversity, f"{kind}diversity {self.diversity:.3g}", shape if self.timed_peak else ""
        basis, mean = f"{kind}load factor {self.load_factor:.3g}", fmean(self.shape or [1])
        if measure == "minimum" and shape and self.load_factor <= mean:
            return self.load_factor / mean, f"{basis} over its shape's average of {mean:.3g}", shape
        return self.load_factor, basis, ""


def shape_name(load_type: str) -> str:
    return f"{load_type} load"


def type_of(inputs: AdjustmentInputs, row: Row) -> tuple[str, LoadType]:
    """The name and settings of a row's type. A blank one sets nothing."""
    types, name = all_types(inputs.study.adjustments.spot_load.types), type_key(row["type"])
    if name and name not in types:
        message, remedy = f"'{row['type']}' is not a type of load.", unknown_type_remedy(name, types)
        raise InputError(Problem(message, remedy, row.get("source_file"), row.get("source_row"), "type"))
    return name, types.get(name) or LoadType()


def _first_given(*values: float | None) -> float:
    return next(value for value in values if value is not None and not np.isnan(value))


def _chance(inputs: AdjustmentInputs, row: Row) -> float | None:
    """The row's own, or else that of its status. None if there is neither."""
    by_status = {name.casefold(): chance for name, chance in inputs.study.adjustments.spot_load.probability.items()}
    return float(row["probability"]) if given(row, "probability") else by_status.get(row["status"].strip().casefold())


def _plan(inputs: AdjustmentInputs, row: Row, load_factor: float) -> Plan:
    """A figure comes from the row, or else its type, or else the study."""
    settings, (name, kind) = inputs.study.adjustments.spot_load, type_of(inputs, row)
    shape = kind.shape or ()
    return Plan(
        row["year"],
        row["capacity_mw"],
        settings.capacity == "level" and row["capacity_mw"] >= 0,
        _first_given(row["load_factor"], kind.load_factor, load_factor),
        _first_given(row["diversity"], kind.diversity, settings.diversity),
        row["energy_mwh"],
        row["peak_mw"],
        # What is dated in history has happened.
        _first_given(_chance(inputs, row), 1.0) if row["year"] > inputs.timeline.last_history_year else 1.0,
        _first_given(row["ramp_years"], kind.ramp_years if row["capacity_mw"] > 0 else None, 1.0),
        name,
        tuple(value / max(shape) for value in shape) if len(set(shape)) > 1 else (),
        not given(row, "diversity"),
    )


def planned_rows(inputs: AdjustmentInputs) -> list[Row]:
    """The site's rows of SpotLoadForecast, and one like them for each decision on a new load."""
    rows = list(inputs.rows(SpotLoadForecast))
    for ruling in inputs.rows(NewLoadRulings):
        year = int(inputs.timeline.years_of(pd.DatetimeIndex([ruling["start"]]))[0])
        for row in rows:
            shared = "" in (row["scenario"], ruling["scenario"]) or row["scenario"] == ruling["scenario"]
            if shared and (name_key(row["name"]), row["year"]) == (name_key(ruling["name"]), year):
                other = place_of(row) if "source_row" in row else "another decision"
                message = f"The decision '{ruling['name']}' adds a load in {year}, and so does {other}."
                raise InputError(Problem(message, "Delete one, or give the decision another name if the loads differ."))
        unstated = {"status": "", **dict.fromkeys(("diversity", "energy_mwh", "peak_mw"), np.nan)}
        rows.append(ruling | unstated | {"year": year, "capacity_mw": float(ruling["value"])})
    return rows


def plans_for(
    inputs: AdjustmentInputs,
    rows: list[Row],
    scenario: str,
    running: Collection[str],
    closed: Collection[str],
    default_load_factor: tuple[float, str],
) -> dict[str, list[Plan]]:
    """Each load's plans in order of year. A name is matched to a metered load, running or closed, however spelt."""
    settings, notices, last = inputs.study.adjustments.spot_load, inputs.notices, inputs.timeline.last_history_year
    load_factor, source = default_load_factor
    spelling = {name_key(name): name for name in (*running, *closed)}
    plans: dict[str, list[Plan]] = {}
    for row in applying(rows, scenario, "name", "year"):
        name = str(spelling.get(name_key(row["name"]), row["name"]))
        if _chance(inputs, row) is None and not included(inputs, row, scenario):
            continue
        if np.isnan(row["capacity_mw"]) and np.isnan([row["energy_mwh"], row["peak_mw"]]).sum() > (name in running):
            raise refusal(row, "capacity_mw", "The load has no size.", "Give capacity_mw, or energy_mwh and peak_mw.")
        # A load that closed in history is out of the fit and does not return, so there is nothing more to take away.
        if name in closed and (row["year"] <= last or (row["capacity_mw"] < 0 and name not in plans)):
            continue
        if name not in running and row["year"] <= last:
            notices.warn("spot loads", f"{name} is dated {row['year']}, so it is taken to be in history already.")
        elif name not in running and row["capacity_mw"] < 0 and name not in plans:
            message = f"{name} closes but is not a metered spot load, so its capacity comes off the rest of the site."
            notices.warn("spot loads", f"{message} {did_you_mean(name, running) if running else ''}".strip())
        unstated = (
            np.isnan([row["load_factor"], row["energy_mwh"]]).all() and type_of(inputs, row)[1].load_factor is None
        )
        if row["year"] > last and row["capacity_mw"] > 0 and unstated:
            notices.note("spot loads", f"New loads take a load factor of {load_factor:.1%}: {source}.")
        plans.setdefault(name, []).append(_plan(inputs, row, load_factor))
    if settings.capacity is None:
        _query_repeats(inputs, plans)
    return plans


def _query_repeats(inputs: AdjustmentInputs, plans: dict[str, list[Plan]]) -> None:
    for name, steps in plans.items():
        if any(a.capacity_mw == b.capacity_mw > 0 and np.isnan(b.energy_mwh) for a, b in pairwise(steps)):
            inputs.notices.warn(
                "spot loads",
                f"{name} repeats one capacity in several years, and each row is added to the last. "
                'Set adjustments.spot_load.capacity to "level" if the rows give its whole size, or "added" to confirm.',
            )


def included(inputs: AdjustmentInputs, row: Row, scenario: str) -> bool:
    """Whether the scenario includes a row, by its commitment status."""
    status = row["status"].strip().casefold()
    defaults = {"": True, "committed": True, "advanced": scenario != "low", "proposed": scenario == "high"}
    stated = inputs.study.adjustments.spot_load.include
    rules = defaults | {name.casefold(): scenario in scenarios for name, scenarios in stated.items()}
    if status not in rules:
        remedy = f"{did_you_mean(status, rules.keys() - {''})} Or list it under [adjustments.spot_load.include]."
        raise refusal(row, "status", f"'{row['status']}' is not a known status.", remedy)
    if not rules[status]:
        inputs.notices.note("spot loads", f"{row['name']} is {status}, so scenario {scenario} leaves it out.")
    return rules[status]
