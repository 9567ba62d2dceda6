"""The step that gathers every rating into one table."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from gridcast_pipeline.core.errors import InputError, row_problem
from gridcast_pipeline.models.planning.limits import contradictions
from gridcast_pipeline.readers.names import Names, listed
from gridcast_pipeline.readers.ratings import KIND, read_ratings
from gridcast_pipeline.readers.site_rows import read_site_rows
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.base import conform
from gridcast_pipeline.schemas.ratings import Ratings
from gridcast_pipeline.schemas.reading import LoadSites, SiteSpellings
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.study.sites import Group


def read(job: Job) -> Output:
    # A new substation has settings, but no load.
    study, sites = job.study, sorted({*job.table(LoadSites)["name"], *job.study.sites})
    settings: dict[str, Group] = {name: own for name in sites if (own := study.site(name))} | study.groups
    rows = _from_files(job, sites, settings) if job.files else conform(Ratings, pd.DataFrame())
    if stated := list(_from_settings(settings, study, rows)):
        # A file may give the total rating of a site whose firm one is a setting.
        both = pd.concat([rows, conform(Ratings, pd.DataFrame(stated))])
        rows = both.groupby(["site", "season", "year"], as_index=False).first()
    if problems := list(contradictions(rows, study.seasons)):
        raise InputError(*problems)
    yield Ratings, rows


def tell_of_sites(job: Job) -> Output:
    """The tables of sites are read with the study, before there is a run to hold notices on how they were read."""
    read_site_rows(job.files, job.study.limits, (), job.notices)
    return ()


def _from_files(job: Job, sites: Sequence[str], settings: Mapping[str, Group]) -> pd.DataFrame:
    known = {*sites, *settings, TOTAL, *(own.parent for own in settings.values() if own.parent)}
    spellings = job.table(SiteSpellings)
    ignored = set(spellings.loc[~spellings["read_as"].isin(sites), "written"])
    ignored = {name for name in ignored if Names("site", known, keep_others=False).resolve(name) is None}
    # No site has load only when `gridcast check` goes on without the load.
    names = Names("site", known | ignored, keep_others=job.table(LoadSites).empty)
    rows = read_ratings(job.files, job.study, names, job.notices)
    names.tell(job.notices, KIND)
    if unused := ignored.intersection(rows["site"]):
        job.notices.note("inputs", f"Ratings were ignored for sites that are not forecast: {listed(unused)}.")
    for_all, named = rows[rows["site"] == ""], rows[~rows["site"].isin(["", *ignored])]
    others = sorted(set(sites) - set(named["site"])) if len(for_all) else []
    if others:
        job.notices.note("inputs", f"Ratings with a blank site were taken for {listed(others)}.")
    elif len(for_all) and sites:
        place = f"{for_all['source_file'].iloc[0]}, row {for_all['source_row'].iloc[0]}"
        job.notices.warn("inputs", f"{place}: The site is blank, but every site has its own ratings. Name the site.")
    return pd.concat([named, *(for_all.assign(site=site) for site in others)], ignore_index=True)


def _from_settings(settings: Mapping[str, Group], study: Study, rows: pd.DataFrame) -> Iterator[dict[str, object]]:
    """Each `rating_mw` as a row. One that comes from `[site_defaults]` gives way to the files."""
    default_mw = study.site_defaults.rating_mw if study.site_defaults else None
    firm = rows[(rows["year"] == 0) & rows["firm_mva"].notna()].to_dict("records")
    for name, own in settings.items():
        if own.rating_mw is None:
            continue
        by_season = own.rating_mw if isinstance(own.rating_mw, dict) else dict.fromkeys(study.seasons, own.rating_mw)
        for season, rating_mw in by_season.items():
            rival = next((row for row in firm if row["site"] == name and row["season"] in ("", season)), None)
            if rival is None:
                yield {"site": name, "season": season, "rating_mw": rating_mw, "source_file": "", "source_row": 0}
            elif own.rating_mw != default_mw or name in study.groups:
                message = f"{name} has a firm rating here, and a rating_mw of {rating_mw:g} among its settings."
                remedy = "Remove one, or give this row the year from which it takes over."
                raise InputError(row_problem(rival, "firm_mva", message, remedy))
