"""Names the station of a weather file that has no column for it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.file_names import without_suffixes
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.readers.reshaping import with_settings
from gridcast_pipeline.readers.tables import blocks
from gridcast_pipeline.readers.units import words_of

# A column with one of these in its header may hold the stations, so it is not passed over.
_NAMING_WORDS = {"station", "stations", "stn", "site", "location", "city", "name"}


def station_blocks(member: Member, wanted: Wanted, context: Context) -> Iterator[Block]:
    """As `blocks`, but a file of one station need not say which."""
    if "station" not in wanted.required:
        return blocks(member, wanted, context)
    required = tuple(name for name in wanted.required if name != "station")
    wanted = replace(wanted, required=required, optional=("station", *wanted.optional))
    return map(_with_station, blocks(member, wanted, context))


def _with_station(block: Block) -> Block:
    """The station is the one that the file is named after, or else the study's only one, or else the file's name."""
    table, context = block.table, block.table.context
    if block.has("station"):
        return block
    known = context.names["station"].known if "station" in context.names else frozenset()
    for column in table.header.others:
        if _NAMING_WORDS & set(words_of(heading := block.heading(column))):
            remedy = f"""Set {context.setting(f'columns = {{ station = "{heading}" }}')}, if that is it."""
            raise InputError(Problem("There is no column 'station'.", remedy, table.name, table.header.row))
    stem = without_suffixes(PurePosixPath(table.name).name)
    words = f" {' '.join(map(name_key, words_of(stem)))} "
    named = [own for own in known if f" {' '.join(map(name_key, words_of(own)))} " in words]
    station = max(sorted(named), key=len) if named else min(known) if len(known) == 1 else stem
    context.findings.remark(table.name, f"There is no column of stations, so all is taken to be of '{station}'.")
    constants = context.source.constants | {"station": station}
    return replace(block, table=replace(table, context=with_settings(context, constants=constants)))
