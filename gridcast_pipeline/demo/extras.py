"""The demo's inputs for the further methods: residential energy, the parts of built drivers, and new technologies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import day_numbers
from gridcast_pipeline.core.traces import SLOTS, Floats, slot_label
from gridcast_pipeline.demo import networks, world
from gridcast_pipeline.demo.networks import SCENARIOS, TIMELINE
from gridcast_pipeline.demo.truth import History, stream

CUSTOMERS_PER_PERSON = 0.38
MILD_MONTH_MWH_PER_CUSTOMER = 0.45
MWH_PER_CUSTOMER_DEGREE_DAY = {"hdd18": 0.0008, "cdd26": 0.002}
CONNECTIONS_PER_PERSON = 0.42
CONNECTIONS_FROM = 2020
# The yearly use of the average home, from ACT table 3.
HOME_MWH = 6.811
# Each year's new PV, as a share of today's capacity, is the amount by which its return on investment exceeds this.
PV_THRESHOLD_RETURN = 0.05


def residential_pv_share(days: pd.DatetimeIndex) -> Floats:
    """Homes have 90% of PV in mid-2015, and a point less each year as businesses catch up."""
    return np.asarray(0.9 - 0.01 * (days - TIMELINE.year(networks.FIRST_YEAR).start).days / 365.25, dtype=float)


def residential(history: History, seed: int) -> pd.DataFrame:
    """Customers follow population, and their use follows degree days, each with a little noise. Bills are net of PV."""
    rng, population = stream(history.network, "residential", seed), history.drivers["central"]["population"]
    mean_c = history.weather.loc[history.days].mean(axis=1)
    degree_days = pd.DataFrame({"hdd18": 18 - mean_c, "cdd26": mean_c - 26}).clip(lower=0).resample("MS").sum()
    months = pd.DatetimeIndex(degree_days.index)
    middles = pd.DatetimeIndex([TIMELINE.year(int(year)).midpoint for year in population.index])
    people = np.interp(day_numbers(months) + months.days_in_month / 2, day_numbers(middles), population.to_numpy())
    customers = (CUSTOMERS_PER_PERSON * people * (1 + 0.001 * rng.standard_normal(len(months)))).round()
    use_mwh = MILD_MONTH_MWH_PER_CUSTOMER + (degree_days @ pd.Series(MWH_PER_CUSTOMER_DEGREE_DAY)).to_numpy()
    energy_mwh = customers * use_mwh * (1 + 0.01 * rng.standard_normal(len(months)))
    pv_mwh = pd.Series(history.pv_mw.sum(axis=1) / 2 * residential_pv_share(history.days), history.days)
    energy_mwh -= pv_mwh.resample("MS").sum().to_numpy()
    return pd.DataFrame(
        {"month": months.strftime("%Y-%m"), "residential_mwh": energy_mwh.round(1), "customers": customers}
    )


def driver_parts(history: History, seed: int) -> pd.DataFrame:
    """Columns that only some methods use, or that drivers are built from. Only the return on PV has scenarios."""
    network, rng = history.network, stream(history.network, "driver parts", seed)
    # A hedged price and its lag reach three years behind the load.
    years = np.arange(networks.FIRST_YEAR - 4, TIMELINE.last_forecast_year + 2)
    past, since = years <= TIMELINE.last_history_year, years - networks.FIRST_YEAR

    def wobble(spread: float) -> Floats:
        return np.asarray(1 + spread * rng.standard_normal(len(years)) * past, dtype=float)

    middles = pd.DatetimeIndex([TIMELINE.year(int(year)).midpoint for year in range(years[0] - 1, years[-1] + 1)])
    returns = {
        scenario: PV_THRESHOLD_RETURN + np.diff(world.pv_capacity_mw(network, scenario, middles)) / network.pv_mw
        for scenario in SCENARIOS
    }
    standing_charge = 130 * 1.02**since
    people = history.drivers["central"]["population"].reindex(years).to_numpy()
    connections = (CONNECTIONS_PER_PERSON * people * wobble(0.001)).round()
    columns = {
        "air_conditioning": 0.9 - 0.12 * np.exp(-0.08 * since),
        "efficiency": 1.01**since,
        "home_building": network.population * 0.004 * wobble(0.2),
        "business_building": network.population * 0.003 * wobble(0.3),
        "connections": np.where(past & (years >= CONNECTIONS_FROM), connections, np.nan),
        "return_on_pv": returns["central"] * wobble(0.02),
        "wholesale": 75 * 1.005**since * wobble(0.15),
        "standing_charge": standing_charge,
        "energy_charge": 95 * 1.004**since * wobble(0.02) - standing_charge / HOME_MWH,
        "lgc": np.maximum(80 - 6.0 * since, 0),
    }
    ahead = (
        pd.DataFrame({"scenario": scenario, "year": years, "return_on_pv": own})[~past]
        for scenario, own in returns.items()
        if scenario != "central"
    )
    return pd.concat([pd.DataFrame({"scenario": "", "year": years, **columns}), *ahead]).round(4)


def technologies(history: History, scenario: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """One scenario's projections. The blank scenario has the last year of history."""
    network, last = history.network, TIMELINE.last_history_year
    years = np.array(TIMELINE.forecast_years if scenario else [last])
    progress = SCENARIOS[scenario or "central"] * (years - last) / TIMELINE.horizon_years

    def by_kind(column: str, value: str, sizes: dict[str, float], multiple: Floats, digits: int) -> pd.DataFrame:
        rows = (pd.DataFrame({column: kind, "year": years, value: size * multiple}) for kind, size in sizes.items())
        return pd.concat(rows).round(digits)

    batteries_mw = {"residential": 0.01 * network.pv_mw, "commercial": 0.004 * network.pv_mw}
    yield "batteries", by_kind("customer_class", "capacity_mw", batteries_mw, 1 + 12 * progress**1.5, 3)
    fleet = network.population * (1 + SCENARIOS[scenario or "central"] * 0.22 * (years - last) ** 2)
    # The largest network counts its vehicles, and the others know only their energy.
    if network is networks.NETWORKS[0]:
        numbers = by_kind("vehicle_type", "vehicles", {"car": 0.003, "van": 0.0003}, fleet, 0)
        yield "vehicle_numbers", numbers.assign(residential_share=numbers["vehicle_type"].map({"car": 1, "van": 0}))
    else:
        yield (
            "vehicles",
            pd.DataFrame({"year": years, "energy_mwh": (0.008 * fleet).round(), "residential_share": 0.75}),
        )
    saved_mw = 0.02 * network.base_mw * progress
    savings = {"year": years, "saving_mwh": 8760 * saved_mw, "peak_saving_mw": 1.5 * saved_mw}
    yield "efficiency", pd.DataFrame(savings).round(3)
    moved = {"year": years, "peak_saving_mw": saved_mw / 2, "minimum_saving_mw": 0 - saved_mw / 4}
    yield "tariff_reform", pd.DataFrame(moved).round(3)


def charging_profiles() -> pd.DataFrame:
    """Cars charge when they come home, and vans at the depot overnight."""
    times = [slot_label(slot) for slot in range(SLOTS)]
    profiles_kw = {"car": 0.1 + 0.55 * world.bump(20, 2.5), "van": 0.1 + 1.6 * world.bump(0.5, 2.5)}
    return pd.concat(
        pd.DataFrame({"vehicle_type": name, "time": times, "demand_kw": demand_kw.round(4)})
        for name, demand_kw in profiles_kw.items()
    )
