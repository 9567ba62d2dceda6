"""Knows a register, which holds a running total of energy, and turns it into the energy of each interval."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.readers.clocks import DAY_MINUTES
from gridcast_pipeline.readers.intervals.timing import Timed
from gridcast_pipeline.readers.names import listed

# Of a trace's changes, load and PV rise in about half. An hourly register of PV that is cleared each night rises in 9
# of 10, and one that runs backwards while a site exports in fewer. The thresholds are judgements.
NEARLY_ALL = 0.88
MOST = 0.6
FEWEST_CHANGES = 20
# Times the 95th percentile of the rises. A larger step is a new meter or a bad reading, not energy.
JUMP = 10
CATCH_UP = 1.5
SAMPLE = 500


def without_registers(files: Sequence[Timed], subject: str, notices: Notices) -> list[Timed]:
    """The files as they are, but for those that hold a running total."""
    done, registers, breaks = [], [], 0
    known = [
        _is_register(file) if file.readings.series.cumulative is None else file.readings.series.cumulative
        for file in files
    ]
    # By channel and time, the reading with which a file closes, from which the next goes on.
    closing = {
        (file.readings.series.channel, file.starts[-1] + file.minutes[-1]): file.readings.values[-1]
        for file in compress(files, known)
        if len(file.starts)
    }
    for file, is_register in zip(files, known, strict=True):
        series = file.readings.series
        if not is_register or not len(file.starts):
            done.append(file)
            continue
        if not series.is_energy:
            message = "The values are cumulative, like a meter's register, but their unit is one of power."
            remedy = 'Set unit = "kWh" (say) for this input, or cumulative = false if they are demand.'
            raise InputError(Problem(message, remedy, series.file))
        energy_mwh, count = _differences(file, closing.get((series.channel, file.starts[0]), np.nan))
        done.append(replace(file, readings=replace(file.readings, values=energy_mwh)))
        registers.append(series)
        breaks += count
    if registers:
        message = (
            f"In {subject}, the values of {listed((series.file for series in registers), 2)} are cumulative, so each "
            f"interval's energy is the register's rise since the row before. Resets, roll-overs and jumps: {breaks:,}."
        )
        if all(series.cumulative for series in registers):
            notices.note("inputs", message)
        else:
            hint = 'To confirm, set cumulative = true. A register that is read at its stamp needs stamp = "end".'
            notices.warn("inputs", f"{message} {hint}")
    return done


def _is_register(file: Timed) -> bool:
    values, series = file.readings.values, file.readings.series
    # NEM12 holds the energy of intervals by definition.
    if (
        (series.channel and series.marks == "period")
        or len(values) < 2
        or file.starts[-1] - file.starts[0] < DAY_MINUTES - 60
    ):
        return False
    # A sample spares ordinary files the rest. Its stride shares no factor with the readings of a day.
    stride = len(values) // SAMPLE // 30 * 30 + (7 if len(values) > 7 * SAMPLE else 1)
    later, earlier = values[1::stride], values[:-1:stride]
    if np.count_nonzero(later > earlier) < MOST * np.count_nonzero((later > earlier) | (later < earlier)):
        return False
    steps = np.diff(values[~np.isnan(values)])
    steps = steps[steps != 0]
    if len(steps) < FEWEST_CHANGES or (rising := np.mean(steps > 0)) < MOST:
        return False
    # No meter's rises are all alike. A count or a ramp is made up, and is read as it stands unless it never ends.
    if np.isclose(steps[steps > 0], np.median(steps[steps > 0])).mean() > NEARLY_ALL:
        return bool(series.is_energy and rising > 0.99 and np.ptp(file.starts) > 30 * DAY_MINUTES)
    ordinary = steps[np.abs(steps) <= np.quantile(np.abs(steps), 0.995)]
    return bool(rising >= NEARLY_ALL or ordinary.sum() > np.abs(ordinary).sum() / 2)


def _differences(file: Timed, opening: float) -> tuple[Floats, int]:
    """Each interval's energy, and how many times the register broke its run.

        energy = value − the value before
               + the next power of ten, where the register rolled over
        energy = value, where it is cleared at the same time of day by habit

    An interval after a gap, another reset or a jump is a gap. So is a stall, with the rise that makes up for it.
    """
    values, starts = file.readings.values, file.starts
    before = np.append(opening, values[:-1])
    before[1:][np.diff(starts) != file.minutes[:-1]] = np.nan
    steps = values - before
    if not (steps > 0).any():
        return np.where(steps == 0, 0.0, np.nan), 0
    usual = np.quantile(steps[steps > 0], 0.95)
    dropped = (steps < 0) & (values < before / 2) & (values >= 0) & (values <= JUMP * usual)
    cleared = _habitual(dropped, starts % DAY_MINUTES)
    with np.errstate(divide="ignore", invalid="ignore"):
        rolled = steps + 10.0 ** np.ceil(np.log10(before))
    over = dropped & ~cleared & (rolled <= 2 * usual)
    broken = dropped | (np.abs(steps) > JUMP * usual)
    still = steps == 0
    run = np.cumsum(~np.append(False, still[:-1]))
    broken |= np.isin(run, run[1:][still[:-1] & (steps[1:] > CATCH_UP * usual)])
    energy = np.select([cleared & (values > 0), over, broken], [values, rolled, np.nan], steps)
    # A register that is cleared each night while it stands still, as one of PV is, has lost nothing.
    energy[cleared & (values == 0) & np.append(False, steps[:-1] == 0)] = 0
    return energy, int(broken.sum())


def _habitual(dropped: Bools, minute_of_day: Ints) -> Bools:
    counts = np.bincount(minute_of_day[dropped], minlength=DAY_MINUTES)
    return np.asarray(dropped & (counts >= max(3, dropped.sum() / 4))[minute_of_day])
