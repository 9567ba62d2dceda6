"""The declared drivers of a site."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, NoModelError, Problem, did_you_mean
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scenarios import for_scenario
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.history.solar.capacity import UPTAKE, yearly_capacity_mw
from gridcast_pipeline.models.drivers import fitted
from gridcast_pipeline.models.drivers.building import build
from gridcast_pipeline.models.drivers.extension import YearlyPath, driver_path
from gridcast_pipeline.models.drivers.prices import calibrated
from gridcast_pipeline.models.regression.tables import Details, describe
from gridcast_pipeline.study.drivers import Driver, in_building_order
from gridcast_pipeline.study.model import Study

# The limit that NT 3.3.4 sets for energy regressions. Here it only sets off a warning.
DOUBTFUL_P_VALUE = 0.05
# A share of capacity. A judgement, which only sets off a warning: two projections never agree exactly, and beyond a
# tenth they tell different stories.
TOLERATED_PV_GAP = 0.1


def check_declared(given: pd.DataFrame, drivers: Mapping[str, Driver], has_pv: bool, notices: Notices) -> None:
    """Refuse a declared driver that no file has, and note the columns that are not declared."""
    columns, needed = set(given["driver"]), in_building_order(drivers)
    file = given["source_file"].iloc[0] if len(given) else None
    problems = []
    for name, driver in needed.items():
        if driver.recipe and not (driver.connections or driver.pv_uptake):
            if name in columns:
                message = f"[drivers.{name}] is built by {driver.recipe}, but it also has a column."
                place = given.loc[given["driver"] == name, "source_file"].iloc[0]
                problems.append(Problem(message, "Rename one of them.", place, column=name))
        elif name not in columns and not (has_pv and driver.is_pv_capacity(name)):
            user = next((other for other in drivers if name in drivers[other].operands), "")
            subject = f"[drivers.{name}] is declared" if name in drivers else f"[drivers.{user}] is built from '{name}'"
            remedy = did_you_mean(name, columns | (drivers.keys() - {name, user}))
            remedy += " If it is there, check its rows' sites: a blank site stands for all."
            problems.append(Problem(f"{subject}, but no driver file has its column for any site.", remedy, file))
    if problems:
        raise InputError(*problems)
    if unused := sorted(columns - needed.keys()):
        notices.note("drivers", f"These columns have no [drivers.NAME] table and are not used: {', '.join(unused)}.")


@dataclass
class Completion:
    """Works out one site's drivers, each after those that it is built from."""

    given: pd.DataFrame
    pv_capacity: pd.DataFrame
    study: Study
    timeline: Timeline
    notices: Notices
    tables: dict[str, dict[str, YearlyPath]] = field(default_factory=dict)
    """By driver and scenario."""
    details: Details = field(default_factory=list)

    def add(self, drivers: Mapping[str, Driver]) -> None:
        problems: list[Problem] = []
        for name, driver in drivers.items():
            rows = self.given.take(np.flatnonzero(self.given["driver"].to_numpy() == name))
            lacking = [operand for operand in driver.operands if operand not in self.tables]
            has_own = len(rows) or (driver.is_pv_capacity(name) and len(self.pv_capacity))
            if not has_own and (not driver.recipe or driver.connections or driver.pv_uptake):
                lacking.append(name)
            try:
                if lacking:
                    what = "that driver" if lacking[0] == name else name
                    self.notices.warn(
                        "drivers", f"The site has no values of {lacking[0]}, so its models cannot use {what}."
                    )
                else:
                    self.tables[name] = (self._built if driver.recipe else self._read)(name, driver, rows)
            except InputError as error:
                problems += error.problems
            except NoModelError as error:
                self.notices.warn(
                    "drivers", f"{name} cannot be projected, as {error}. The site's models go without it."
                )
        if problems:
            raise InputError(*problems)

    def adopt(self, rows: pd.DataFrame) -> None:
        """Take rows of SiteDrivers as they are."""
        for (name, scenario), path in rows.groupby(["driver", "scenario"], sort=False):
            self.tables.setdefault(str(name), {})[str(scenario)] = YearlyPath.of(path)

    def rows(self) -> pd.DataFrame:
        """The site's rows of SiteDrivers."""
        rows = [
            (name, scenario, *row)
            for name, own in self.tables.items()
            for scenario, path in own.items()
            for row in zip(path.years.tolist(), path.values.tolist(), path.origins, strict=True)
        ]
        past = {(name, year, value) for name, _, year, value, _ in rows if year <= self.timeline.last_history_year}
        versions = Counter((name, year) for name, year, _ in past)
        for name in sorted({name for (name, _), count in versions.items() if count > 1}):
            message = f"The history of {name} differs by scenario. Models are fitted on {self.study.main_scenario}."
            self.notices.warn("drivers", message)
        return pd.DataFrame(rows, columns=["driver", "scenario", "year", "value", "origin"])

    def _read(self, name: str, driver: Driver, rows: pd.DataFrame) -> dict[str, YearlyPath]:
        paths, problems = {}, list[Problem]()
        for scenario in self.study.scenarios:
            try:
                paths[scenario] = (
                    driver_path(rows, name, driver, scenario, self.timeline, self.notices)
                    if len(rows)
                    else YearlyPath.of(yearly_capacity_mw(self.pv_capacity, scenario, self.timeline))
                )
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)
        return paths

    def _built(self, name: str, driver: Driver, rows: pd.DataFrame) -> dict[str, YearlyPath]:
        paths = {
            scenario: {part: self.tables[part][scenario].series() for part in driver.operands}
            for scenario in self.study.scenarios
        }
        observed = pd.Index([])
        if driver.connections or driver.pv_uptake:
            history = self._history(name, rows)
            built, observed = self._projected(name, driver, history, paths), history.index
        else:
            built = {scenario: build(name, driver, own) for scenario, own in paths.items()}
        if driver.retail_price:
            built = calibrated(name, driver.retail_price, built, self.study.main_scenario, self.notices)
        origin = f"{driver.recipe} from {', '.join(driver.operands)}"
        own_origin = "given" if len(rows) else "average of pv_capacity"
        tables = {}
        for scenario, values in built.items():
            values = values.loc[: self.timeline.last_forecast_year + 1]
            if self.timeline.last_history_year not in values.index:
                message = f"[drivers.{name}] has no value for {self.timeline.last_history_year}, the end of history."
                raise InputError(Problem(message, f"Give earlier years of {', '.join(driver.operands)}."))
            origins = np.where(values.index.isin(observed), own_origin, origin)
            tables[scenario] = YearlyPath(values.index.to_numpy(), np.asarray(values, dtype=float), origins.tolist())
        return tables

    def _history(self, name: str, rows: pd.DataFrame) -> "pd.Series[float]":
        main, last = self.study.main_scenario, self.timeline.last_history_year
        table = (
            for_scenario(rows, main, ["year"])
            if len(rows)
            else yearly_capacity_mw(self.pv_capacity, main, self.timeline)
        )
        values = table.set_index("year")["value"]
        if len(rows) and (values.index > last).any():
            self.notices.warn("drivers", f"{name} is projected by regression, so its values after {last} are not used.")
        if not len(rows):
            # The capacity path is held level before its first date, which is not a run of years without installations.
            first = self.timeline.years_of(pd.DatetimeIndex([self.pv_capacity["date"].min() - pd.Timedelta(days=1)]))[0]
            values = values.loc[first + 1 :]
        if values.loc[:last].empty:
            raise NoModelError("it has no history")
        return values.loc[:last]

    def _projected(
        self,
        name: str,
        driver: Driver,
        history: "pd.Series[float]",
        paths: Mapping[str, Mapping[str, "pd.Series[float]"]],
    ) -> dict[str, "pd.Series[float]"]:
        main = self.study.main_scenario
        if driver.pv_uptake:
            fit, built = fitted.pv_uptake(history, driver.pv_uptake, paths, main)
            self._compare_with_capacity(name, built[main])
        elif driver.connections:
            fit, built = fitted.connections(history, driver.connections, paths, main)
        model = " + ".join(driver.operands)
        self.details += describe(fit, name, model)
        weak = fit.p_values[1:].max() > DOUBTFUL_P_VALUE
        (self.notices.warn if weak else self.notices.note)(
            "drivers",
            f"{name} is projected from {model} on {len(fit.y)} years, with an R-squared of {fit.r_squared:.2f}"
            + (f" and a p-value of {fit.p_values[1:].max():.2f}." if weak else "."),
        )
        return built

    def _compare_with_capacity(self, name: str, uptake_mw: "pd.Series[float]") -> None:
        if self.pv_capacity.empty or (self.pv_capacity["origin"] == UPTAKE).any():
            return
        year = self.timeline.last_forecast_year
        given = yearly_capacity_mw(self.pv_capacity, self.study.main_scenario, self.timeline)
        given_mw = given.set_index("year")["value"][year]
        if abs(uptake_mw[year] - given_mw) > TOLERATED_PV_GAP * given_mw:
            self.notices.warn(
                "drivers",
                f"{name} reaches {uptake_mw[year]:,.1f} MW in {year}, but the PV adjustment follows pv_capacity, which "
                f"has {given_mw:,.1f} MW. To use one projection, set feeds_adjustment = true in its pv_uptake.",
            )
