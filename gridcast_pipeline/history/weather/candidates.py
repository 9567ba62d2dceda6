"""The stations that `stations = "auto"` may choose from, each with the days that it lacks estimated from others.

The rules are gridcast's own. They let a site use the station nearest to it, however lately that opened, and still
replay as many years of weather as the files hold.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.history.weather.daily import TEMPERATURES
from gridcast_pipeline.history.weather.stations import DAYS_PER_YEAR, MIN_DAYS_PER_MONTH, TOPIC, VARIABLES

# The latest days of history, on which stations are judged. A judgement: five summers hold several heatwaves, and the
# site's customers are still much the same.
JUDGED_DAYS = 1826
# A station read on fewer of those days would be judged mostly on its neighbours' readings.
MIN_OWN_SHARE = 0.5
# Of two stations' departures from their monthly means. A judgement: the one then explains about two thirds of the
# other's variance, which stations of one district pass and those of different cities do not.
MIN_CORRELATION = 0.8
# A year, so that the correlation is not that of one season.
MIN_SHARED_DAYS = 365
# A station must have weather on the latest days that any has, bar a few. Forecasts start from the latest weeks.
LATEST_DAYS = 90
MAX_LATEST_MISSING = 7


class Candidates:
    """Stations' records on the same days, which run to the end of history."""

    def __init__(self, records: Mapping[str, pd.DataFrame]) -> None:
        self.names = sorted(records)
        self.days = pd.DatetimeIndex(max(records.values(), key=len).index)
        self._records = {name: records[name].reindex(self.days) for name in self.names}
        self._month = self.days.month.to_numpy(dtype=np.int64) - 1
        mean_c = pd.DataFrame({name: (own["tmax_c"] + own["tmin_c"]) / 2 for name, own in self._records.items()})
        self._read = mean_c.notna()
        departures_c = mean_c - mean_c.groupby(self._month).transform("mean")
        self._correlation = departures_c.corr(min_periods=MIN_SHARED_DAYS)

    def completed(self, name: str, notices: Notices) -> pd.DataFrame:
        """The station's record, with each value that it lacks from the most correlated station that has one.

        See `rescaled` for the estimate. Solar exposure, which few stations measure, is taken as it stands if this one
        has none.
        """
        alike = self._correlation[name].drop(name).sort_values(ascending=False, kind="stable")
        own, read = self._records[name], self._read[name].to_numpy()
        values = {variable: own[variable].to_numpy(copy=True) for variable in VARIABLES}
        lent: dict[str, int] = {}
        known = read
        for donor in alike.index[alike >= MIN_CORRELATION]:
            for variable, column in values.items():
                lacking, theirs = np.isnan(column), self._records[donor][variable].to_numpy()
                if (lacking & ~np.isnan(theirs)).any():
                    as_it_stands = variable == "solar_mj_m2" and own[variable].isna().all()
                    estimate = theirs if as_it_stands else rescaled(theirs, own[variable].to_numpy(), self._month)
                    column[lacking] = estimate[lacking]
            before, known = known, ~np.isnan(values["tmax_c"] + values["tmin_c"])
            lent[donor] = int(np.count_nonzero(known & ~before))
        values["solar_mj_m2"] = np.maximum(values["solar_mj_m2"], 0)
        if total := sum(lent.values()):
            notices.note(
                TOPIC,
                f"Station '{name}' starts on {self.days[read][0]:%Y-%m-%d}. {total:,} days that it lacks are "
                f"estimated from the stations most like it, chiefly '{max(lent, key=lent.__getitem__)}'.",
            )
        record = pd.DataFrame(values | {"filled": own["filled"].eq(True).to_numpy() | (known & ~read)}, index=self.days)
        return record.iloc[known.argmax() :]

    def screened(self, weather_years: int, max_missing: float) -> pd.DataFrame:
        """The rows of CandidateWeather: each completed record on the JUDGED_DAYS, and any reason to exclude it.

        A station is measured against the best of them, so that a lack which all share excludes none. Each test is of
        those that passed the one before, so one always passes.
        """
        records = {name: self.completed(name, Notices())[TEMPERATURES].reindex(self.days) for name in self.names}
        known = pd.DataFrame({name: record.notna().all(axis=1) for name, record in records.items()})
        own_days, latest_days = self._read.tail(JUDGED_DAYS).sum(), known.tail(LATEST_DAYS).sum()
        replayed = known.tail(round(weather_years * DAYS_PER_YEAR))
        reasons: dict[str, str] = {}
        for days, slack, reason in (
            (own_days, (1 - MIN_OWN_SHARE) * own_days.max(), "its own readings lack {:,} of the days that are judged"),
            (latest_days, MAX_LATEST_MISSING, "it lacks {:,} of the latest days, and no station is like enough to it"),
            (
                replayed.sum(),
                max_missing * len(replayed),
                "it lacks {:,} days of the weather years, and no station is like enough to it",
            ),
        ):
            left = days.drop(list(reasons))
            reasons |= {str(name): reason.format(short) for name, short in (left.max() - left).items() if short > slack}
        return pd.concat(
            record.tail(JUDGED_DAYS)
            .reset_index()
            .assign(station=name, own_days=self._read[name].sum(), excluded=reasons.get(name, ""))
            for name, record in records.items()
        )


def rescaled(theirs: Floats, own: Floats, month: Ints) -> Floats:
    """Another station's values at this one's level and spread.

        estimate = own mean + (theirs − their mean) × own standard deviation / theirs

    These are by calendar month, over the days that both have. A month with under MIN_DAYS_PER_MONTH has no estimate.
    The line keeps the variance. A shift alone would give an inland station the mild
    heatwaves of the coast, and a regression would shrink them further.
    """
    shared = ~np.isnan(theirs + own)
    counts = np.bincount(month[shared], minlength=12)

    def monthly_mean(values: Floats) -> Floats:
        sums = np.bincount(month[shared], values[shared], minlength=12)
        return np.where(counts >= MIN_DAYS_PER_MONTH, sums / np.maximum(counts, 1), np.nan)[month]

    own_mean, departure = monthly_mean(own), theirs - monthly_mean(theirs)
    own_variance, variance = monthly_mean((own - own_mean) ** 2), monthly_mean(departure**2)
    return own_mean + departure * np.sqrt(own_variance / np.where(variance > 0, variance, np.nan))
