"""Forecasts beside what then happened."""

from gridcast_pipeline.schemas.base import Table, column

PARTS = ["revisions", "drivers", "adjustments", "weather", "model_error"]
"""The columns of Outturn that lead from the forecast to the outcome."""


class BacktestForecasts(Table):
    """Every forecast that a backtest made, beside its outcome. Values are MWh for energy and MW for a peak."""

    measure: str = column("What was forecast.", isin=["energy", "peak"])
    method: str = column("The method, or `naive`.")
    site: str = column("The site.")
    season: str = column("The season, or `annual` for energy.")
    origin: int = column("The last year of history that the forecast knew.")
    year: int = column("The year that was forecast.")
    used: str = column("The method that made the number. It differs if the site needed a simpler one.")
    actual: float = column("What happened.", gt=0)
    poe10: float = column("The forecast at POE10. For energy, only the filed method has one.", nullable=True)
    poe50: float = column("The forecast at POE50.")
    poe90: float = column("The forecast at POE90.", nullable=True)
    growth_low: float = column("The low end of the range for growth at POE50, for the filed method.", nullable=True)
    growth_high: float = column("The high end of that range.", nullable=True)

    class Config:
        unique = ("measure", "method", "site", "season", "origin", "year")


class BacktestScores(Table):
    """Each method's errors: overall, by horizon and by site. Errors are percentages of the outcome."""

    measure: str = column("What was forecast.", isin=["energy", "peak"])
    method: str = column("The method, or `naive`.")
    site: str = column("The site. Blank for all sites.")
    horizon: int = column("Years ahead, from 1 for the first that is scored. 0 for all horizons.", ge=0)
    cases: int = column("The number of forecasts that were scored.", ge=1)
    stand_ins: int = column("How many of them a simpler method made, as this one could not be fitted.", ge=0)
    ratio: float = column(
        "The error over the naive forecast's in the same cases: MAPE for energy, pinball loss for peaks.", nullable=True
    )
    mape_pct: float = column("The mean absolute error of POE50.", ge=0)
    bias_pct: float = column("The mean error of POE50. Positive if the forecast was too high.")
    pinball_pct: float = column("The mean pinball loss at POE10, POE50 and POE90.", nullable=True, ge=0)
    above_poe10_pct: float = column("The share of outcomes above POE10.", nullable=True)
    below_poe90_pct: float = column("The share of outcomes below POE90.", nullable=True)
    in_range_pct: float = column(
        "The share within the 80% range, once that is widened for weather by the POE band.", nullable=True
    )
    in_growth_range_pct: float = column("The share within the range for growth alone.", nullable=True)

    class Config:
        unique = ("measure", "method", "site", "horizon")


class BacktestOmissions(Table):
    """What a backtest could not score, and why."""

    kind: str = column("What was left out.", isin=["method", "origin", "site", "outcome"])
    name: str = column("Which.")
    origins: str = column("The origins at which it was left out.")
    reason: str = column("Why.")


class Outturn(Table):
    """An earlier POE50 forecast, and the parts that take it to what happened. MWh for energy, and MW for a peak."""

    site: str = column("The site or group.")
    measure: str = column("What was forecast.", isin=["energy", "peak"])
    season: str = column("The season, or `annual` for energy.")
    year: int = column("The year.")
    note: str = column("What to bear in mind about the row.", default="")
    forecast: float = column("The earlier forecast.")
    revisions: float = column("What has changed since in the history, the other settings or the software.")
    drivers: float = column("The effect of the drivers' actual values, in place of their projections.")
    adjustments: float = column("The effect of spot loads, PV and the other adjustments as they turned out.")
    weather: float = column("The outcome less its weather-corrected value.")
    model_error: float = column("What none of those explains.")
    actual: float = column("What happened: the forecast plus the five parts.")

    class Config:
        unique = ("site", "measure", "season", "year")


class TrackRecord(Table):
    """Each earlier forecast beside what happened. MWh for energy, and MW for a peak."""

    forecast: str = column("The filing.")
    site: str = column("The site or group.")
    measure: str = column("What was forecast.", isin=["energy", "peak"])
    season: str = column("The season, or `annual` for energy.")
    year: int = column("The year.")
    horizon: int = column("Years ahead, from 1 for the first year or season that it forecast.", ge=1)
    poe10: float = column("The forecast at POE10.")
    poe50: float = column("The forecast at POE50.")
    poe90: float = column("The forecast at POE90.")
    actual: float = column("What was metered, with outages and faults repaired.")
    corrected: float = column("That at normal or POE50 weather, where it could be corrected.", nullable=True)
    error_pct: float = column(
        "POE50 over the corrected outcome, or else the actual. Positive if too high.", nullable=True
    )

    class Config:
        unique = ("forecast", "site", "measure", "season", "year")
