"""The recent seasons of a site's own load, from which its future duration curves take their shape."""

from dataclasses import dataclass
from functools import cached_property
from math import isclose

import numpy as np

from gridcast_pipeline.core.ranking import lowest_places
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, Ints, LoadHistory

CELLS = 12 * SLOTS
# Chosen on held-out seasons of real zone substations: see benchmarks/duration_curves.py.
SAMPLE_YEARS = 8
# A season with more missing may have lost the weeks that make its peak. The same share as for past peaks.
MIN_COVERAGE = 0.7
# A clear day gives under twice the month's mean. More is the rounding of a dawn half-hour.
MAX_SUNSHINE = 2.5
HIGH_HALF_HOURS = 10
# Spot loads whose means differ by more than this share are taken for other loads. A judgement.
SAME_LOADS = 0.25
# In days. Whole weeks, so that a borrowed trace keeps its weekdays.
YEAR, MONTH = 364, 28


@dataclass(frozen=True)
class Sample:
    """One season in each recent year. Matrices are years × half-hours, padded at the end of a year that has fewer."""

    scores: Floats
    """Underlying demand less that year's mean, over its standard deviation. This takes out growth and flat loads."""
    cells: Ints
    """Each half-hour's place in a flattened profile by month and time of day."""
    sunshine: Floats
    """PV output over its mean in the same month and time of day."""
    spot_swing: Floats
    """Metered spot loads over their mean of the year, less 1."""
    counts: Ints
    """Each year's half-hours before the padding."""
    half_hours: int
    """The length of a whole season."""
    mean_mw: float
    """Underlying demand over the whole of the latest year."""
    deviation_mw: float
    """Its standard deviation in the latest season."""
    season_ratio: float
    """The season's mean over the year's."""
    spot_load_mw: float
    """The metered spot loads' mean in the latest year."""

    @cached_property
    def top_score(self) -> float:
        """The usual score of a season's peak. At least 1, which only a load that is flat or mostly on falls below."""
        return max(float(np.median(self.scores.max(axis=1))), 1.0)

    @cached_property
    def tail_mean(self) -> Floats:
        """Each year's mean square of the scores above zero, as a column."""
        return np.asarray((np.maximum(self.scores, 0) ** 2).sum(axis=1, keepdims=True) / self.counts[:, None])

    @cached_property
    def swing_at_peak(self) -> float:
        """`spot_swing` in the latest season's highest half-hours."""
        demand_mw = self.deviation_mw * self.scores[-1] + self.spot_load_mw * self.spot_swing[-1]
        return float(self.spot_swing[-1, lowest_places(-demand_mw, HIGH_HALF_HOURS)].mean())

    @cached_property
    def cell_shares(self) -> Floats:
        """The share of the season in each month and time of day, by which a profile is averaged."""
        inside = np.arange(self.cells.shape[1]) < self.counts[:, None]
        return np.asarray(np.bincount(self.cells[inside], minlength=CELLS) / inside.sum())


def sample_of(load: LoadHistory, season: str, timeline: Timeline, years: int = SAMPLE_YEARS) -> Sample | None:
    """The season's months in each twelve counted back from the end of history. None without a day of load.

    Repaired half-hours count, as customers wanted that load, but none may be above its year's highest reading.
    """
    load = load.since(timeline.latest_days(years)[0])
    spans, months = timeline.spans_of(load.days), load.days.month.to_numpy()
    underlying_mw, in_season = load.underlying_mw, np.isin(months, timeline.seasons[season])
    known = np.isfinite(underlying_mw)
    half_hours = SLOTS * int(np.isin(timeline.latest_days(1).month, timeline.seasons[season]).sum())
    last = timeline.last_twelve_months.year
    counts = {span: int(known[in_season & (spans == span)].sum()) for span in np.unique(spans[spans <= last])}
    if (most := max(counts.values(), default=0)) < SLOTS:
        return None
    chosen = [span for span, count in counts.items() if count >= min(MIN_COVERAGE * half_hours, most)]
    cells = (months[:, None] - 1) * SLOTS + np.arange(SLOTS)
    matrices, ratios = np.zeros((4, len(chosen), max(counts[span] for span in chosen))), []
    spot_loads_mw = np.nan_to_num(load.spot_load_mw[spans <= chosen[-1]])
    for row, span in enumerate(chosen):
        days = np.flatnonzero(spans == span)
        year, own = known[days], known[days] & in_season[days, None]
        demand_mw, own_cells = _capped(underlying_mw[days][own], load.measured[days][own]), cells[days][own]
        mean_mw, deviation_mw = float(underlying_mw[days][year].mean()), float(demand_mw.std())
        spot_load_mw = float((trace_mw := _as_today_mw(spot_loads_mw, days))[year].mean())
        matrices[:, row, : len(demand_mw)] = (
            (demand_mw - demand_mw.mean()) / (deviation_mw or 1),
            own_cells,
            _sunshine(np.nan_to_num(load.pv_mw[days][own]), own_cells),
            trace_mw[own] / spot_load_mw - 1 if spot_load_mw > 0 else np.zeros(len(demand_mw)),
        )
        ratios.append(demand_mw.mean() / mean_mw if mean_mw > 0 else 1.0)
    return Sample(
        *(matrices[0], matrices[1].astype(np.int64), matrices[2], matrices[3]),
        *(np.array([counts[span] for span in chosen]), half_hours),
        *(mean_mw, deviation_mw, float(np.median(ratios)), max(spot_load_mw, 0.0)),
    )


def _as_today_mw(spot_loads_mw: Floats, days: Ints) -> Floats:
    """The spot loads on the days. A year that had other loads than today's borrows the trace of the latest 52 weeks.

    That is not lent if its last month is unlike the month before it began, as a load then opened or closed within it.
    """
    own_mw, latest_mw, before_mw = spot_loads_mw[days], spot_loads_mw[-YEAR:], spot_loads_mw[-YEAR - MONTH : -YEAR]
    steady = len(before_mw) and isclose(before_mw.mean(), latest_mw[-MONTH:].mean(), rel_tol=SAME_LOADS)
    if not steady or isclose(own_mw.mean(), latest_mw.mean(), rel_tol=SAME_LOADS):
        return own_mw
    return latest_mw[(days - len(spot_loads_mw)) % YEAR]


def _capped(demand_mw: Floats, measured: Bools) -> Floats:
    # A group counts as measured only while all its sites are, which may be seldom.
    return np.minimum(demand_mw, demand_mw[measured].max()) if measured.mean() > 0.5 else demand_mw


def _sunshine(pv_mw: Floats, cells: Ints) -> Floats:
    """1 where there was no PV, so that PV which is still to come has its mean output."""
    means_mw = (np.bincount(cells, pv_mw, CELLS) / np.maximum(np.bincount(cells, minlength=CELLS), 1))[cells]
    return np.minimum(np.divide(pv_mw, means_mw, out=np.ones(len(cells)), where=means_mw > 0), MAX_SUNSHINE)
