"""Whether a rerun's table is the filed one, but for what a processor's rounding can do."""

import re
from collections.abc import Mapping
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Bools, Floats

# Simulated demand is held in single precision, whose last bit is up to 1.2e-7 of the site's demand, however small the
# part of it that a column shows. A kilowatt is finer than any substation's meter.
KILOWATT_MW, SHARE_OF_PEAK = 0.001, 1e-6
KILOWATT_HOUR_MWH, SHARE_OF_ENERGY = 0.001, 1e-7
# Coefficients, shares and statistics. Whole numbers and text must be the same.
OTHER_NUMBERS = 1e-5
STATED = "within 0.001 MW, or a millionth of the site's peak"
# These are in the unit of their table's last column, but their names do not say so.
IN_TABLES_UNIT = ("mc_error", "growth_low", "growth_high")
# These quote numbers, whose last digit may be rounded either way.
PROSE = ("message", "detail", "reason", "text")
DECIMAL = re.compile(r"(-?\d[\d,]*\.\d+(?:[eE][-+]?\d+)?)")


def highest_peaks_mw(results: Path) -> dict[str, float]:
    """Each site's and group's highest forecast peak."""
    if not (path := results / "peak_forecast.csv").is_file():
        return {}
    peaks = _read(path)
    highest_mw = _numbers(peaks["demand_mw"]).abs().groupby(peaks["site"]).max()
    return dict(zip(highest_mw.index, highest_mw, strict=True))


def table_difference(
    filed: Path, again: Path, peaks_mw: Mapping[str, float] | None = None, same_source: bool = False
) -> str | None:
    """How many of the filed table's cells differ by more than rounding, the first of them, and the most in MW.

    Only another source may add columns.
    """
    old, new = _read(filed), _read(again)
    if lost := [name for name in old if name not in new]:
        return f"the rerun has no column {lost[0]}"
    if same_source and (added := [name for name in new if name not in old]):
        return f"the rerun has the column {added[0]}, but the filing lacks it"
    if len(old) != len(new):
        return f"it has {len(old):,} rows, and the rerun has {len(new):,}"
    new = new[old.columns]
    sites = old["site"] if "site" in old else pd.Series("total", old.index)
    peak_mw = np.asarray(sites.map(dict(peaks_mw or {})), dtype=np.float64)
    differs, most_mw = (old != new).to_numpy(dtype=bool, copy=True), 0.0
    for number, name in enumerate(old.columns):
        if (rows := np.flatnonzero(differs[:, number])).size:
            then, now = old[name].iloc[rows], new[name].iloc[rows]
            unit = (old.columns[-1] if name in IN_TABLES_UNIT else name).rpartition("_")[2]
            differs[rows, number] = ~_alike(name, unit, then, now, peak_mw[rows])
            if unit == "mw" and differs[rows, number].any():
                most_mw = max(most_mw, (_numbers(then) - _numbers(now)).abs().max())
    rows, columns = np.nonzero(differs)
    if not len(rows):
        return None
    row, column = int(rows[0]), int(columns[0])
    then_text, now_text = _first_unlike_lines(str(old.iat[row, column]), str(new.iat[row, column]))
    most = f", by up to {most_mw:,.3f} MW" if most_mw else ""
    return (
        f"row {row + 2}, column '{old.columns[column]}' is {then_text!r}, and the rerun gives "
        f"{now_text!r} (cells that differ: {len(rows):,}{most})"
    )


def _first_unlike_lines(then: str, now: str) -> tuple[str, str]:
    """A printout is one cell of many lines."""
    pairs = zip_longest(then.split("\n"), now.split("\n"), fillvalue="")
    return next((pair for pair in pairs if not _same_words(*pair)), (then, now))


def _alike(column: str, unit: str, then: pd.Series, now: pd.Series, peak_mw: Floats) -> Bools:
    if column in PROSE:
        return np.array([_same_words(*pair) for pair in zip(then, now, strict=True)])
    old, new = _numbers(then).to_numpy(), _numbers(now).to_numpy()
    if unit in ("mw", "mva"):
        allowed = np.fmax(KILOWATT_MW, SHARE_OF_PEAK * peak_mw)
    elif unit == "mwh":
        allowed = np.maximum(KILOWATT_HOUR_MWH, SHARE_OF_ENERGY * np.abs(old))
    else:
        whole = then.str.fullmatch(r"-?\d+").to_numpy(dtype=bool)
        allowed = np.where(whole, np.nan, OTHER_NUMBERS * np.maximum(np.abs(old), 1))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.isfinite(old) & (np.abs(old - new) <= allowed))


def _same_words(then: str, now: str) -> bool:
    """Whether they differ only by one in the last digit of numbers that have decimals, or by next to nothing."""
    old, new = DECIMAL.split(then), DECIMAL.split(now)
    if [part.split() for part in old[::2]] != [part.split() for part in new[::2]]:
        return False
    for pair in zip(old[1::2], new[1::2], strict=True):
        first, second = (Decimal(number.replace(",", "")) for number in pair)
        if abs(first - second) > max(Decimal(1).scaleb(int(first.as_tuple().exponent)), Decimal("1e-9")):
            return False
    return True


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells, errors="coerce").astype(float)
