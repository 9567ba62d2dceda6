"""Reads a file in the layout that it is in, or says which `format` would."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.toml import inline
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.layouts.registry import (
    INTERVAL_LAYOUTS,
    RECORD_LAYOUTS,
    Layout,
    Piece,
    layout_for,
    offered,
)
from gridcast_pipeline.readers.recognising.samples import Match, Sample, samples
from gridcast_pipeline.readers.reshaping import with_settings
from gridcast_pipeline.schemas.base import Schema

# These take almost any header for theirs, so they are not left to find out for themselves that a file is another's.
_LENIENT = ("plain", "column_per_site")
_FIRST_BYTES = 2048
Found = tuple[Layout[Piece], Match]


def recognised(sample: Sample, kind: str, schema: Schema, layouts: tuple[Layout[Piece], ...]) -> Found[Piece] | None:
    """The first of the kind's layouts that knows the sample."""
    matches = ((layout, layout.recognise(sample, kind, schema)) for layout in offered(kind, layouts))
    return next(((layout, match) for layout, match in matches if match), None)


def read_member(
    member: Member, context: Context, layouts: tuple[Layout[Piece], ...], seen: dict[Any, Found[Piece] | None]
) -> Iterator[Piece]:
    """`seen` remembers what was made of each header, as a source's files mostly share one."""
    layout, source = layout_for(context, layouts), context.source
    if source.format in _LENIENT and member.form == "text" and len(offered(context.kind, layouts)) > 1:
        with member.open() as stream:
            key = source.path, source.format, stream.readline(_FIRST_BYTES)
        if key not in seen:
            seen[key] = _found(_samples(member, context), context, layouts)
        if (found := seen[key]) and found[0].format != source.format:
            if found[0].unasked and source.format == "plain" and not _meant_as_plain(found[0], context):
                context.findings.remark(member.name, f'It was read as format = "{found[0].format}".')
                context = with_settings(context, format=found[0].format)
                layout = layout_for(context, layouts)
            elif found[1].sure and "time" not in source.columns:
                raise InputError(_other_format(member, context, *found))
    try:
        yield from layout.read(member, context)
    except InputError as error:
        raise InputError(*_explained(error.problems, member, context, layouts)) from None


def _meant_as_plain(layout: Layout[Piece], context: Context) -> bool:
    """A source that names its column of MW has a plain reading in mind, unless it has a publisher's own settings."""
    mapped = {"demand_mw", "output_mw"} & context.source.columns.keys()
    return bool(mapped and (not layout.fixed or _spare(layout, context)))


def _spare(layout: Layout[Piece], context: Context) -> list[str]:
    """The source's settings that contradict the layout's own."""
    return [name for name, own in layout.fixed.items() if getattr(context.source, name) not in (None, own)]


def _samples(member: Member, context: Context) -> list[Sample]:
    """None of a file that cannot be opened, of which its reader says why."""
    try:
        return list(samples(member, context))
    except InputError:
        return []


def _found(tops: list[Sample], context: Context, layouts: tuple[Layout[Piece], ...]) -> Found[Piece] | None:
    """What the file is. Of a workbook, a sheet in the source's own format counts first."""
    found = [own for sample in tops if (own := recognised(sample, context.kind, context.schema, layouts))]
    return min(found, key=lambda own: own[0].format != context.source.format, default=None)


def _explained(
    problems: tuple[Problem, ...], member: Member, context: Context, layouts: tuple[Layout[Piece], ...]
) -> tuple[Problem, ...]:
    """The problems of a file that could not be read, with their cause if that is its format, kind or columns."""
    tops, source = _samples(member, context), context.source
    found = _found(tops, context, layouts)
    of_header = any(problem.message.startswith(("There is no column", "The header lacks")) for problem in problems)
    if found and found[0].format != source.format and (of_header or source.format not in _LENIENT):
        # The general layouts are known only by a likeness, so what went wrong is told as well.
        doubtful = found[0].format in _LENIENT and not found[1].sure
        return (_other_format(member, context, *found), *(problems if doubtful else ()))
    if not of_header:
        return problems
    if found:
        columns = found[1].settings.get("columns", {})
        if not isinstance(columns, dict) or columns.keys() <= source.columns.keys() or found[1].rivals:
            return problems
        hint = f"Its headers suggest columns = {inline(columns | source.columns)}."
    elif other := _of_another_kind(tops, context):
        remedy = f'Move it to [[inputs.{other.kinds[0]}]], with format = "{other.format}".'
        return (Problem(f"This is not a file of {context.kind}.", remedy, member.name),)
    elif any(map(_is_spaced, tops)):
        return (Problem("The cells are separated by spaces, which is not supported.", "Export CSV.", member.name),)
    elif tops and all(top.first_dated_row == 0 for top in tops):
        return (Problem("The file has no header.", "Add a first row that names its columns.", member.name, 1),)
    else:
        return problems
    return (*problems[:-1], replace(problems[-1], remedy=f"{problems[-1].remedy} {hint}"))


def _other_format(member: Member, context: Context, layout: Layout[Piece], match: Match) -> Problem:
    settings = {"format": layout.format, **match.settings}
    written = ", ".join(f"{name} = {inline(value)}" for name, value in settings.items())
    needed = [
        name for name in ("clock", "stamp", "unit") if name in match.unstated and not getattr(context.source, name)
    ]
    spare = _spare(layout, context)
    remedy = f"Set {context.setting(written)}."
    remedy += f" It also needs {' and '.join(needed)}." if needed else ""
    remedy += f" Remove {' and '.join(spare)}." if spare else ""
    return Problem(f"The file seems not to be in the format '{context.source.format}'.", remedy, member.name)


def _of_another_kind(tops: list[Sample], context: Context) -> Layout[Any] | None:
    layouts: tuple[Layout[Any], ...] = (*INTERVAL_LAYOUTS, *RECORD_LAYOUTS)
    others = [own for own in layouts if own.kinds and context.kind not in own.kinds and own.format != "plain"]
    return next((own for own in others for top in tops if own.recognise(top, own.kinds[0], context.schema)), None)


def _is_spaced(sample: Sample) -> bool:
    last = sample.rows[-3:]
    return bool(sample.lines) and all(len(row) == 1 and len(row[0].split()) > 2 for row in last)
