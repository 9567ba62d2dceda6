"""Settles which sites the load files hold, once all of them have been read."""

from collections import Counter

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.names import commonest_spellings, listed, tell_respelled
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study


def check_site_count(count: int, study: Study) -> None:
    if count > study.limits.max_sites:
        message = f"The load files hold at least {count:,} sites, and the limit is {study.limits.max_sites:,}."
        remedy = "Check that the site column is the right one, or raise limits.max_sites."
        raise InputError(Problem(message, remedy))


def settle_sites(spellings: pd.DataFrame, study: Study, notices: Notices) -> tuple[dict[str, str], Counter[str]]:
    """The site for each name under which readings were kept, and each site's number of readings."""
    kept = spellings[spellings["read_as"] != ""]
    counts = {str(name): int(count) for name, count in kept.groupby("read_as")["readings"].sum().items()}
    site_of = commonest_spellings(counts) | {name: name for name in counts if name in study.sites}
    readings: Counter[str] = Counter()
    for name, count in counts.items():
        readings[site_of[name]] += count
    check_site_count(len(readings), study)
    ignored = set(spellings.loc[spellings["read_as"] == "", "written"])
    problems = [
        Problem(f"The site '{site}' has no load.", _remedy(site, readings, ignored), listed_site=site)
        for site, own in study.sites.items()
        # It may be a new substation, which only the planned transfers can tell.
        if not readings[site] and not own.new_substation and not study.inputs.planned_transfers
    ]
    if not problems and not readings.total():
        problems.append(Problem("The load files hold no reading.", "Check the paths under [[inputs.load]]."))
    if problems:
        raise InputError(*problems)
    tell_respelled(notices, "load", "site", zip(kept["written"], kept["read_as"].map(site_of), strict=True))
    if ignored:
        notices.note("inputs", f"Load was ignored for sites that are not under [sites]: {listed(ignored)}.")
    if blank := [site for site, count in readings.items() if not count]:
        notices.warn("inputs", f"Every load cell is empty for {listed(blank)}. No forecast or total includes them.")
    return site_of, +readings


def _remedy(site: str, readings: Counter[str], ignored: set[str]) -> str:
    if site in readings:
        return "Its cells in the load files are all empty. Fill them, or take it out of [sites] or the table of sites."
    remedy = "Add its readings, or name it under [sites], or in the table of sites, as the load files do."
    return f"{remedy} If it is yet to be built, set new_substation. {did_you_mean(site, ignored or readings)}"


def named_total(file: str, row: int) -> Problem:
    remedy = f'Delete its rows, or rename it with sites = {{ {TOTAL} = "a new name" }} under [[inputs.load]].'
    return Problem(f"A site cannot be called '{TOTAL}', which names the whole study.", remedy, file, row, "site")
