"""The options and the output that `explain` and `diff` share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.cli import options

Site = Annotated[str | None, typer.Option(help="The site or group.", show_default="total")]
Scenario = Annotated[str | None, typer.Option(help="The scenario.", show_default="the main one")]
Season = Annotated[str | None, typer.Option(help="The season.", show_default=False)]
Year = Annotated[
    int | None,
    typer.Option("--year", help="Like 2029 or 2028-29.", parser=options.read_year, metavar="YEAR", show_default=False),
]
Poe = Annotated[options.Poe | None, typer.Option(help="The POE level.", show_default=False)]
To = Annotated[
    Path | None,
    typer.Option(
        help="Write to this file. Its suffix sets the format.",
        metavar="FILE",
        dir_okay=False,
        callback=options.check_destination,
        show_default=False,
    ),
]
Everything = Annotated[bool, typer.Option("--all", help="Do not shorten long lists in text.")]


def stated(**given: object) -> dict[str, str]:
    return {name: str(value) for name, value in given.items() if value is not None}


def chosen_format(asked: str | None, to: Path | None, known: tuple[str, ...]) -> str:
    suffix = to.suffix[1:].lower() if to else ""
    form = asked or ("text" if suffix in ("", "txt") else suffix)
    if form not in known:
        hint = "--format" if asked else "the suffix of --to"
        raise typer.BadParameter(f"Choose from: {', '.join(known)}.", param_hint=hint)
    return form


def deliver(text: str, to: Path | None) -> None:
    if to is None:
        # A console or a pipe on Windows may not be able to show every site's name.
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
    else:
        to.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {to}")
