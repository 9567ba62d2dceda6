"""Checks that settings which name a scenario, season or driver name one that the study has."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from gridcast_pipeline.errors import did_you_mean

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study


def require(key: str, names: Iterable[str | None], known: Collection[str], what: str) -> None:
    """Raise ValueError for the first name that is not known."""
    for name in names:
        if name is not None and name not in known:
            raise ValueError(f"'{key}' names '{name}', which is not a {what} of the study. {did_you_mean(name, known)}")


def check_references(study: "Study") -> None:
    for name, driver in study.drivers.items():
        if isinstance(driver.growth_rate, dict):
            require(f"drivers.{name}.growth_rate", driver.growth_rate, study.scenarios, "scenario")
            if absent := [scenario for scenario in study.scenarios if scenario not in driver.growth_rate]:
                raise ValueError(f"'drivers.{name}.growth_rate' has no rate for '{absent[0]}'. Give one per scenario.")
    for name, adjustment in study.adjustments:
        require(f"adjustments.{name}.scenario", [adjustment.scenario], study.scenarios, "scenario")
    for scenarios in study.adjustments.spot_load.include.values():
        require("adjustments.spot_load.include", scenarios, study.scenarios, "scenario")
    annual = study.energy.annual_regression
    for choice in (*annual.pin, *annual.veto):
        require("energy.annual_regression", choice.terms, [*study.drivers, "last_year", "trend", "mean"], "driver")
        if choice.years is not None and choice.years not in annual.windows:
            raise ValueError(f"A pin or veto has years = {choice.years}. Choose from {list(annual.windows)}.")
    daily = study.peak.daily_regression
    require("peak.daily_regression.driver", [daily.driver], study.drivers, "driver")
    require("peak.daily_regression", [*daily.threshold_c, *daily.response], study.seasons, "season")
