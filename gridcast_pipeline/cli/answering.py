"""The options and the output that `explain` and `diff` share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridcast_pipeline.errors import GridcastError

Site = Annotated[str | None, typer.Option(help="The site or group.", show_default="total")]
Scenario = Annotated[str | None, typer.Option(help="The scenario.", show_default="the main one")]
Season = Annotated[str | None, typer.Option(help="The season.", show_default=False)]
Year = Annotated[str | None, typer.Option(help="The year, like 2029 or 2028-29.", show_default=False)]
Poe = Annotated[int | None, typer.Option(help="10, 50 or 90.", show_default=False)]
Output = Annotated[
    Path | None,
    typer.Option("--out", help="Write to this file. Its suffix sets the format.", metavar="FILE", show_default=False),
]
Everything = Annotated[bool, typer.Option("--all", help="Do not shorten long lists in text.")]


def stated(**options: object) -> dict[str, str]:
    return {name: str(value) for name, value in options.items() if value is not None}


def chosen_format(asked: str | None, out: Path | None, known: tuple[str, ...]) -> str:
    form = asked or (out.suffix[1:].lower() if out and out.suffix[1:].lower() in known else "text")
    if form not in known:
        raise typer.BadParameter(f"Choose from: {', '.join(known)}.", param_hint="--format")
    return form


def check_outside_results(out: Path | None) -> None:
    """A file added to a filing would break its seal, and one in `results/` would stop the next run."""
    if out is not None:
        folders = out.resolve().parents
        if (folders[0] / "lineage.json").exists() or any((folder / "filing.json").exists() for folder in folders):
            raise GridcastError(
                f"{out} is inside a filing or its results, which must stay as they are. Choose another."
            )


def deliver(text: str, out: Path | None) -> None:
    if out is None:
        # A console or a pipe on Windows may not be able to show every site's name.
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
    else:
        out.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {out}")
