from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[Path, typer.Argument(help="The folder for the new study.", metavar="DIR", show_default=False)]


def command(folder: Folder) -> None:
    """Write a commented study with generated example inputs, ready to run and to edit. Overwrites nothing."""
    from gridcast_pipeline.cli.starter import write_starter

    for path in write_starter(folder):
        print(f"Wrote {path}")
    quoted = f'"{folder}"' if " " in str(folder) else folder
    print("\nThe inputs are generated examples. Try them, then put your own files in their place:")
    print(f"  gridcast check {quoted}\n  gridcast run {quoted}")
