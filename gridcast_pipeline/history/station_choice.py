"""Chooses a site's stations by how well they predict its daily peaks out of sample.

The method is gridcast's own, and its constants are judgements. It works on raw load, because the repairs need weather.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, by_day
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flat_lines import repeated_days
from gridcast_pipeline.history.weather.daily import TEMPERATURES
from gridcast_pipeline.history.weather.stations import TOPIC
from gridcast_pipeline.study.daytypes import working_days
from gridcast_pipeline.study.sites import Site

# Each block has a level of its own, which takes up trends, seasons and steps. Four weeks outlast a hot spell.
BLOCK_DAYS = 28
MIN_BLOCK_DAYS = 10
# Blocks are dealt to the folds in turn. Five does not divide the 13 blocks of a year, so each fold has every season.
FOLDS = 5
# About half a year, and more than one block for each fold.
MIN_BLOCKS = 6
# A day's peak is its third highest half-hour, which a brief spike cannot set.
PEAK_RANK = 3
# A peak that is this far from its block's median, in units of the block's size, is no weather.
WILD = 2.0
# The highest fifth of each year's days count four times, so that they carry half of the weight.
HIGH_SHARE = 0.2
HIGH_WEIGHT = 4.0
# Times the median miss: about four standard deviations of normal errors.
OUTLIER = 6.0
# Percentiles at which the response to temperature may bend, so that they suit any climate.
MAXIMUM_KNOTS = (0.0, 0.35, 0.65, 0.9)
# A gain is clear if it is this share of the error, and this many standard errors. More than the usual two, because
# it is the best of dozens of tries.
MIN_GAIN = 0.03
MIN_STANDARD_ERRORS = 3.0
# Finer weights cannot be told apart. Pairs are tried among the best few, and of the very best with any other.
SHARES = (0.25, 0.5, 0.75)
PAIRED = 4
# A station that lacks more of the site's days than this would take them from every other station's test.
MIN_KNOWN_SHARE = 0.9

Mix = Mapping[str, float]


@dataclass(frozen=True)
class Peaks:
    """A site's days, as blocks × BLOCK_DAYS."""

    share: Floats
    """The day's peak less its block's median, as a share of the block's median size of load."""
    weight: Floats
    """0 for a day that is not judged."""
    calendar: Floats
    """Terms × blocks × days: a working day, and a Saturday."""

    @classmethod
    def of(cls, load_mw: Floats, days: pd.DatetimeIndex, site: Site) -> Self:
        """`load_mw` is days × 48. Days with a gap, a flat line or copied readings are not judged."""
        flat_mw = load_mw.flatten()
        for copy in repeated_days(flat_mw):
            flat_mw[copy.start : copy.end] = np.nan
        ordered_mw = np.sort(flat_mw.reshape(-1, SLOTS), axis=1)
        peak_mw = np.where(ordered_mw[:, -1] > ordered_mw[:, 0], ordered_mw[:, -PEAK_RANK], np.nan)
        size_mw = _block_medians(_blocks(np.where(np.isnan(peak_mw), np.nan, np.abs(ordered_mw).mean(axis=1))))
        share = (_blocks(peak_mw) - _block_medians(_blocks(peak_mw))) / size_mw
        year = np.arange(len(days))[::-1] // habits.YEAR_DAYS
        high = pd.Series(peak_mw).groupby(year).rank(pct=True).to_numpy() > 1 - HIGH_SHARE
        weight = _blocks(np.where(high, HIGH_WEIGHT, 1.0))
        calendar = _blocks(np.array([working_days(days, site), days.day_of_week == 5], dtype=float))
        return cls(np.nan_to_num(share), weight, calendar).only(np.abs(share) < WILD)

    def only(self, judged: Bools) -> Self:
        weight = self.weight * judged
        return replace(self, weight=weight * (np.count_nonzero(weight, axis=1) >= MIN_BLOCK_DAYS)[:, None])

    @property
    def blocks(self) -> int:
        return int(np.count_nonzero(self.weight.any(axis=1)))

    def misses(self, temperature_c: Floats | None) -> Floats:
        """Each day's error when its block is held out of the fit. Temperature is the maximum and the minimum × days.

            share = level(block) + calendar · a + `_terms`(temperature) · b + error,  by weighted least squares

        a and b come from the other folds. A block's level is its own weighted mean.
        """
        weather = [] if temperature_c is None else [_terms(temperature_c)]
        table = np.concatenate([self.calendar, *weather, self.share[None]]).swapaxes(0, 1)
        table = table - table @ (self.weight / np.maximum(self.weight.sum(axis=1, keepdims=True), 1))[..., None]
        products = (table * self.weight[:, None]) @ table.mT
        fold = np.arange(len(table)) % FOLDS
        others = np.array([products[fold != held].sum(axis=0) for held in range(FOLDS)])
        # A little on the diagonal, for a term that never varies.
        effects = np.linalg.solve(others[:, :-1, :-1] + 1e-6 * np.eye(table.shape[1] - 1), others[:, :-1, -1:])
        misses: Floats = table[:, -1] - (effects[fold].mT @ table[:, :-1])[:, 0]
        return misses

    def errors(self, temperature_c: Floats | None) -> Floats:
        """Each judged block's part of the weighted mean absolute miss, in percent of the load."""
        parts: Floats = 100 * (self.weight * np.abs(self.misses(temperature_c))).sum(axis=1) / self.weight.sum()
        return parts[self.weight.any(axis=1)]

    def without_outliers(self, temperatures_c: Mapping[str, Floats]) -> Self:
        """Less the days that no station explains, such as faults, switching and the odd side of a step.

        A day that just one station explains stays, as it is the best evidence for that station.
        """
        misses = np.array([np.where(self.weight > 0, self.misses(own_c), np.nan) for own_c in temperatures_c.values()])
        sizes = np.abs(misses - _block_medians(misses))
        return self.only(sizes.min(axis=0) <= OUTLIER * np.median(sizes[:, self.weight > 0], axis=1).min() + 1e-9)


def _blocks(daily: Floats) -> Floats:
    """The last axis as whole blocks that end with the last day."""
    return daily[..., daily.shape[-1] % BLOCK_DAYS :].reshape(*daily.shape[:-1], -1, BLOCK_DAYS)


def _block_medians(values: Floats) -> Floats:
    """Of the known values, and NaN for a block with none. Unlike `np.nanmedian`, it is fast and does not warn."""
    ordered, known = np.sort(values, axis=-1), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    return (np.take_along_axis(ordered, (known - 1) // 2, -1) + np.take_along_axis(ordered, known // 2, -1)) / 2


def _terms(temperature_c: Floats) -> Floats:
    """Terms × blocks × days: piecewise-linear splines of the maximum, the minimum and the day before's mean.

    max(T − knot, 0) in °C,  for knots at MAXIMUM_KNOTS for the maximum, and at the lowest and the median for the others
    """
    maximum_c, minimum_c = temperature_c
    before_c = np.append(maximum_c[0] + minimum_c[0], maximum_c[:-1] + minimum_c[:-1]) / 2
    terms = []
    for values_c, knots in ((maximum_c, MAXIMUM_KNOTS), (minimum_c, (0.0, 0.5)), (before_c, (0.0, 0.5))):
        knots_c = np.sort(values_c)[[int(knot * len(values_c)) for knot in knots]]
        terms.append(np.maximum(values_c - knots_c[:, None], 0))
    return _blocks(np.concatenate(terms))


def clearly_beats(errors: Floats, rival: Floats) -> bool:
    """Whether the gain, paired by block, passes both MIN_GAIN and MIN_STANDARD_ERRORS."""
    gains = rival - errors
    return bool(gains.sum() > max(MIN_GAIN * rival.sum(), MIN_STANDARD_ERRORS * gains.std() * np.sqrt(len(gains))))


def best_mix(peaks: Peaks, temperatures_c: Mapping[str, Floats], alone: Mapping[str, Floats]) -> tuple[Mix, Floats]:
    """The best station and its errors, or the best pair if that clearly beats it, or likewise that pair and a third."""
    ranked = sorted(alone, key=lambda name: alone[name].sum())
    pairs = [*combinations(ranked[:PAIRED], 2), *((ranked[0], other) for other in ranked[PAIRED:])]
    options = [{first: 1 - share, second: share} for first, second in pairs for share in SHARES]
    mix, errors = {ranked[0]: 1.0}, alone[ranked[0]]
    while options:
        tried = [peaks.errors(np.sum([w * temperatures_c[name] for name, w in one.items()], axis=0)) for one in options]
        best = int(np.argmin([own.sum() for own in tried]))
        if not clearly_beats(tried[best], errors):
            break
        mix, errors = options[best], tried[best]
        shrunk = {name: (1 - SHARES[0]) * weight for name, weight in mix.items()}
        options = [shrunk | {other: SHARES[0]} for other in ranked if other not in mix and len(mix) == 2]
    return mix, errors


def choose_stations(readings: pd.DataFrame, candidates: pd.DataFrame, site: Site, notices: Notices) -> pd.DataFrame:
    """One site's rows of StationChoices, from its raw load and the rows of CandidateWeather.

    Only load on the candidates' days is used, and those end with history.
    """
    # Every station has the same days, in order.
    length = int((candidates["station"] == candidates["station"].iloc[0]).sum())
    days, listed = pd.DatetimeIndex(candidates["date"].iloc[:length]), candidates.iloc[::length].set_index("station")
    # The longest record wins a tie.
    order = np.argsort(-listed["own_days"].to_numpy(), kind="stable")
    excluded = {str(name): str(reason) for name, reason in listed["excluded"].iloc[order].items()}
    records_c = candidates[TEMPERATURES].to_numpy().reshape(-1, length, 2).mT[order]
    peaks, temperatures_c = _judged(
        Peaks.of(by_day(readings, "demand_mw", days), days, site), dict(zip(excluded, records_c, strict=True))
    )
    allowed = [name for name, reason in excluded.items() if not reason]
    mix: Mix = {allowed[0]: 1.0}
    alone: dict[str, Floats] = {}
    mix_pct = calendar_pct = np.nan
    if peaks.blocks < MIN_BLOCKS or not temperatures_c.keys() & set(allowed):
        why = "the longest record, as too few days have both load and weather to choose by"
        notices.warn(TOPIC, f"The weather is that of {described(mix)}: {why}. Name the site's stations.")
    else:
        alone = {name: peaks.errors(own_c) for name, own_c in temperatures_c.items()}
        rivals = {name: alone[name] for name in allowed if name in alone}
        calendar, best = peaks.errors(None), min(rivals, key=lambda name: rivals[name].sum())
        # Useless terms raise a held-out error, so a gain here needs no test of its significance.
        if rivals[best].sum() < (1 - MIN_GAIN) * calendar.sum():
            mix, errors = best_mix(peaks, temperatures_c, rivals)
            why = "the best fit" if len(mix) == 1 else f"a blend that clearly beats '{best}' alone"
        else:
            mix = {next(iter(rivals)): 1.0}
            errors, why = (
                rivals[next(iter(rivals))],
                "the longest record, as load shows no response to any that can be used",
            )
        mix_pct, calendar_pct = errors.sum(), calendar.sum()
        notices.note(
            TOPIC,
            f"The weather is that of {described(mix)}: {why}. Daily peaks held out of the fit are missed by "
            f"{mix_pct:.1f}% of the load, against {calendar_pct:.1f}% with no weather. See station_choices.csv.",
        )
        for name in alone:
            if excluded[name] and clearly_beats(alone[name], errors):
                message = f"Station '{name}' fits better ({alone[name].sum():.1f}%), but {excluded[name]}."
                notices.warn(TOPIC, f"{message} To use it anyway, name it in the site's stations.")
    unjudged = "too few days have both its weather and the site's load"
    rows = pd.DataFrame(
        {
            "station": name,
            "weight": mix.get(name, 0.0),
            "error_pct": alone[name].sum() if name in alone else np.nan,
            "chosen_error_pct": mix_pct,
            "no_weather_error_pct": calendar_pct,
            "reason": why if name in mix else reason or ("" if name in alone else unjudged),
        }
        for name, reason in excluded.items()
    )
    return rows.sort_values(["weight", "error_pct", "station"], ascending=[False, True, True])


def _judged(peaks: Peaks, records_c: Mapping[str, Floats]) -> tuple[Peaks, dict[str, Floats]]:
    """The days on which all stations are compared, and the stations that have enough of them."""
    temperatures_c, loaded = {}, peaks.weight > 0
    known = {name: ~np.isnan(_blocks(record_c.sum(axis=0))) for name, record_c in records_c.items()}
    most = max(own[loaded].sum() for own in known.values())
    for name, record_c in records_c.items():
        if most and known[name][loaded].sum() >= MIN_KNOWN_SHARE * most:
            peaks = peaks.only(known[name])
            # Days without weather have no weight, but need a number.
            temperatures_c[name] = np.where(np.isnan(record_c), np.nanmean(record_c, axis=1, keepdims=True), record_c)
    enough = temperatures_c and peaks.blocks >= MIN_BLOCKS
    return peaks.without_outliers(temperatures_c) if enough else peaks, temperatures_c


def station_weights(site: Site, choices: pd.DataFrame) -> dict[str, float]:
    """The stations that the site names, or else those in its rows of StationChoices."""
    chosen = choices[choices["weight"] > 0]
    return site.named_stations or dict(zip(chosen["station"], chosen["weight"], strict=True))


def described(mix: Mix) -> str:
    """`'coast'`, or `'coast' (75%) and 'inland' (25%)`."""
    names = sorted(mix, key=lambda name: (-mix[name], name))
    return " and ".join(f"'{name}'" + f" ({100 * mix[name]:g}%)" * (len(mix) > 1) for name in names)
