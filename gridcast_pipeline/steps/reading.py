"""Steps that read the input files, and settle the sites and the end of history."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.history.cleaning import eligibility
from gridcast_pipeline.history.cleaning.coverage import reading_coverage, reading_months
from gridcast_pipeline.readers.intervals.assembly import Assembly
from gridcast_pipeline.readers.intervals.clock_checks import ClockCheck
from gridcast_pipeline.readers.intervals.reactive import assumed_factors, reactive_trace
from gridcast_pipeline.readers.intervals.readings import Readings, pack, unpack
from gridcast_pipeline.readers.intervals.sites import check_site_count, named_total, settle_sites
from gridcast_pipeline.readers.names import Names, unify
from gridcast_pipeline.readers.postcodes import with_shares
from gridcast_pipeline.readers.sources import Reader
from gridcast_pipeline.runtime.stage import Job, Output, timeline_of
from gridcast_pipeline.schemas import inputs
from gridcast_pipeline.schemas.base import Schema, dtypes, repeated, table_name
from gridcast_pipeline.schemas.power_factors import AssumedFactors, ReactiveLoad
from gridcast_pipeline.schemas.reading import (
    FilesRead,
    LoadSites,
    PackedReadings,
    ReadingCoverage,
    ReadingMonths,
    SiteSpellings,
)
from gridcast_pipeline.study import grouping
from gridcast_pipeline.study.base import TOTAL

# Readings are stored whenever this many are in memory: about 100 MB.
READINGS_HELD = 4_000_000
TIMELINE_SETTINGS = ("history_end", "last_history_year", "year_end_month", "seasons", "horizon_years")


def _packed(pieces: Iterable[Readings]) -> Output:
    held: list[Readings] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece.values)
        if count >= READINGS_HELD:
            yield PackedReadings, pack(held)
            held, count = [], 0
    yield PackedReadings, pack(held)


def read_load(job: Job) -> Output:
    names = Names("site", [*job.study.sites, TOTAL], keep_others=job.study.site_defaults is not None)
    reader = Reader(inputs.RawLoad, job.study, {"site": names}, job.notices)
    counts: Counter[str] = Counter()

    def counted(pieces: Iterable[Readings]) -> Iterator[Readings]:
        for piece in pieces:
            if (site := piece.series.site) == TOTAL:
                reader.findings.add(named_total(piece.series.file, int(piece.rows[0])))
            elif site:
                # Reactive readings alone must reach their site's job, which can tell if any file has real ones.
                read = int(np.count_nonzero(~np.isnan(piece.values)))
                counts[site] += read if piece.series.flow == "real" or site not in counts else 0
                check_site_count(len(counts), job.study)
                yield piece

    yield from _packed(counted(reader.intervals(job.files)))
    met = [(written, site or "") for written, site in sorted(names.met.items()) if site is None or site in counts]
    rows = [(written, site, counts.pop(site, 0)) for written, site in met]
    yield SiteSpellings, pd.DataFrame(rows, columns=["written", "read_as", "readings"])


def join_spellings(job: Job) -> Output:
    """Batches of files are read apart, so only now can a site that they spell differently be made one."""
    site_of, readings = settle_sites(job.table(SiteSpellings), job.study, job.notices)
    for site in sorted({site for spelling, site in site_of.items() if spelling != site}):
        for spelling in sorted(spelling for spelling in site_of if site_of[spelling] == site):
            yield from _packed(piece.relabelled(site=site) for piece in unpack(job.table(PackedReadings, spelling)))
            if spelling != site:
                yield PackedReadings, pd.DataFrame({"site": [spelling], "series": "", "arrays": b""})
    yield LoadSites, pd.DataFrame(sorted(readings.items()), columns=["name", "readings"])


def _site_names(job: Job) -> Names:
    others = (*job.study_scope.groups, *job.study_scope.set_aside) if job.study_scope else ()
    sites = job.table(LoadSites)["name"].tolist()
    # There are none only when `gridcast check` goes on without the load.
    return Names("site", [*sites, *others, TOTAL], keep_others=not sites)


def read_intervals(schema: Schema, job: Job) -> Output:
    names = _site_names(job)
    sites = job.table(LoadSites)["name"].tolist()
    pieces = Reader(schema, job.study, {"site": names}, job.notices).intervals(job.files)
    yield from _packed(
        copy
        for piece in pieces
        for copy in (
            [piece] if piece.series.site else [piece.relabelled(site=site, for_all_sites=True) for site in sites]
        )
    )
    names.tell(job.notices, job.files[0].kind)


def assemble(kind: str, schema: Schema, job: Job) -> Iterator[tuple[Schema, pd.DataFrame]]:
    pieces = _own_readings(job)
    yield FilesRead, _files_read(kind, pieces)
    for trace, _ in _assembled(kind, schema, job, pieces):
        yield schema, trace


def _own_readings(job: Job) -> list[Readings]:
    pieces = list(unpack(job.table(PackedReadings)))
    return [piece for piece in pieces if not piece.series.for_all_sites] or pieces


def _files_read(kind: str, pieces: list[Readings]) -> pd.DataFrame:
    return pd.DataFrame({"kind": kind, "file": sorted({piece.series.file for piece in pieces})})


def _assembled(
    kind: str, schema: Schema, job: Job, pieces: list[Readings]
) -> Iterator[tuple[pd.DataFrame, list[Readings]]]:
    """Each trace of the site, and its readings on the clocks that were used."""
    counts = sum((Counter({piece.series.name: len(piece.values)}) for piece in pieces), Counter[str]())
    spellings = unify(job.notices, kind, "name", counts)
    value = next(column for column in dtypes(schema) if column.endswith("_mw"))
    for name in sorted(set(spellings.values())):
        subject = f"{kind} of '{name}'" if name else kind
        own = [piece.relabelled(name=name) for piece in pieces if spellings[piece.series.name] == name]
        make = partial(_trace, subject, job)
        if job.site_settings:
            trace, own = ClockCheck(kind, subject, job.site, job.study.clock_minutes, job.notices).trace(own, make)
        else:
            trace = make(own, job.notices)
        if len(trace):
            trace = trace.rename(columns={"mw": value})
            trace = trace.assign(name=repeated(name, len(trace))) if "name" in dtypes(schema) else trace
            yield trace[[column for column in dtypes(schema) if column != "site"]], own


def _trace(subject: str, job: Job, pieces: list[Readings], notices: Notices) -> pd.DataFrame:
    return Assembly(subject, job.study.clock_minutes, job.study.limits.max_span_years, notices).trace(pieces)


def assemble_load(job: Job) -> Output:
    read = _own_readings(job)
    yield FilesRead, _files_read("load", read)
    for trace, pieces in _assembled("load", inputs.RawLoad, job, read):
        yield inputs.RawLoad, trace
        if any(piece.series.flow != "real" for piece in pieces):
            like = Assembly("load", job.study.clock_minutes, job.study.limits.max_span_years, job.notices)
            yield ReactiveLoad, reactive_trace(pieces, trace, like)
        if any(piece.series.power_factor for piece in pieces):
            yield AssumedFactors, assumed_factors(pieces)
        yield ReadingCoverage, reading_coverage(trace, job.study.year_end_month, job.study.cleaning.min_coverage)
        yield ReadingMonths, reading_months(trace)


def read_postcodes(job: Job) -> Output:
    """Sites that the study does not forecast are kept, as they too take their share."""
    if job.files:
        rows = Reader(inputs.Postcodes, job.study, {}, job.notices).records(job.files)
        yield inputs.Postcodes, with_shares(rows, job.notices)


def read_records(schema: Schema, job: Job) -> Output:
    study, columns = job.study, dtypes(schema)
    names = {}
    if "site" in columns:
        names["site"] = _site_names(job)
    if "scenario" in columns:
        names["scenario"] = Names("scenario", study.scenarios, keep_others=False)
    if "station" in columns:
        sites = [site for site in (*study.sites.values(), study.site_defaults) if site]
        used = [station for site in sites for station in site.named_stations]
        successors = study.weather.successors
        names["station"] = Names(
            "station", [*used, *successors, *successors.values(), *study.weather.days_late], keep_others=True
        )
    if job.files:
        postcodes = job.table(inputs.Postcodes) if table_name(inputs.Postcodes) in job.tables else None
        reader = Reader(schema, study, names, job.notices, postcodes=postcodes)
        yield schema, reader.records(job.files)
        if "station" in names:
            held = pd.DataFrame(sorted(reader.stations_read), columns=["station", "file"])
            yield FilesRead, held.assign(site="", kind=job.files[0].kind)
        for known in names.values():
            known.tell(job.notices, job.files[0].kind)


def settle_scope(job: Job) -> Output:
    study, coverage, months = job.study, job.table(ReadingCoverage), job.table(ReadingMonths)
    year = study.stated_year or eligibility.last_complete_year(coverage, study.year_end_month, job.notices)
    timeline = timeline_of(study, year)
    known = eligibility.as_known(coverage, months, timeline)
    if study.history_end:
        eligibility.check_chosen_end(months, timeline, job.notices)
    else:
        eligibility.check_chosen_year(known, year, job.notices)
    unread = {*coverage["site"], *study.sites} - set(known["site"])
    set_aside = dict.fromkeys(unread, f"it has no readings up to the end of {'history' if study.history_end else year}")
    scope = eligibility.choose_sites(
        known, year, set_aside, eligibility.ended_early(known, study.cleaning.ended_after_days)
    )
    eligibility.report_unused_seasons(months, scope.sites, timeline, study, job.notices)
    # Cleaning may set more sites aside, so remarks on them and on parents wait until after it.
    yield grouping.with_parents(scope, study, Notices())
