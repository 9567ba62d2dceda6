"""A site's faults in weather, PV output and yearly inputs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.findings.effects import Effect, Ruling, SiteForecast
from gridcast_pipeline.findings.kinds import DAY, KINDS, Sign
from gridcast_pipeline.findings.readings import COPIES_EFFECT, MAX_RATIO, Peaks
from gridcast_pipeline.history.input_faults import KEPT, when
from gridcast_pipeline.schemas.cleaning import InputCorrections
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.study.decisions import PV_FAULT, SLIP, WEATHER_FAULT, finding_kind

SUBJECTS = {"weather": "At station", "pv_output": "In PV output"}


def input_signs(site: SiteForecast) -> Iterator[Sign]:
    """A sign for each series' faults that follow one another closely."""
    rows = site.table(InputCorrections)
    if rows.empty:
        return
    rows = rows[rows["method"] != KEPT].sort_values("start", kind="stable")
    for (name, series), own in rows.groupby(["input", "series"]):
        kind = finding_kind(str(name))
        apart = own["start"] > own["end"].cummax().shift() + KINDS[kind].slack
        for _, faults in own.groupby(apart.cumsum()):
            start, end = faults["start"].min(), faults["end"].max()
            subject = SUBJECTS.get(str(name), f"In {name}") + f" '{series}'" * bool(series)
            longest = faults["detail"].iloc[int((faults["end"] - faults["start"]).argmax())]
            more = f", and {len(faults) - 1} more in corrections.csv" * (len(faults) > 1)
            detail = f"{subject} {when(start, end)}, {longest}{more}. Reject this if the file is right."
            detail += " Its effect is not estimated." * (kind == SLIP)
            yield Sign(kind, start, end, *_effect(site, kind, faults), detail)


def _effect(site: SiteForecast, kind: str, faults: pd.DataFrame) -> Effect:
    """Wrong weather blurs a fit as copied days do. PV output is a part of underlying load. A slip is not weighed."""
    if kind not in (WEATHER_FAULT, PV_FAULT):
        return site.scaled({})
    faults = faults[faults["end"] > max(site.first_fitted, site.days[0])]
    days = [slice(max(site.day(row.start), 0), site.day(row.end - DAY / 48) + 1) for _, row in faults.iterrows()]
    if kind == WEATHER_FAULT:
        shares: dict[str, float] = {}
        for (season, _), own in site.seasons.items():
            shares[season] = max(shares.get(season, 0), sum(own[span].sum() for span in days) / own.sum())
        return site.scaled({season: COPIES_EFFECT * min(share, 1) for season, share in shares.items()})
    peaks, level, highest = Peaks(site), np.zeros(len(site.days)), dict[tuple[str, int], float]()
    daily_mwh = site.table(EnergyHistory)[["normalised_mwh", "pv_mwh"]].iloc[-1].sum() / 365.25
    for span, excess_mwh, excess_mw in zip(days, faults["excess_mwh"], faults["highest_mw"], strict=True):
        if span.start < len(site.days) and daily_mwh > 0:
            ratio = 1 + excess_mwh / (span.stop - span.start) / daily_mwh
            level[span] = np.log(np.clip(ratio, 1 / MAX_RATIO, MAX_RATIO))
            highest |= peaks.with_reading(span.start, peaks.metered_mw[span.start] + excess_mw)
    return site.effect(Ruling(level, highest=highest))
