"""The weather that a job's sites use, screened and put on its true dates."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.traces import Floats, days_spanned
from gridcast_pipeline.history import input_faults
from gridcast_pipeline.history import station_dating as dating
from gridcast_pipeline.history.input_faults import DAY, KEPT, REPORTED, InputFault
from gridcast_pipeline.history.station_screening import INPUT, Network, screened_records
from gridcast_pipeline.history.weather.stations import TOPIC, lineage
from gridcast_pipeline.runtime.stage import Job
from gridcast_pipeline.schemas.decisions import InputRulings
from gridcast_pipeline.schemas.inputs import RawLoad, Weather
from gridcast_pipeline.schemas.reading import ReadingMonths

# A station's dates are judged on this many of its sites, those with the most readings. More add time, not evidence.
WITNESSES = 4


def screened_weather(
    job: Job, weights: Mapping[str, Collection[str]], every_station: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows of Weather and of InputCorrections, from the stations of each site.

    Only the faults of those stations are told. `every_station` has the others repaired too, as they may lend values.
    """
    settings, rulings = job.study.weather, job.table(InputRulings)
    network = Network(job.table(Weather), job.timeline.history_end, settings.days_late)
    for name in sorted(settings.days_late.keys() - network.read.keys()):
        message = f"weather.days_late names '{name}', which is not in the weather files."
        raise InputError(Problem(message, did_you_mean(name, network.read)))
    users: dict[str, list[str]] = {}
    for site, own in weights.items():
        for name in sorted({name for station in own for name in lineage(station, settings.successors)}):
            users.setdefault(name, []).append(site)

    def ruled(fault: InputFault) -> InputFault:
        return input_faults.ruled(fault, rulings, users.get(fault.series))

    records, faults = screened_records(network, network.read if every_station else users, settings.max_gap_days, ruled)
    listed = []
    for name in sorted(users.keys() & records.keys()):
        input_faults.tell(f"Station '{name}'", faults[name], TOPIC, job.notices)
        if name not in settings.days_late:
            faults[name] += _redated(job, name, records[name], network.calendar.days, users[name])
        elif late := settings.days_late[name]:
            job.notices.note(TOPIC, f"Station '{name}' is taken as dated {_lateness(late)}, as weather.days_late says.")
        if faults[name]:
            listed.append(pd.DataFrame({"site": users[name]}).merge(input_faults.fault_rows(faults[name]), how="cross"))
    return network.rows(records), pd.concat(listed) if listed else pd.DataFrame()


def _lateness(days: int) -> str:
    return f"{'a day' if abs(days) == 1 else f'{abs(days)} days'} {'late' if days > 0 else 'early'}"


def _changes(job: Job, sites: list[str], end: pd.Timestamp) -> tuple[pd.DatetimeIndex, dating.Changes | None]:
    counts = job.timeline.known(job.table(ReadingMonths), "last_reading").groupby("site")["hours"].sum()
    witnesses = sorted(sites, key=lambda name: (-counts.get(name, 0), name))[:WITNESSES]
    loads = [(job.table(RawLoad, name), site) for name in witnesses if (site := job.study.site(name))]
    first = min(days_spanned(readings)[0] for readings, _ in loads)
    days = pd.date_range(min(first, end), end, unit="us")
    daily = [dating.afternoons(readings, days, site, job.study.clock_minutes) for readings, site in loads]
    return days, dating.Changes.of(daily, days, loads[0][1])


def _redated(job: Job, name: str, record: Floats, all_days: pd.DatetimeIndex, sites: list[str]) -> Iterator[InputFault]:
    """Moves misdated stretches of the record to their true days."""
    days, changes = _changes(job, sites, all_days[-1])
    if changes is None:
        return
    temperatures_c = pd.DataFrame(record[:2].T, all_days).reindex(days).to_numpy()
    offset, read = len(all_days) - len(days), all_days[pd.notna(record[0])]
    for stretch in dating.misdated(temperatures_c, changes):
        stretch = stretch._replace(start=stretch.start and max(stretch.start + offset, 0), end=stretch.end + offset)
        start, end = max(all_days[stretch.start], read[0]), min(all_days[stretch.end - 1], read[-1]) + DAY
        late, what = _lateness(stretch.lateness), "the maximum" if stretch.maximum_only else "the weather"
        seen = f"{what} is dated {late}, as load follows that of another date"
        # Load whose weekend has moved too is itself misdated.
        loads_fault = changes.weekend_lateness == -stretch.lateness
        method, done = (REPORTED, "it stands") if loads_fault else ("redated", "moved to its true days")
        fault = InputFault(INPUT, name, start, end, "wrong_day", method, f"{seen} ({done})")
        yield (fault := input_faults.ruled(fault, job.table(InputRulings), sites))
        if fault.method == KEPT:
            continue
        span, setting = input_faults.when(start, end), f'weather.days_late = {{ "{name}" = '
        if loads_fault:
            message = (
                f"Load seems to be dated {_lateness(-stretch.lateness)} {span}: both its weekends and its response to "
                f"station '{name}' are out by that much. Check the dates and the clock of [[inputs.load]]."
            )
        else:
            dating.redate(record, stretch)
            whole = stretch.start == 0 and stretch.end == len(all_days) and not stretch.maximum_only
            remedy = f"To confirm it, set {setting}{stretch.lateness} }}." if whole else "Mend the file's dates."
            message = f"At station '{name}', {span}, {seen}. It is {done}. {remedy}"
        job.notices.warn(TOPIC, f"{message} If the dates are right, set {setting}0 }}.")
