"""What the adjustments' small input tables share."""

from typing import Any

import pandas as pd

from gridcast_pipeline.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.timeline import Timeline


def refusal(row: dict[Any, Any], column: str, message: str, remedy: str) -> InputError:
    return InputError(Problem(message, remedy, row["source_file"], row["source_row"], column))


def checked_seasons(rows: pd.DataFrame, energy_column: str, timeline: Timeline) -> pd.DataFrame:
    """The rows with each season spelt as in the study. Energy is yearly, so a row that names a season has none."""
    spelling = {season.casefold(): season for season in ("", *timeline.seasons)}
    for row in rows[rows["season"] != ""].to_dict("records"):
        if row["season"].casefold() not in spelling:
            remedy = f"{did_you_mean(row['season'], timeline.seasons)} Leave it blank for all seasons."
            raise refusal(row, "season", f"'{row['season']}' is not a season of the study.", remedy)
        if pd.notna(row[energy_column]):
            message = "Energy is forecast by year, but the row names a season."
            raise refusal(row, energy_column, message, "Move the energy to a row whose season is blank.")
    return rows.assign(season=rows["season"].str.casefold().map(spelling))


def check_filled(rows: pd.DataFrame, columns: list[str]) -> None:
    """Refuse a row that has none of the figures."""
    for row in rows[rows[columns].isna().all(axis=1)].to_dict("records"):
        raise refusal(row, columns[0], "The row has no figure.", f"Give {' or '.join(columns)}, or delete the row.")


def refuse_group_rows(rows: pd.DataFrame, group: str) -> None:
    """A group's adjustments are its sites', so a row for the group itself would be lost."""
    for row in rows[rows["site"] == group].to_dict("records"):
        message = f"'{group}' is the sum of its sites, so it takes no adjustment of its own."
        raise refusal(row, "site", message, "Share the figure out among the sites.")


def warn_of_repeats(rows: pd.DataFrame, sites: int, notices: Notices) -> None:
    """A blank site means each site, where a user may have meant all of them together."""
    if sites > 1:
        for file in sorted(set(rows.loc[rows["site"] == "", "source_file"])):
            message = f"{file} has rows with no site. Each site takes them in full, so the total has them {sites} times."
            notices.warn("adjustments", message)
