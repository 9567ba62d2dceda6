"""Takes a site, a station or another constant from the name of a file."""

import re
from dataclasses import replace

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.containers import TABLE_SUFFIXES, Member
from gridcast_pipeline.readers.context import Context

_SUFFIXES = "|".join(map(re.escape, (*TABLE_SUFFIXES, ".txt", ".dly", ".met")))


def without_suffixes(name: str) -> str:
    return re.sub(f"(?:{_SUFFIXES})+$", "", name, flags=re.IGNORECASE)


def named_parts(pattern: str, name: str) -> dict[str, str] | None:
    """What each `{column}` of the pattern stands for in the end of the path, or None if the two do not match."""
    wild = {"*": "[^/]*", "?": "[^/]"}
    pieces = [
        f"(?P<{piece[1:-1]}>[^/]+?)" if re.fullmatch(r"\{\w+\}", piece) else wild.get(piece, re.escape(piece))
        for piece in re.split(r"(\{\w+\}|[*?])", pattern)
    ]
    found = re.search(f"(?:^|/){''.join(pieces)}(?:{_SUFFIXES})*$", name, re.IGNORECASE)
    return found and found.groupdict()


def with_named_parts(member: Member, context: Context) -> Context:
    """The context for one file, with the constants that the source's `file_name` finds in its name."""
    source = context.source
    if source.file_name is None:
        return context
    parts = named_parts(source.file_name, member.name)
    if parts is None:
        remedy = f"Rename the file, or mend {context.setting('file_name')}."
        raise InputError(Problem(f"The file's name is not like '{source.file_name}'.", remedy, member.name))
    return replace(context, source=source.model_copy(update={"constants": source.constants | parts}))
