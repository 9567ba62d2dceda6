"""Finds blank rows that lie between named ones. A named row wins only its own date, so the path would zigzag."""

from collections.abc import Sequence

from gridcast_pipeline.notices import Notices


def warn_if_interleaved(what: str, rows: Sequence[tuple[object, str, str]], topic: str, notices: Notices) -> None:
    """`rows` are the date, site and scenario of those that apply, in order of date."""
    ranks = [(site != "", scenario != "") for _, site, scenario in rows]
    if len(set(ranks)) < 2:
        return
    named = [place for place, rank in enumerate(ranks) if rank == max(ranks)]
    between = [place for place in range(named[0], named[-1]) if place not in named]
    if between:
        notices.warn(
            topic,
            f"In {what}, the row for {rows[between[0]][0]} has a blank site or scenario but lies between named rows, "
            "so the path goes back and forth between the two. Give named rows for the same dates as the blank ones.",
        )
