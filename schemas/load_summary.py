"""What forecasts and the report need of the half-hourly history. None of it depends on a driver."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column


class DailyLoad(Table):
    """Each day's highest and lowest reading, with spot loads. Repaired values are left out."""

    site: str = column("The site or group.")
    date: pd.Timestamp = column("The day.")
    highest_mw: float = column("The highest half-hour. Empty if the day has no reading.", nullable=True)
    lowest_mw: float = column("The lowest.", nullable=True)
    whole: bool = column("Whether no half-hour was left out.")


class PastPeaks(Table):
    """The peaks that forecasts are checked against: of each season that is over and well covered, or else of any."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    year: int = column("The year in which the season ends.")
    metered_mw: float = column("The highest reading.", nullable=True)
    stripped_mw: float = column("The highest once spot loads are taken out.", nullable=True)


class LatestLevels(Table):
    """Where load stood in the last four months of history, with weather and the calendar taken out, for `combined`."""

    site: str = column("The site or group.")
    target: str = column("The forecast that starts from it.", isin=["energy", "peak"])
    log_ratio: float = column("The logarithm of that level over the base year's. Zero if history is too short to tell.")
    years_on: float = column("How far those months lie after the middle of the base year.")


class RestatedLoad(Table):
    """The recent days of each season that `combined` fits its peaks to."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    timestamp: pd.Timestamp = column("Start of the half-hour. Every day has all 48.")
    underlying_mw: float = column("Underlying demand at the level of the base year. Empty if repaired.", nullable=True)
    switched_in: bool = column("Whether the day is in a passing rise of load.")


class YearlyLevels(Table):
    """What is not growth in each recent year's energy, as logarithms. `combined` fits its trend without it."""

    site: str = column("The site or group.")
    year: int = column("The year.")
    steps: float = column("The effect on the year's energy of all the lasting steps so far.")
    passing: float = column("The effect of shifts that lasted under three months.")
    filling: bool = column("Whether the site was new and still filling up.")
    members_changed: bool = column("Whether a group's sites opened or closed in the year.", default=False)


class LevelSteps(Table):
    """The lasting steps that `combined` found in recent years, and any shift that is too new to be called one."""

    site: str = column("The site or group.")
    kind: str = column("What it is.", isin=["step", "open shift"])
    start: pd.Timestamp = column("The day on which it began.")
    end: pd.Timestamp = column("The day by which a step was over, or the last day of a shift.")
    change: float = column("The change in the logarithm of load.")
    decided: bool = column("Whether a decision says that the step is real.")


class DoubtedSteps(Table):
    """The lasting steps that cleaning saw in recent years, measured again with weather and the calendar taken out."""

    site: str = column("The site.")
    start: pd.Timestamp = column("The day on which it began.")
    change: float = column("The change in the logarithm of load.")


class CorrectedSeasons(Table):
    """Each recent season's peak as `combined` corrects it for weather and steps. The parts are logarithms."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    year: int = column("The year in which the season ends.")
    level: float = column("The season's level of energy over the base year's, restated for later steps.")
    switched: float = column("What that restating took out for small steps, at a site that has had them both ways.")
    high_days: float = column("Its most severe days over the latest year's response to that weather, beyond `level`.")
    highest: float = column(
        "Its highest day over the median that the model simulates for that weather. Empty before the fitted years.",
        nullable=True,
    )
