"""The three invented networks of the demo. Every number here is the truth that tests look for."""

from dataclasses import dataclass

from gridcast_pipeline.core.timeline import Timeline

CLOCK = "+09:30"
CLOCK_MINUTES = 570
TIMEZONE = "Australia/Darwin"
HOLIDAYS = "AU-NT"
FIRST_YEAR = 2016
FIRST_WEATHER_YEAR = 1996
TIMELINE = Timeline(6, {"summer": (10, 11, 12, 1, 2, 3), "winter": (5, 6, 7, 8)}, 2025, 10)
SCENARIOS = {"low": 0.5, "central": 1.0, "high": 1.5}
"""Each scenario's multiple of central growth."""


@dataclass(frozen=True)
class Climate:
    """Yearly mean, seasonal swing and day-to-day spread of the daily maximum and minimum."""

    station: str
    mean_c: tuple[float, float]
    swing_c: tuple[float, float]
    spread_c: tuple[float, float]


@dataclass(frozen=True)
class SpotLoad:
    name: str
    mean_mw: float
    first_year: int
    last_year: int = 9999


@dataclass(frozen=True)
class Network:
    name: str
    climate: Climate
    latitude: float
    longitude: float
    base_mw: float
    """Average demand on a mild working day at the start of history."""
    true_driver: str
    """The one driver that moves the base. Half of the base is in proportion to it."""
    cooling_mw_per_c: tuple[float, float]
    """Daily average demand per degree of maximum and of minimum above COOLING_FROM_C."""
    heating_mw_per_c: tuple[float, float]
    """The same, per degree below HEATING_FROM_C."""
    daily_noise: float
    """The standard deviation of each day's level, as a share of `base_mw`."""
    pv_mw: float
    """Capacity at the end of history."""
    population: float
    growth: float
    spot_loads: tuple[SpotLoad, ...] = ()


COOLING_FROM_C = (26.0, 15.0)
HEATING_FROM_C = (24.0, 11.0)

NETWORKS = (
    Network(
        "Mangrove Bay",
        Climate("mangrove_bay_airport", (32.2, 23.4), (1.4, 2.6), (1.4, 1.2)),
        -12.5,
        130.9,
        120.0,
        "population",
        (5.0, 2.5),
        (0.0, 0.0),
        0.025,
        60.0,
        150_000,
        0.022,
        (SpotLoad("Gas plant", 9.0, 2019), SpotLoad("Old smelter", 5.0, 2016, 2020)),
    ),
    Network(
        "Ochre Gap",
        Climate("ochre_gap_airport", (28.8, 13.2), (8.4, 8.6), (3.2, 3.0)),
        -23.7,
        133.9,
        20.0,
        "gsp",
        (0.8, 0.3),
        (0.55, 0.3),
        0.03,
        12.0,
        27_000,
        0.012,
        (SpotLoad("Bore field", 1.2, 2018),),
    ),
    Network(
        "Tin Creek",
        Climate("tin_creek_post_office", (32.0, 19.8), (6.4, 6.2), (2.6, 2.2)),
        -19.6,
        134.2,
        2.4,
        "population",
        (0.11, 0.04),
        (0.03, 0.02),
        0.04,
        0.8,
        3_100,
        0.015,
    ),
)
