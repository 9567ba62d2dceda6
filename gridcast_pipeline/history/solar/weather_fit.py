"""PV output per MW as a function of weather, for each half-hour and season.

    output per MW = max(clear-sky irradiance in kW/m² × Σ coefficient(quarter, half-hour) × the day's term, 0)

A model for each half-hour and season, with temperature standing in for sunshine, is from ACT 3.3.3. The clear-sky
factor and the terms are gridcast's own. The temperature terms are all differences, because a wide daily range marks
a clear sky, while a warmer climate does not make the sun shine more. `python -m benchmarks.half_hourly_accuracy pv`
measures the model as a whole.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Floats, Ints
from gridcast_pipeline.history.solar.factors import clear_sky

QUARTERS = ("dec_feb", "mar_may", "jun_aug", "sep_nov")
TEMPERATURE_TERMS = ("constant", "range_c", "wide_range_c", "night_fall_c", "rise_c", "above_week_c")
# A day with solar exposure uses the second set, and any other day the first.
TERMS = {"temperature": TEMPERATURE_TERMS, "exposure": (*TEMPERATURE_TERMS, "clearness", "clearness_squared")}
# A judgement: about where a day is already clear, so that a still wider range may have a slope of its own.
WIDE_RANGE_C = 10.0
# A judgement: five days for each of the eight terms of the larger set.
MIN_DAYS_PER_QUARTER = 40
# The days of the year on which the sky is computed. Those between are interpolated.
SKY_DAYS = np.arange(1, 367, 5)
# Damps the fit at dawn and dusk, when a few days of faint light would otherwise set every coefficient. A judgement: it
# weighs as much as one day at 0.03 kW/m², and so is nothing by day.
RIDGE = 1e-3
# 1 kW for 1,800 seconds.
MJ_PER_KW_SLOT = 1.8


@dataclass(frozen=True)
class PvModel:
    sky: Floats
    """Clear-sky irradiance on a roof in kW/m², by SKY_DAYS and half-hour."""
    coefficients: dict[str, Floats]
    """Quarters × terms × 48, for each set of TERMS that could be fitted."""

    def per_mw(self, weather: pd.DataFrame) -> Floats:
        """Expected output (days × 48) from consecutive days' weather, indexed by date. NaN where that is absent."""
        days = pd.DatetimeIndex(weather.index)
        sky, quarters = _on_days(self.sky, days), _quarters(days)
        terms = _terms(weather, sky)
        share = np.full((len(days), SLOTS), np.nan)
        for name in (name for name in TERMS if name in self.coefficients):
            x = terms[list(TERMS[name])].to_numpy()
            known = np.isfinite(x).all(axis=1)
            for quarter, coefficients in enumerate(self.coefficients[name]):
                rows = known & (quarters == quarter)
                share[rows] = x[rows] @ coefficients
        share *= sky
        return np.asarray(np.maximum(share, 0, out=share))


def sky_at(latitude: float, longitude: float, clock_minutes: int) -> Floats:
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(SKY_DAYS - 1, unit="D")
    return clear_sky(days, latitude, longitude, clock_minutes)


def fit_pv(per_mw: Floats, weather: pd.DataFrame, sky: Floats) -> PvModel | None:
    """Fit measured output (days × 48) on the same days' weather. None if some season has too few days with both."""
    days = pd.DatetimeIndex(weather.index)
    daily_sky, quarters = _on_days(sky, days), _quarters(days)
    terms = _terms(weather, daily_sky)
    logged = np.isfinite(per_mw).sum(axis=1) >= SLOTS // 3
    coefficients = {}
    for name, columns in TERMS.items():
        x = terms[list(columns)].to_numpy()
        usable = logged & np.isfinite(x).all(axis=1)
        samples = [usable & (quarters == quarter) for quarter in range(len(QUARTERS))]
        if min(map(np.count_nonzero, samples)) >= MIN_DAYS_PER_QUARTER:
            coefficients[name] = np.array([_fit_slots(x[rows], daily_sky[rows], per_mw[rows]) for rows in samples])
    return PvModel(sky, coefficients) if "temperature" in coefficients else None


def _fit_slots(x: Floats, sky: Floats, per_mw: Floats) -> Floats:
    """One quarter's coefficients (terms × 48), by a ridge regression for each half-hour.

        b = (DᵀD + RIDGE × I)⁻¹ Dᵀ y,  for D = sky × the days' terms, and y = output per MW

    A half-hour without a reading has no weight.
    """
    design = (sky * np.isfinite(per_mw)).T[:, :, None] * x
    across = design.transpose(0, 2, 1)
    gram = across @ design + RIDGE * np.eye(x.shape[1])
    return np.asarray(np.linalg.solve(gram, across @ np.nan_to_num(per_mw).T[:, :, None])[:, :, 0].T)


def _terms(weather: pd.DataFrame, sky: Floats) -> pd.DataFrame:
    """Each day's terms. All but the constant and clearness are in °C.

        range_c       maximum − minimum
        wide_range_c  max(range − WIDE_RANGE_C, 0)
        night_fall_c  maximum − the next day's minimum
        rise_c        maximum − the day before's maximum
        above_week_c  maximum − its mean over the seven days that end with this one
        clearness     solar exposure / the day's clear-sky energy on the roof, both in MJ/m²

    Exposure is measured on level ground and the roof is tilted, so clearness is not 1 on a clear day. Each quarter's
    own coefficients take up most of that difference.
    """
    tmax_c, tmin_c = weather["tmax_c"], weather["tmin_c"]
    # A neighbouring day may be absent, as at either end of the record. The day itself then stands in.
    range_c = tmax_c - tmin_c
    clearness = weather["solar_mj_m2"] / np.maximum(sky.sum(axis=1) * MJ_PER_KW_SLOT, 1.0)
    return pd.DataFrame(
        {
            "constant": 1.0,
            "range_c": range_c,
            "wide_range_c": (range_c - WIDE_RANGE_C).clip(lower=0),
            "night_fall_c": tmax_c - tmin_c.shift(-1).fillna(tmin_c),
            "rise_c": tmax_c - tmax_c.shift(1).fillna(tmax_c),
            "above_week_c": tmax_c - tmax_c.rolling(7, min_periods=1).mean(),
            "clearness": clearness,
            "clearness_squared": clearness**2,
        }
    )


def _quarters(days: pd.DatetimeIndex) -> Ints:
    return np.asarray(days.month.to_numpy() % 12 // 3, dtype=np.int64)


def _on_days(sky: Floats, days: pd.DatetimeIndex) -> Floats:
    every_day = np.column_stack([np.interp(np.arange(1, 367), SKY_DAYS, slot) for slot in sky.T])
    return np.asarray(every_day[days.day_of_year.to_numpy() - 1])


def model_rows(model: PvModel) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of PvCoefficients and PvClearSky."""
    coefficients = [
        pd.MultiIndex.from_product([QUARTERS, TERMS[name], range(SLOTS)], names=["months", "term", "slot"])
        .to_frame(index=False)
        .assign(weather=name, coefficient=values.ravel())
        for name, values in model.coefficients.items()
    ]
    sky = pd.MultiIndex.from_product([list(SKY_DAYS), range(SLOTS)], names=["day_of_year", "slot"])
    return pd.concat(coefficients), sky.to_frame(index=False).assign(irradiance_kw_m2=model.sky.ravel())


def model_from_rows(coefficients: pd.DataFrame, sky: pd.DataFrame) -> PvModel:
    """The reverse of `model_rows`."""
    return PvModel(
        sky["irradiance_kw_m2"].to_numpy().reshape(-1, SLOTS),
        {
            str(name): rows["coefficient"].to_numpy().reshape(len(QUARTERS), -1, SLOTS)
            for name, rows in coefficients.groupby("weather")
        },
    )
