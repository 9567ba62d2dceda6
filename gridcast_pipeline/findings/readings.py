"""A site's doubtful readings: repairs that could have set a peak, and readings that did set one."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.stretches import spans
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats
from gridcast_pipeline.findings.effects import Ruling, SiteForecast
from gridcast_pipeline.findings.kinds import DAY, FAULTS, HIGH_PEAK, SWITCHING, Sign, days_between
from gridcast_pipeline.history.cleaning.doubts import PASSING_SHIFT
from gridcast_pipeline.history.cleaning.filling import Method
from gridcast_pipeline.history.cleaning.flags import OUTAGE, REPEATED_DAYS
from gridcast_pipeline.history.level import LATEST_DAYS
from gridcast_pipeline.history.level_steps import LASTING_DAYS, step_path
from gridcast_pipeline.schemas.cleaning import Corrections, Doubts
from gridcast_pipeline.schemas.load_summary import CorrectedSeasons, DailyLoad, RestatedLoad

# A season's highest day is queried when it is this far above what its weather explains, as a logarithm. One season in
# seventeen is, at 38 real substations.
HIGH = 0.1
# The effect of keeping readings is estimated as if they were within this factor of the rest. The fits cut back more.
MAX_RATIO = 2.0
# Copies do not follow their own days' weather, so keeping them blurs the fit, up or down. A whole season of them
# moves a peak by about this much: a third of one moved the median of 22 real substations by 2%.
COPIES_EFFECT = 0.06
STAKES = {True: "it would move the level of load", False: "it would set no peak"}
NAMES = {
    "spike": "A spike",
    "drop_out": "A drop-out",
    "flat_line": "A stuck reading",
    "straight_line": "A stretch that was filled with a straight line",
    "flipped_sign": "A flipped sign",
    "changed_unit": "A changed unit",
    OUTAGE: "A recorded outage",
}


class Peaks:
    """Each day's highest reading, restated for later steps, beside the highest of each season that is fitted."""

    def __init__(self, site: SiteForecast) -> None:
        self.site, self.metered_mw = site, site.table(DailyLoad)["highest_mw"].to_numpy()
        self.scale: Floats = (
            np.exp(-step_path(site.steps, len(site.days))) if site.combined else np.ones(len(site.days))
        )
        self.restated_mw: Floats = np.nan_to_num(self.metered_mw * self.scale)
        highest = {key: self.restated_mw[days].max() for key, days in site.seasons.items()}
        self.highest_mw = {key: mw for key, mw in highest.items() if mw > 0}
        rows = tuples(site.table(CorrectedSeasons), "season", "year", "highest")
        self.excess = {(season, year): highest for season, year, highest in rows if np.isfinite(highest)}
        """How far each season's highest day is above what its weather explains."""

    def with_reading(self, day: int, reading_mw: float) -> dict[tuple[str, int], float]:
        """How far the reading would raise the highest day of its season."""
        restated_mw = reading_mw * self.scale[day]
        return {
            key: float(np.log(min(restated_mw / mw, MAX_RATIO)))
            for key, mw in self.highest_mw.items()
            if restated_mw > mw and self.site.seasons[key][day]
        }

    def without(self, days: slice) -> dict[tuple[str, int], float]:
        """How far each season's highest day would fall without those days.

        Their weather goes with them, so for `combined` a season falls no lower than what its weather explains.
        """
        left_mw, falls = self.restated_mw.copy(), {}
        left_mw[days] = 0
        for key, mw in self.highest_mw.items():
            if 0 < (next_mw := left_mw[self.site.seasons[key]].max()) < mw:
                limit = max(self.excess[key], 0) if self.site.combined else np.inf
                falls[key] = max(float(np.log(next_mw / mw)), -limit)
        return falls


def repairs(peaks: Peaks) -> Iterator[Sign]:
    """Each repair, with what keeping its readings would do. One that is harmless here may matter at another site."""
    site, rows = peaks.site, peaks.site.table(Corrections)
    rows = rows[rows["reason"].isin(FAULTS) & (rows["end"] > site.first_fitted)]
    harmless = site.scaled({})
    columns = ("reason", "method", "start", "end", "highest_mw", "energy_before_mwh", "energy_after_mwh")
    for kind, method, start, end, reading_mw, before_mwh, after_mwh in tuples(rows, *columns):
        first, last = (min(max(site.day(time), 0), len(site.days) - 1) for time in (start, end))
        if method in (Method.REPORTED.label, Method.KEPT.label):
            continue
        # A thousand times the usual load is no peak, and nobody need be asked.
        highest = {} if kind == "changed_unit" else peaks.with_reading(first, reading_mw)
        level = np.zeros(len(site.days))
        long_days = LATEST_DAYS // 2 if last > len(site.days) - LATEST_DAYS // 2 else LASTING_DAYS
        if last - first >= (long_days if site.combined else 1) and after_mwh > 0:
            level[first : last + 1] = np.log(np.clip(before_mwh / after_mwh, 1 / MAX_RATIO, MAX_RATIO))
        effect = site.effect(Ruling(level, highest=highest)) if highest or level.any() else harmless
        if kind == REPEATED_DAYS:
            shares = {key[0]: days[first:last].sum() / days.sum() for key, days in site.seasons.items() if days[first]}
            blurred = site.scaled({season: COPIES_EFFECT * share for season, share in shares.items()})
            yield Sign(kind, start, end, *max(effect, blurred, key=lambda each: abs(each.effect_mw)), "")
        else:
            stake = f"its {reading_mw:,.1f} MW would be the season's peak" if highest else STAKES[bool(level.any())]
            yield Sign(kind, start, end, *effect, _repair_detail(kind, start, end, stake))


def _repair_detail(kind: str, start: pd.Timestamp, end: pd.Timestamp, stake: str) -> str:
    when = f"at {start:%Y-%m-%d %H:%M}" if end - start < DAY else days_between(start, end)
    ruling = "Take it out of the outage log if it is wrong" if kind == OUTAGE else "Reject this to keep the readings"
    return f"{NAMES[kind]} {when} was repaired. If it is real, {stake}. {ruling}."


def high_days(peaks: Peaks) -> Iterator[Sign]:
    """Stretches that stand and set a season's peak: passing rises of load, and days that weather does not explain."""
    site = peaks.site
    rows = tuples(site.table(Doubts), "reason", "start", "end", "change_mw")
    found = [
        (SWITCHING, site.day(start), site.day(end), f"Load is {change_mw:,.1f} MW higher")
        for reason, start, end, change_mw in rows
        if reason == PASSING_SHIFT and change_mw > 0 and start >= site.days[0]
    ]
    for key, excess in peaks.excess.items():
        if excess >= HIGH and key in peaks.highest_mw:
            top = int(np.where(site.seasons[key], peaks.restated_mw, 0).argmax())
            if not any(first <= top < end for _, first, end, _ in found):
                found.append(_episode(peaks, top, excess))
    for kind, first, end, seen in found:
        if falls := peaks.without(slice(first, end)):
            start, stop = (site.days[0] + day * DAY for day in (first, end))
            ruling = "it was temporary switching" if kind == SWITCHING else "the readings should be discarded"
            detail = (
                f"{seen} {days_between(start, stop)}, and sets the {next(iter(falls))[0]} peak at "
                f"{np.nanmax(peaks.metered_mw[first:end]):,.1f} MW. It stands. Accept if {ruling}."
            )
            yield Sign(kind, start, stop, *site.effect(Ruling(highest=falls, high_days=end - first)), detail)


def _episode(peaks: Peaks, top: int, excess: float) -> tuple[str, int, int, str]:
    """The passing rise that a season's highest day is in, or else the days around it that are nearly as high."""
    site, rows = peaks.site, peaks.site.table(RestatedLoad)
    switched_in = site.days.isin(rows["timestamp"].to_numpy()[::SLOTS][rows["switched_in"].to_numpy()[::SLOTS]])
    if switched_in[top]:
        return SWITCHING, *_around(switched_in, top, 7), "Load is above its usual level"
    high = peaks.restated_mw > peaks.restated_mw[top] * np.exp(-excess / 2)
    return HIGH_PEAK, *_around(high, top, 2), f"Load is {np.expm1(excess):.0%} above the peak that weather explains"


def _around(days: Bools, day: int, bridge: int) -> tuple[int, int]:
    return next((first, end) for first, end in spans(days, bridge) if first <= day < end)


def reading_signs(site: SiteForecast, shifts: Sequence[Sign]) -> list[Sign]:
    """A high day within one of the site's `shifts` of level is a part of that event."""
    peaks = Peaks(site)
    high = [
        sign for sign in high_days(peaks) if not any(sign.start < one.end and one.start < sign.end for one in shifts)
    ]
    return [*repairs(peaks), *high]
