"""One draw of the demo's history, with the truth that the input files hide."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Period
from gridcast_pipeline.core.traces import SLOT, Floats, half_hours
from gridcast_pipeline.demo import networks, world
from gridcast_pipeline.demo.networks import SCENARIOS, TIMELINE, Network

SEED = 7
OUTAGES_PER_YEAR = 4
GAPS_PER_YEAR = 1
CAUSES = ("Generator trip", "Lightning", "Transmission fault", "Storm damage")


@dataclass(frozen=True)
class History:
    """One network's past. Matrices are days × 48."""

    network: Network
    days: pd.DatetimeIndex
    weather: pd.DataFrame
    drivers: dict[str, pd.DataFrame]
    underlying_mw: Floats
    pv_mw: Floats
    spot_loads_mw: dict[str, Floats]
    """NaN outside a load's life."""
    outages: pd.DataFrame
    supplied: Floats
    """The share of demand that was met: under 1 in an outage, and NaN where the meter logged nothing."""

    @property
    def demand_mw(self) -> Floats:
        """What the meter would have read without outages."""
        return self.underlying_mw - self.pv_mw + sum(np.nan_to_num(mw) for mw in self.spot_loads_mw.values())

    @property
    def metered_mw(self) -> Floats:
        return self.demand_mw * self.supplied


def stream(network: Network, purpose: str, seed: int = SEED) -> np.random.Generator:
    """Random numbers of their own for each purpose, so that adding an input leaves the others as they were."""
    return np.random.default_rng([seed, zlib.crc32(f"{network.name}/{purpose}".encode())])


def _days_from(year: int) -> pd.DatetimeIndex:
    return pd.date_range(TIMELINE.year(year).start, TIMELINE.history_end, inclusive="left", unit="us")


def history_of(network: Network, seed: int = SEED) -> History:
    weather_days, days = _days_from(networks.FIRST_WEATHER_YEAR), _days_from(networks.FIRST_YEAR)
    weather_c = world.temperatures_c(network.climate, weather_days, stream(network, "weather", seed))
    drivers = {scenario: world.drivers(network, scenario, stream(network, "drivers", seed)) for scenario in SCENARIOS}
    base_mw = world.base_mw(network, drivers["central"], days)
    per_mw = world.pv_per_mw(network, days, world.clearness(days, stream(network, "sunshine", seed)))
    years = TIMELINE.years_of(days)[:, None]
    spot_loads_mw = {
        load.name: np.where(
            (years >= load.first_year) & (years <= load.last_year),
            world.spot_load_mw(load.mean_mw, days, stream(network, load.name, seed)),
            np.nan,
        )
        for load in network.spot_loads
    }
    return History(
        network,
        days,
        pd.DataFrame(weather_c, index=weather_days.rename("date"), columns=["tmax_c", "tmin_c"]),
        drivers,
        world.underlying_mw(network, days, base_mw, weather_c[-len(days) :], stream(network, "demand", seed)),
        per_mw * world.pv_capacity_mw(network, "central", days)[:, None],
        spot_loads_mw,
        *_outages(days, stream(network, "outages", seed)),
    )


def _outages(days: pd.DatetimeIndex, rng: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
    """The log of outages, and the share of demand that was met. Meter gaps are in no log."""
    times = half_hours(days)
    supplied = np.ones(len(times))
    years = round(len(days) / 365)
    # Each starts in a week of its own, so that none overlaps another.
    weeks = rng.choice(np.arange(2, len(days) // 7 - 2), (OUTAGES_PER_YEAR + GAPS_PER_YEAR) * years, replace=False)
    log = []
    for number, week in enumerate(weeks):
        first = week * 7 * 48 + rng.integers(5 * 48)
        if number < GAPS_PER_YEAR * years:
            supplied[first : first + rng.integers(1, 30)] = np.nan
            continue
        start = times[first] + pd.Timedelta(minutes=int(rng.integers(30)))
        end = start + pd.Timedelta(minutes=int(np.exp(rng.uniform(np.log(20), np.log(1200)))))
        near = times[first : first + 48]
        overlap = (np.minimum(near + SLOT, end.to_datetime64()) - np.maximum(near, start.to_datetime64())) / SLOT
        supplied[first : first + 48] -= rng.uniform(0.4, 1.0) * np.clip(overlap, 0, 1)
        log.append((start, end, CAUSES[rng.integers(len(CAUSES))]))
    return pd.DataFrame(sorted(log), columns=["start", "end", "cause"]), supplied.reshape(len(days), -1)


def true_futures_mw(history: History, scenario: str, period: Period, count: int) -> Floats:
    """Fresh draws of a future period's demand less PV, without spot loads (count × days × 48)."""
    network, days = history.network, period.days
    rng = stream(network, "futures")
    base_mw = world.base_mw(network, history.drivers[scenario], days)
    capacity_mw = world.pv_capacity_mw(network, scenario, days)[:, None]
    return np.array(
        [
            world.underlying_mw(network, days, base_mw, world.temperatures_c(network.climate, days, rng), rng)
            - capacity_mw * world.pv_per_mw(network, days, world.clearness(days, rng))
            for _ in range(count)
        ]
    )
