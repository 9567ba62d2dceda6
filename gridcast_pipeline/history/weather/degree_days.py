"""Heating and cooling degree days, and the bases that suit a site (WA 3.6.2)."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.ranking import best_of
from gridcast_pipeline.core.traces import Floats, Ints

HEATING, COOLING = -1, 1
# A judgement: it takes in WA 3.6.2's bases of 18, 24 and 26 °C, and leaves room for colder climates.
BASES_C = tuple(float(base_c) for base_c in range(8, 29))
# A share of a month's days. A judgement: it allows up to three absent days, which seldom hold a whole hot or cold
# spell.
MIN_DAYS_KNOWN = 0.9


def month_numbers(times: pd.DatetimeIndex) -> Ints:
    """Months since January 1970."""
    return times.to_numpy().astype("datetime64[M]").astype(np.int64)


def month_starts(months: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[us]"))


def days_in(months: Ints) -> Floats:
    first_days = (np.stack([months, months + 1]).astype("datetime64[M]")).astype("datetime64[D]").astype(float)
    return np.asarray(first_days[1] - first_days[0])


@dataclass(frozen=True)
class DegreeDays:
    """One site's daily mean temperatures, summed over any months for any base.

        T = (maximum + minimum) / 2
        heating degree days = Σ max(base − T, 0),  cooling degree days = Σ max(T − base, 0),  in °C × days

    As in WA 3.6.2. `direction` is HEATING or COOLING, and months are counted from January 1970.
    """

    months: Ints
    mean_c: Floats
    first_normal_month: int

    @classmethod
    def of(cls, weather: pd.DataFrame, history_end: pd.Timestamp, normal_years: int) -> "DegreeDays":
        """`weather` has `date, tmax_c, tmin_c`. Its last `normal_years` before the end of history are normal."""
        known = weather[weather["date"] < history_end].dropna(subset=["tmax_c", "tmin_c"])
        end = int(month_numbers(pd.DatetimeIndex([history_end]))[0])
        mean_c = np.asarray((known["tmax_c"] + known["tmin_c"]) / 2, dtype=np.float64)
        return cls(month_numbers(pd.DatetimeIndex(known["date"])), mean_c, end - 12 * normal_years)

    def _daily(self, direction: int, base_c: float) -> Floats:
        # A site that does not respond to weather is given one steady temperature, and so has no degree days.
        varies = bool((self.mean_c != self.mean_c[:1]).any())
        return np.asarray(np.maximum(direction * (self.mean_c - base_c), 0) * varies, dtype=float)

    def actual(self, months: Ints, direction: int, base_c: float) -> Floats:
        """Each month's total. A few absent days count as the month's average; with more it is NaN.

        total = Σ over the known days / the share of days known,  if that share ≥ MIN_DAYS_KNOWN
        """
        first, last = np.searchsorted(self.months, [months, months + 1])
        running = np.concatenate([[0], np.cumsum(self._daily(direction, base_c))])
        share_known = (last - first) / days_in(months)
        return np.asarray(
            (running[last] - running[first]) / np.where(share_known >= MIN_DAYS_KNOWN, share_known, np.nan)
        )

    def normal(self, months: Ints, direction: int, base_c: float) -> Floats:
        """Each month's long-run mean total. Degree days of the mean temperature would be too few.

        total = the mean degree days per day, in that calendar month of the normal years × the month's days
        """
        recent = self.months >= self.first_normal_month
        days = np.bincount(self.months[recent] % 12, minlength=12)
        if not days.all():
            raise NoModelError("some calendar months have no weather from which to take normal degree days")
        totals = np.bincount(self.months[recent] % 12, self._daily(direction, base_c)[recent], minlength=12)
        return np.asarray((totals / days)[months % 12] * days_in(months))


def find_bases(
    degree_days: DegreeDays, months: Ints, per_day: Floats, heating_c: float | None, cooling_c: float | None
) -> tuple[float, float]:
    """The whole-degree heating and cooling bases that correlate best with load. A base that is given is kept.

        load per day = h × heating degree days per day + c × cooling degree days per day,  with h, c ≥ 0

    Each series is a month's departure from the mean of its own twelve months, counted back from the last. Of the
    pairs in BASES_C with heating base ≤ cooling base, the one that explains the largest sum of squares wins.

    WA 3.6.2 also chooses bases by correlation with monthly energy. Finding the two together, and on departures, is
    gridcast's own: alone, each would stand in for the other, and growth would pass for weather.
    """
    known = np.isfinite(per_day) & np.isfinite(degree_days.actual(months, HEATING, 0))
    months, per_day = months[known], per_day[known]
    if len(months) < 12:
        raise NoModelError("degree-day bases cannot be found from under 12 months of load and weather")
    years = (months[-1] - months) // 12

    def departures(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(years, values) / np.maximum(np.bincount(years), 1))[years])

    heating, cooling = (
        {
            base_c: departures(degree_days.actual(months, direction, base_c) / days_in(months))
            for base_c in (BASES_C if given_c is None else (given_c,))
        }
        for direction, given_c in ((HEATING, heating_c), (COOLING, cooling_c))
    )
    load = departures(per_day)

    def explained(bases: tuple[float, float]) -> float:
        x = np.column_stack([heating[bases[0]], cooling[bases[1]]])
        slopes = np.linalg.lstsq(x, load)[0]
        if (slopes > 0).all():
            return float(slopes @ x.T @ load)
        # Load may answer to only heat or only cold. Neither can lower it.
        return max(float(max(column @ load, 0) ** 2 / (column @ column or 1)) for column in x.T)

    pairs = list(product(heating, cooling))
    return best_of([pair for pair in pairs if pair[0] <= pair[1]] or pairs, explained)
