"""What is reported but left as it stands, because only the analyst can say what it is."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import SLOT, SLOT_HOURS, SLOTS, Floats
from gridcast_pipeline.history.cleaning import steps
from gridcast_pipeline.history.cleaning.filling import Method
from gridcast_pipeline.history.cleaning.flags import REPEATED_DAYS
from gridcast_pipeline.history.cleaning.flat_lines import repeated_days
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.cleaning.levels import daily_level_mw
from gridcast_pipeline.study.cleaning import Cleaning

LASTING_STEP = "lasting_step"
PASSING_SHIFT = "passing_shift"
DAY = pd.Timedelta(days=1)
Row = dict[Any, Any]


def find_doubts(
    corrected: pd.DataFrame, grid: Grid, settings: Cleaning, spot_load_mw: Floats | float = 0.0
) -> pd.DataFrame:
    """One site's rows of `doubts`. Steps are sought in what the models fit, which is load less metered spot loads.

    With `min_step` as a share of the site's load, the smallest changes kept are:

        lasting step:   min_step × PARTNER_SHARE, so that the larger site of a transfer can be paired
        passing shift:  2 × min_step

    The factor of two is a judgement: a week's level is noisier than a quarter's.
    """
    load_mw, raw_mw = grid.place(corrected, "demand_mw"), grid.place(corrected, "raw_mw")
    level_mw, size_mw = daily_level_mw(load_mw - spot_load_mw, grid)
    lasting = steps.lasting_steps(level_mw, size_mw, settings.min_step * steps.PARTNER_SHARE)
    passing = steps.passing_shifts(level_mw, size_mw, 2 * settings.min_step)
    found = [(LASTING_STEP, step.start * SLOTS, (step.end + 1) * SLOTS, step.change_mw, step.share) for step in lasting]
    found += [
        (PASSING_SHIFT, shift.start * SLOTS, shift.end * SLOTS, shift.change_mw, shift.share) for shift in passing
    ]
    repeats = [] if REPEATED_DAYS in settings.faults else repeated_days(raw_mw)
    found += [(REPEATED_DAYS, copy.start, copy.end, 0.0, 0.0) for copy in repeats]
    return pd.DataFrame(
        {
            "reason": reason,
            "start": grid.times[start],
            "end": grid.times[end - 1] + SLOT,
            "change_mw": change_mw,
            "share": share,
            "energy_mwh": np.nansum(load_mw[start:end]) * SLOT_HOURS,
        }
        for reason, start, end, change_mw, share in found
    )


def report_doubts(doubts: pd.DataFrame, settings: Cleaning, notices: Notices) -> pd.DataFrame:
    """Note the doubts of all sites, and return them as rows of `corrections`. `findings` says which of them matter."""
    doubts = doubts.assign(kept=pd.Series([_kept(row, settings) for row in doubts.to_dict("records")], dtype="str"))
    overruled = doubts[
        (doubts["kept"] != "") & ((doubts["reason"] != LASTING_STEP) | (doubts["share"] >= settings.min_step))
    ]
    rows = [_correction(row, Method.KEPT, row["kept"]) for row in overruled.to_dict("records")]
    standing = doubts[doubts["kept"] == ""]
    rows += _report_steps(standing[standing["reason"] == LASTING_STEP], settings.min_step, notices)
    for row in standing[standing["reason"] == PASSING_SHIFT].to_dict("records"):
        detail = f"load is {abs(row['change_mw']):,.1f} MW {'higher' if row['change_mw'] > 0 else 'lower'} {_when(row)}"
        rows.append(_correction(row, Method.REPORTED, detail))
        notices.note(
            "steps",
            f"At {row['site']}, {detail} than before and after. It stands, and can set a peak or a minimum. If it is "
            "temporary switching or a meter fault, record a decision of switching or discard.",
            row["site"],
        )
    repeats = standing[standing["reason"] == REPEATED_DAYS]
    rows += [_correction(row, Method.REPORTED, "copies of earlier days") for row in repeats.to_dict("records")]
    if len(repeats):
        notices.warn(
            "corrections",
            f"At {repeats['site'].nunique()} of the sites, days between {repeats['start'].min():%Y-%m-%d} and "
            f"{repeats['end'].max():%Y-%m-%d} are exact copies of earlier days, so someone has probably "
            f"filled them in. They stand, and are listed as {REPEATED_DAYS} in corrections.csv. To replace "
            f'them, add "{REPEATED_DAYS}" to cleaning.faults.',
        )
    return pd.DataFrame(rows)


def _report_steps(found: pd.DataFrame, min_step: float, notices: Notices) -> Iterator[Row]:
    rows = found.to_dict("records")
    pairs = steps.pair_steps(found, min_step)
    for fall, rise in ((rows[fall], rows[rise]) for fall, rise in pairs):
        yield _correction(fall, Method.REPORTED, f"load {_moves(fall)}; perhaps a transfer to {rise['site']}")
        yield _correction(rise, Method.REPORTED, f"load {_moves(rise)}; perhaps a transfer from {fall['site']}")
        # The site at which the step is the larger share shows its dates more sharply.
        clearer = max(fall, rise, key=lambda row: row["share"])
        notices.note(
            "steps",
            f"Load at {fall['site']} {_moves(fall)}, and at {rise['site']} it {_moves(rise)}. If this is a transfer, "
            "combined keeps it out of its trends, but the other methods and the history shown do not until you record "
            f"the decision: a transfer from {fall['site']} to {rise['site']}, {_when(clearer)}.",
            fall["site"],
        )
    paired = {number for pair in pairs for number in pair}
    single = [row for number, row in enumerate(rows) if number not in paired and row["share"] >= min_step]
    yield from (_correction(row, Method.REPORTED, f"load {_moves(row)}") for row in single)
    for site in sorted({row["site"] for row in single}):
        notices.note(
            "steps",
            f"Load at {site} {'; '.join(_moves(row) for row in single if row['site'] == site)}. No other site has a "
            "step to match. combined keeps it out of its trends. For the other methods, declare any transfer, or meter "
            "the load as a spot load.",
            site,
        )


def _kept(row: Row, settings: Cleaning) -> str:
    own = (stretch for stretch in settings.keep if stretch.site == row["site"])
    middle = row["start"] + (row["end"] - row["start"]) / 2
    return next((stretch.reason for stretch in own if stretch.start <= middle < stretch.end), "")


def _when(row: Row) -> str:
    first, last = f"{row['start']:%Y-%m-%d}", f"{row['end'] - DAY:%Y-%m-%d}"
    return f"on {first}" if first == last else f"from {first} to {last}"


def _moves(row: Row) -> str:
    verb = "rises" if row["change_mw"] > 0 else "falls"
    return f"{verb} by {abs(row['change_mw']):,.1f} MW ({row['share']:.0%}) {_when(row)}"


def _correction(row: Row, method: Method, detail: str) -> Row:
    energy = {"energy_before_mwh": row["energy_mwh"], "energy_after_mwh": row["energy_mwh"]}
    return (
        {key: row[key] for key in ("site", "start", "end", "reason")}
        | energy
        | {"method": method.label, "detail": detail}
    )
