"""What the adjustments' small input tables share."""

from collections.abc import Iterable, Sequence
from math import isnan

import pandas as pd

from gridcast_pipeline.core.errors import InputError, did_you_mean, row_problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.adjustments.interface import Row


def refusal(row: Row, column: str, message: str, remedy: str) -> InputError:
    return InputError(row_problem(row, column, message, remedy))


def given(row: Row, column: str) -> bool:
    return not isnan(row[column])


def grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return dict(sorted(groups.items()))


def applying(rows: Iterable[Row], scenario: str, *keys: str) -> list[Row]:
    """`scenarios.for_scenario` for plain rows: the one that applies for each key, in order of key."""
    ranked = sorted(rows, key=lambda row: (row["site"] != "", row["scenario"] != ""))
    winners = {tuple(row[key] for key in keys): row for row in ranked if row["scenario"] in ("", scenario)}
    return [winners[key] for key in sorted(winners)]


def checked(rows: Iterable[Row], figures: Sequence[str], timeline: Timeline) -> list[Row]:
    """The rows with each season spelt as in the study. Each needs one of the figures, of which energy is the first."""
    spelling = {season.casefold(): season for season in ("", *timeline.seasons)}
    respelt = []
    for row in rows:
        if not any(given(row, column) for column in figures):
            raise refusal(row, figures[0], "The row has no figure.", f"Give {' or '.join(figures)}, or delete the row.")
        if row["season"].casefold() not in spelling:
            remedy = f"{did_you_mean(row['season'], timeline.seasons)} Leave it blank for all seasons."
            raise refusal(row, "season", f"'{row['season']}' is not a season of the study.", remedy)
        if row["season"] and given(row, figures[0]):
            message = "Energy is forecast by year, but the row names a season."
            raise refusal(row, figures[0], message, "Move the energy to a row whose season is blank.")
        respelt.append(row | {"season": spelling[row["season"].casefold()]})
    return respelt


def refuse_group_rows(rows: pd.DataFrame, group: str) -> None:
    """A group's adjustments are its sites', so a row for the group itself would be lost."""
    for row in rows[rows["site"] == group].to_dict("records"):
        message = f"'{group}' is the sum of its sites, so it takes no adjustment of its own."
        raise refusal(row, "site", message, "Share the figure out among the sites.")


def warn_of_repeats(rows: pd.DataFrame, sites: int, notices: Notices) -> None:
    """A blank site means each site, where a user may have meant all of them together."""
    if sites > 1:
        for file in sorted(set(rows.loc[rows["site"] == "", "source_file"])):
            message = (
                f"{file} has rows with no site. Each site takes them in full, so the total has them {sites} times."
            )
            notices.warn("adjustments", message)
